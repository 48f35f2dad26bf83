"""Recordings in any common format, at any rate and with any number of channels."""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from operator import attrgetter
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray

from wfst_lm.formats.context import Reading
from wfst_lm.formats.files.access import StrPath, blame, checksum
from wfst_lm.formats.files.head import Head
from wfst_lm.formats.sound.checked import checked_length, keep_length
from wfst_lm.formats.sound.decoders import Block, decode

SUFFIXES = (
    *(".wav", ".flac", ".ogg", ".opus", ".mp3", ".m4a", ".aac", ".sph", ".aif", ".aiff"),
    *(".caf", ".w64", ".wma", ".amr", ".3gp", ".mp4", ".mov", ".webm", ".mkv", ".avi"),
)
_MAGIC = re.compile(
    rb"(RIF[FX]|RF64|BW64)....(WAVE|AVI )|fLaC|OggS|ID3[\x02-\x04]|FORM....AIF|NIST_1A", re.S
)
_BINARY_MAGIC = re.compile(
    rb"\xff[\xe2\xe3\xf0-\xf5\xf8-\xfd]"  # A frame of MP2, MP3 or AAC
    rb"|....(ftyp(?!hei[cfx]|avif|mif1)|moov|mdat|wide)|\x1a\x45\xdf\xa3|caff|riff\x2e\x91"
    rb"|\x30\x26\xb2\x75|#!AMR|\.snd|wvpk|FLV\x01|\x00\x00\x01\xba"
    rb"|(....)?(G.{187}(....)?){3}G",  # MPEG's transport stream, as camcorders write it
    re.S,
)
_EXCERPT = re.compile(r"(.+)#t=([\d.]+),([\d.]+)")
_CANCELLED = 0.25
"""Channels cancel if their mean has less than this share of what unrelated channels would leave."""

_Version = tuple[Path, int, int]
"""A file, its size and when it was last changed."""
_durations: dict[_Version, float] = {}
"""Only decoding gives a true length, so each is kept."""


def is_audio(head: Head) -> bool:
    return bool(_MAGIC.match(head.data) or (not head.is_text and _BINARY_MAGIC.match(head.data)))


def excerpt(path: Path, start: float, end: float) -> Path:
    """A name for a stretch of a recording, as a media fragment: `talk.wav#t=0.5,2.25`."""
    return Path(f"{path}#t={start:.4f},{end:.4f}")


def excerpt_of(path: StrPath) -> tuple[Path, float, float | None]:
    """The file, the start and the end that `excerpt` named. A whole file has no end."""
    found = _EXCERPT.fullmatch(str(path))
    if found is None or Path(path).exists():
        return Path(path), 0.0, None
    return Path(found[1]), float(found[2]), float(found[3])


def read_audio(path: StrPath, rate: int) -> NDArray[np.float32]:
    """Mono samples at `rate` a second, with full scale at ±1."""
    file, start, end = excerpt_of(path)
    if end is None:
        return _read_whole(file, rate)
    whole = _read_for_excerpts(_version_of(file), rate)
    return whole[round(start * rate) : round(end * rate)].copy()


def channel_powers(path: StrPath, rate: float, length: int) -> NDArray[np.float64]:
    """The mean power of each channel in `length` frames, of which there are `rate` a second.

    A recording with one channel, or that is only part of a file, gets no columns.
    """
    file, _, end = excerpt_of(path)
    powers, seconds = np.zeros((length + 1, 0)), 0.0
    with blame(file):
        for samples, own_rate in decode(file, lambda _: None) if end is None else ():
            if samples.shape[1] == 1:
                break
            if (more := samples.shape[1] - powers.shape[1]) > 0:
                powers = np.pad(powers, ((0, 0), (0, more)))
            frames = ((seconds + np.arange(len(samples)) / own_rate) * rate).astype(int)
            rows, firsts = np.unique(frames.clip(max=length), return_index=True)
            powers[rows, : samples.shape[1]] += (
                np.add.reduceat(samples**2, firsts) * rate / own_rate
            )
            seconds += len(samples) / own_rate
    return powers[:length]


