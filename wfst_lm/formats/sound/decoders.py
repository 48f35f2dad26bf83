"""Decoding sound to its real end, whatever its header claims: by libsndfile, or else by FFmpeg."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import open_bytes, read_bytes
from wfst_lm.formats.files.limits import MAX_AUDIO_HOURS, MAX_STREAM_BYTES

Note = Callable[[str], None]

_BLOCK_SAMPLES = 1 << 20
_RATES = range(1_000, 768_001)
_STREAMED_SIZES = (0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF)
"""What programs that write WAV to a pipe put where the size belongs."""
_UNKNOWN_LENGTH = 1 << 62
_MOST_MISSING = 0.25
"""Seconds by which a recording may fall short of its header, if that is under a tenth of it."""
_FFMPEG_OPTIONS = {
    # Playlists are left out, and no protocol is allowed, so that a file can open no other.
    "format_whitelist": "aac,aiff,amr,asf,au,avi,caf,flac,flv,matroska,mov,mp3,mpeg,mpegts,"
    "nistsphere,ogg,w64,wav,wv",
    "protocol_whitelist": "none",
}
_STATE_THEIR_LENGTH = ("mov", "matroska", "caf")
"""FFmpeg estimates the length of the others from their bit rate."""


class Block(NamedTuple):
    samples: NDArray[np.float32]
    """Of shape (frames, channels)."""
    rate: int


def decode(path: Path, note: Note) -> Iterator[Block]:
    """Reading by blocks means that a header that claims too much costs no memory."""
    seconds = 0.0
    with open_bytes(path, MAX_STREAM_BYTES) as stream:
        source: IO[bytes] = stream if stream.seekable() else io.BytesIO(read_bytes(path))
        for block in _blocks(source, path, note):
            if block.rate not in _RATES:
                raise InputError(f"the audio claims {block.rate:,} samples a second")
            if not np.isfinite(block.samples).all():
                raise InputError("the audio holds samples that are NaN or infinite")
            seconds += len(block.samples) / block.rate
            if seconds > MAX_AUDIO_HOURS * 3600:
                raise InputError(f"the audio is over the limit of {MAX_AUDIO_HOURS} hours a file")
            yield block
        if seconds == 0:
            raise InputError("the audio is empty")


def _blocks(source: IO[bytes], path: Path, note: Note) -> Iterator[Block]:
    runs_on = _wav_runs_on(source)
    if runs_on:
        note(f"Read {path} to its real end, which is later than its header says.")
    elif audio := _open_plainly(source, path):
        with audio:
            yield from _libsndfile_blocks(audio, path, note)
        return
    source.seek(0)
    yield from _ffmpeg_blocks(source, path, note, ignore_length=runs_on)


def _open_plainly(source: IO[bytes], path: Path) -> soundfile.SoundFile | None:
    """None where libsndfile cannot read the file, or would stop before its end."""
    source.seek(0)
    start = source.read(64)
    if _is_mpeg(start) or (start.startswith(b"OggS") and _is_chained(source)):
        return None
    source.seek(0)
    try:
        audio = soundfile.SoundFile(source if isinstance(source, io.BytesIO) else path)
    except (soundfile.LibsndfileError, TypeError):
        return None
    if "MPEG" in audio.subtype or not 0 < audio.frames < _UNKNOWN_LENGTH:
        audio.close()
        return None
    return audio


def _is_mpeg(start: bytes) -> bool:
    """Asking libsndfile would have its MP3 decoder print complaints."""
    return start.startswith((b"ID3", b"\xff")) or start[8:16] + start[20:22] == b"WAVEfmt \x55\0"


def _is_chained(source: IO[bytes]) -> bool:
    """Whether another Ogg stream begins after the first page."""
    carried = b""
    while block := source.read(1 << 20):
        if b"OggS\0\x02" in carried + block:
            return True
        carried = block[-5:]
    return False


def _wav_runs_on(source: IO[bytes]) -> bool:
    """Whether samples follow a WAV's data, as when a recorder stops without mending the header."""
    start = source.read(12)
    if start[:4] + start[8:] != b"RIFFWAVE":
        return False
    while len(chunk := source.read(8)) == 8:
        name, size = struct.unpack("<4sI", chunk)
        end = source.seek(size, io.SEEK_CUR)
        if name == b"data":
            after = source.read(9).removeprefix(b"\0" * (size % 2))
            rest = source.seek(0, io.SEEK_END) - end
            is_chunk = (
                re.match(rb"[\w ]{4}", after) and int.from_bytes(after[4:8], "little") <= rest
            )
            is_tag = (is_chunk and after[:4] != b"RIFF") or after.startswith((b"ID3", b"TAG"))
            return rest > 512 and not is_tag
        source.seek(size % 2, io.SEEK_CUR)
    return False


