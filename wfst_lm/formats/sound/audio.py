"""Recordings: WAV, FLAC, OGG and MP3 at any rate and with any number of channels."""

import io
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath, open_bytes, read_bytes
from wfst_lm.formats.files.limits import MAX_AUDIO_HOURS, MAX_STREAM_BYTES

_BLOCK_SAMPLES = 1 << 20
_RATES = range(1_000, 768_001)
_STREAMED_SIZES = (0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF)
"""What programs that write WAV to a pipe put where the size belongs."""


def read_audio(path: StrPath, rate: int) -> NDArray[np.float32]:
    """Mono samples at `rate` a second, with full scale at ±1."""
    with _open_audio(path) as audio:
        resampler = soxr.ResampleStream(audio.samplerate, rate, 1)
        blocks = [
            block if audio.samplerate == rate else resampler.resample_chunk(block)
            for block in _mono_blocks(audio)
        ]
        blocks.append(resampler.resample_chunk(np.empty(0, np.float32), last=True))
    return np.concatenate(blocks)


def audio_duration(path: StrPath) -> float:
    """A recording's length in seconds, from its header."""
    with _open_audio(path) as audio:
        return float(audio.frames / audio.samplerate)


def check_audio(path: StrPath) -> None:
    """Decode a whole recording, so that damage anywhere in it shows before learning starts."""
    with _open_audio(path) as audio:
        for _ in _mono_blocks(audio):
            pass


def _mono_blocks(audio: soundfile.SoundFile) -> Iterator[NDArray[np.float32]]:
    """Reading by blocks means that a header that claims too much costs no memory."""
    frames = 0
    while len(block := audio.read(_BLOCK_SAMPLES // audio.channels, "float32", always_2d=True)):
        if not np.isfinite(block).all():
            raise InputError("the audio holds samples that are NaN or infinite")
        frames += len(block)
        yield block.mean(axis=1)
    # An MP3's length is an estimate.
    if frames == 0 or (frames < audio.frames and audio.format != "MP3"):
        raise InputError(f"the audio is truncated: it holds {frames:,} of {audio.frames:,} samples")


@contextmanager
def _open_audio(path: StrPath) -> Iterator[soundfile.SoundFile]:
    with ExitStack() as stack:
        stream = stack.enter_context(open_bytes(path, MAX_STREAM_BYTES))
        source = path if stream.seekable() else io.BytesIO(read_bytes(path))
        try:
            audio = stack.enter_context(soundfile.SoundFile(source))
            _check_header(audio)
            yield audio
        except soundfile.LibsndfileError as error:
            cause = error.error_string.rstrip(".") or "damaged data"
            raise InputError(f"the audio is unreadable or truncated ({cause})") from None


def _check_header(audio: soundfile.SoundFile) -> None:
    if audio.samplerate not in _RATES:
        raise InputError(f"the audio claims {audio.samplerate:,} samples a second")
    # libsndfile shortens a WAV file to what is there, and says so only in its log.
    short = re.search(r"data : (\d+) \(should be (\d+)\)", audio.extra_info)
    if short and int(short[1]) not in _STREAMED_SIZES and int(short[1]) > int(short[2]) + 1:
        raise InputError(f"the audio is truncated: it holds {short[2]} of {short[1]} bytes")
    if audio.frames == 0:
        raise InputError("the audio is empty")
    if audio.frames > MAX_AUDIO_HOURS * 3600 * audio.samplerate:
        raise InputError(
            f"the audio is truncated, or over the limit of {MAX_AUDIO_HOURS} hours in one file"
        )