def audio_duration(path: StrPath) -> float:
    """A recording's length in seconds."""
    file, start, end = excerpt_of(path)
    if end is not None:
        return end - start
    return _durations.get(_version_of(file)) or check_audio(file)


def check_audio(
    path: Path, note: Callable[[str], None] = lambda _: None, digest: str = ""
) -> float:
    """Decode a whole recording, so that damage shows before learning starts. Gives its seconds."""
    digest = digest or _digest_of(path)
    if (seconds := checked_length(digest)) is None:
        seconds, channels, flaws = 0.0, Channels(), list[str]()
        with blame(path):
            for block in decode(path, flaws.append):
                seconds += len(block.samples) / block.rate
                channels.mix(block)
        if channels.cancel():
            flaws.append(
                f"Read only the first channel of {path}, since its channels cancel each other."
            )
        for flaw in flaws:
            note(flaw)
        if not flaws:
            keep_length(digest, seconds)
    _durations[_version_of(path)] = seconds
    return seconds


def checked_audio(path: Path, reading: Reading) -> Path:
    check_audio(path, reading.note, digest := _digest_of(path))
    reading.checksums[str(path)] = digest
    return path


def _digest_of(path: Path) -> str:
    """Decoding says best what is wrong with anything but a file."""
    return checksum(path) if path.is_file() else ""


class Channels:
    """Mixes channels down, and notices if that loses the sound, as a wrongly wired cable does."""

    def __init__(self) -> None:
        self._mixed = self._unrelated = 0.0

    def mix(self, block: Block) -> NDArray[np.float32]:
        if (count := block.samples.shape[1]) == 1:
            return block.samples[:, 0]
        mean = block.samples.mean(axis=1)
        self._mixed += np.square(mean, dtype=np.float64).sum()
        self._unrelated += np.square(block.samples, dtype=np.float64).sum() / count**2
        return mean

    def cancel(self) -> bool:
        return self._mixed < _CANCELLED * self._unrelated


def _read_whole(path: Path, rate: int) -> NDArray[np.float32]:
    channels = Channels()
    with blame(path):
        samples = _resample(path, rate, channels.mix)
        if channels.cancel():
            samples = _resample(path, rate, lambda block: block.samples[:, 0])
    return samples


@functools.lru_cache(maxsize=1)
def _read_for_excerpts(version: _Version, rate: int) -> NDArray[np.float32]:
    return _read_whole(version[0], rate)


def _version_of(path: Path) -> _Version:
    if not path.exists():
        return path, 0, 0
    status = path.stat()
    return path.absolute(), status.st_size, status.st_mtime_ns


def _resample(
    path: Path, rate: int, to_mono: Callable[[Block], NDArray[np.float32]]
) -> NDArray[np.float32]:
    return np.concatenate(list(mono_blocks(path, rate, to_mono)))


def mono_blocks(
    path: Path, rate: int, to_mono: Callable[[Block], NDArray[np.float32]]
) -> Iterator[NDArray[np.float32]]:
    """A whole recording at `rate` samples a second, a little at a time."""
    # Files that were joined end to end may differ in rate.
    for own_rate, blocks in groupby(decode(path, lambda _: None), attrgetter("rate")):
        resampler = soxr.ResampleStream(own_rate, rate, 1)
        for samples in map(np.ascontiguousarray, map(to_mono, blocks)):
            yield samples if own_rate == rate else resampler.resample_chunk(samples)
        yield resampler.resample_chunk(np.empty(0, np.float32), last=True)


def file_names(recordings: Iterable[object]) -> set[str]:
    """Of the files that hold these recordings. Feature matrices have none."""
    files = (excerpt_of(each)[0] for each in recordings if isinstance(each, Path))
    return {unicodedata.normalize("NFC", file.name) for file in files}