def _libsndfile_blocks(audio: soundfile.SoundFile, path: Path, note: Note) -> Iterator[Block]:
    frames = 0
    try:
        while len(block := audio.read(_BLOCK_SAMPLES // audio.channels, "float32", always_2d=True)):
            frames += len(block)
            yield Block(block, audio.samplerate)
    except soundfile.LibsndfileError as error:
        cause = error.error_string.rstrip(".") or "damaged data"
        raise InputError(f"the audio is unreadable or truncated ({cause})") from None
    claimed = float(audio.frames)
    # libsndfile shortens a file to what is there, and says so only in its log.
    short = re.search(r"(?:data|SSND) : (\d+) \(should be (\d+)\)", audio.extra_info)
    if short and int(short[1]) not in _STREAMED_SIZES and int(short[1]) > int(short[2]) + 1:
        claimed *= int(short[1]) / max(int(short[2]), 1)
    if frames < claimed:
        _check_length(frames / audio.samplerate, claimed / audio.samplerate)
        missing = 1000 * (claimed - frames) / audio.samplerate
        note(f"Read {path} to its real end, which is {missing:.0f} ms before its header's.")


def _check_length(seconds: float, claimed: float) -> None:
    if claimed - seconds > min(_MOST_MISSING, claimed / 10):
        raise InputError(f"the audio is truncated: it holds {seconds:.2f} of {claimed:.2f} seconds")


def _ffmpeg_blocks(
    source: IO[bytes], path: Path, note: Note, *, ignore_length: bool
) -> Iterator[Block]:
    import av  # Slow to import, and most corpora are WAV or FLAC.

    options = _FFMPEG_OPTIONS | ({"ignore_length": "1"} if ignore_length else {})
    seconds, damaged = 0.0, 0
    try:
        with av.open(_Nameless(source), "r", options=options, metadata_errors="ignore") as file:
            if not file.streams.audio:
                raise InputError("the audio is missing: this file has no sound track")
            if len(file.streams.audio) > 1:
                note(f"Read the first of the {len(file.streams.audio)} sound tracks of {path}.")
            track = file.streams.audio[0]
            for packet in file.demux(track):
                try:
                    frames = packet.decode()
                except av.InvalidDataError:
                    damaged += 1
                    continue
                for block in map(_block_of, frames):
                    seconds += len(block.samples) / max(block.rate, 1)
                    yield block
            if file.format.name.startswith(_STATE_THEIR_LENGTH):
                alone = (file.duration or 0) / av.time_base if len(file.streams) == 1 else 0
                claimed = float((track.duration or 0) * (track.time_base or 0)) or alone
                if claimed - seconds > _MOST_MISSING:  # Codecs pad, so a little is no loss.
                    _check_length(seconds, claimed)
    except av.FFmpegError as error:
        raise InputError(f"the audio is unreadable or truncated ({error.strerror})") from None
    if damaged:
        note(f"Passed over {damaged:,} packet(s) of {path} that hold tags or are damaged.")


def _block_of(frame: Any) -> Block:
    if frame.format.name.startswith("s64"):
        raise InputError("the audio's samples are 64-bit integers; save it with 16 or 24 bits")
    values = frame.to_ndarray()
    samples = values.T if frame.format.is_planar else values.reshape(frame.samples, -1)
    if samples.dtype.kind != "f":
        limits = np.iinfo(samples.dtype)
        half = (limits.max - limits.min + 1) / 2
        samples = (samples - (limits.min + half)) / half
    return Block(samples.astype(np.float32), frame.sample_rate)


class _Nameless:
    """A stream that FFmpeg must know by its content, and that answers a wild seek with −1."""

    def __init__(self, source: IO[bytes]) -> None:
        self.read, self.tell, self._seek = source.read, source.tell, source.seek

    def seek(self, offset: int, whence: int) -> int:
        try:
            return self._seek(offset, whence)
        except (OSError, ValueError):
            return -1
