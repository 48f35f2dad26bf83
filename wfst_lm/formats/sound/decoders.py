"""Decoding sound with FFmpeg: to its real end, and on the clock that a player shows."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from itertools import chain, groupby
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import open_bytes, read_bytes
from wfst_lm.formats.files.limits import MAX_AUDIO_HOURS, MAX_STREAM_BYTES

Note = Callable[[str], None]

_BLOCK_SAMPLES = 1 << 16
_RATES = range(1_000, 768_001)
_STREAMED_SIZES = (0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF)
"""What programs that write WAV to a pipe put where the size belongs."""
_MOST_MISSING = 0.25
"""Seconds by which a recording may fall short of its header, if that is under a tenth of it."""
_JITTER, _VORBIS_JITTER = 0.005, 0.03
"""Seconds by which the timestamps of an intact stream may run ahead of its samples."""
_WITHOUT_TIMESTAMPS = ("mp3", "aac")
"""In these, the length of a damaged stretch is told from its bytes."""
_TAG = re.compile(rb"ID3[\x02-\x04]\0|^TAG|APETAGEX")
"""Files that were joined end to end have tags between them, which take no time."""
_FFMPEG_OPTIONS = {
    # Playlists are left out, and no protocol is allowed, so that a file can open no other.
    "format_whitelist": "aac,aiff,amr,asf,au,avi,caf,flac,flv,matroska,mov,mp3,mpeg,mpegts,"
    "nistsphere,ogg,w64,wav,wv",
    "protocol_whitelist": "none",
}
_STATE_THEIR_LENGTH = ("mov", "matroska", "caf", "flac", "aiff", "nistsphere")
"""FFmpeg estimates the length of the others from their size."""


class Block(NamedTuple):
    samples: NDArray[np.float32]
    """Of shape (frames, channels)."""
    rate: int


def decode(path: Path, note: Note) -> Iterator[Block]:
    """A recording's first sound track, in blocks, with silence wherever its timestamps have a gap.

    Reading by blocks means that a header that claims too much costs no memory.
    """
    import av  # Slow to import, and only speech needs it.

    with open_bytes(path, MAX_STREAM_BYTES) as stream:
        source: IO[bytes] = stream if stream.seekable() else io.BytesIO(read_bytes(path))
        overrun = _wav_overrun(source)
        if overrun > 1:
            note(f"Read {path} to its real end, which is later than its header says.")
        source.seek(0)
        options: dict[str, Any] = {
            "options": _FFMPEG_OPTIONS | {"ignore_length": f"{overrun > 1:d}"}
        }
        if int(av.__version__.partition(".")[0]) < 19:  # These fail on a tag that is not UTF-8.
            options["metadata_errors"] = "ignore"
        try:
            with av.open(_Nameless(source), "r", **options) as file:
                if not file.streams.audio:
                    raise InputError("the audio is missing: this file has no sound track")
                if file.streams.audio[0].codec_context is None:
                    raise InputError("the audio is unreadable: its codec is unknown")
                if (count := len(file.streams.audio)) > 1:
                    note(f"Read the first of the {count} sound tracks of {path}.")
                track = _Track(file)
                yield from track.blocks()
                claimed = track.seconds / overrun if 0 < overrun < 1 else track.stated_seconds()
        except av.FFmpegError as error:
            raise InputError(f"the audio is unreadable or truncated ({error.strerror})") from None
    if track.seconds == 0:
        raise InputError("the audio is empty")
    missing = claimed - track.seconds
    if missing > min(_MOST_MISSING, claimed / 10):
        cause = f"the audio is truncated: it holds {track.seconds:.2f} of {claimed:.2f} seconds"
        raise InputError(cause)
    if missing > 0.001:
        note(f"Read {path} to its real end, which is {1000 * missing:.0f} ms before its header's.")
    if track.lost:
        note(f"Read as silence {track.lost:.2f} s of {path} that are damaged or missing.")


class _Track:
    """The first sound track of an open file."""

    def __init__(self, file: Any) -> None:
        self._file, self._stream = file, file.streams.audio[0]
        self._origin = (file.start_time or 0) / 1e6
        self.seconds = 0.0
        """How much has been decoded."""
        self.lost = 0.0
        """How much of that is silence in place of damaged or missing packets."""

    def blocks(self) -> Iterator[Block]:
        """Frames are a few milliseconds long, so FFmpeg joins them before NumPy sees them."""
        import av

        # Files that were joined end to end may differ in rate.
        for (rate, *_), frames in groupby(self._frames(), _shape_of):
            if rate not in _RATES:
                raise InputError(f"the audio claims {rate:,} samples a second")
            joiner = av.AudioResampler("flt", frame_size=_BLOCK_SAMPLES)
            for joined in chain.from_iterable(map(joiner.resample, chain(frames, [None]))):
                samples = joined.to_ndarray().reshape(joined.samples, -1).astype(np.float32)
                if not np.isfinite(samples).all():
                    raise InputError("the audio holds samples that are NaN or infinite")
                yield Block(samples, rate)

    def stated_seconds(self) -> float:
        """The length that the header gives, or 0 if it gives none that can be trusted."""
        file, stream = self._file, self._stream
        if not file.format.name.startswith(_STATE_THEIR_LENGTH):
            return 0.0
        if stream.duration:
            start = float((stream.start_time or 0) * stream.time_base) - self._origin
            stated = start + float(stream.duration * stream.time_base)
        else:
            stated = (file.duration or 0) / 1e6 if len(file.streams) == 1 else 0.0
        # Lossy codecs pad, so a little less than the header says is no loss.
        is_padding = stream.codec_context.codec.lossy and stated - self.seconds < _MOST_MISSING
        return 0.0 if is_padding else stated

    def _frames(self) -> Iterator[Any]:
        import av

        is_bare = self._file.format.name in _WITHOUT_TIMESTAMPS
        jitter = _VORBIS_JITTER if self._stream.codec_context.name == "vorbis" else _JITTER
        good_bytes = bad_bytes = 0
        for packet in self._file.demux(self._stream):
            try:
                frames = packet.decode()
            except av.FFmpegError:
                bad_bytes += 0 if _TAG.search(bytes(packet)) else packet.size
                continue
            for frame in frames:
                if is_bare:
                    gap = bad_bytes * (self.seconds - self.lost) / max(good_bytes, 1)
                else:
                    gap = (frame.time or 0) - self._origin - self.seconds
                if gap > jitter:
                    self.lost += gap if self.seconds else 0
                    yield from self._silence(gap, frame)
                bad_bytes, frame.pts = 0, None
                self._advance(frame.samples / max(frame.sample_rate, 1))
                yield frame
            good_bytes += packet.size

    def _silence(self, seconds: float, like: Any) -> Iterator[Any]:
        import av

        self._advance(seconds)
        for left in range(round(seconds * like.sample_rate), 0, -_BLOCK_SAMPLES):
            frame = av.AudioFrame(like.format.name, like.layout.name, min(left, _BLOCK_SAMPLES))
            frame.sample_rate = like.sample_rate
            for plane in frame.planes:
                plane.update(bytes([128 * like.format.name.startswith("u8")]) * plane.buffer_size)
            yield frame

    def _advance(self, seconds: float) -> None:
        self.seconds += seconds
        if self.seconds > MAX_AUDIO_HOURS * 3600:
            raise InputError(f"the audio is over the limit of {MAX_AUDIO_HOURS} hours a file")


def _shape_of(frame: Any) -> tuple[int, str, str]:
    return frame.sample_rate, frame.format.name, frame.layout.name


def _wav_overrun(source: IO[bytes]) -> float:
    """The size of a WAV file's samples, as a multiple of what its header says; 1 for other files.

    It is less if the file was cut short, and more if a recorder stopped without mending the header.
    FFmpeg reports neither.
    """
    start = source.read(12)
    if start[:4] + start[8:] != b"RIFFWAVE":
        return 1.0
    while len(chunk := source.read(8)) == 8:
        name, size = struct.unpack("<4sI", chunk)
        end = source.seek(size, io.SEEK_CUR)
        if name == b"data" and size not in _STREAMED_SIZES:
            after = source.read(9).removeprefix(b"\0" * (size % 2))
            rest = source.seek(0, io.SEEK_END) - end
            is_chunk = (
                re.match(rb"[\w ]{4}", after) and int.from_bytes(after[4:8], "little") <= rest
            )
            is_tag = (is_chunk and after[:4] != b"RIFF") or after.startswith((b"ID3", b"TAG"))
            return 1.0 if is_tag or 0 <= rest <= 512 else (size + rest) / max(size, 1)
        source.seek(size % 2, io.SEEK_CUR)
    return 1.0


class _Nameless:
    """A stream that FFmpeg must know by its content, and that answers a wild seek with −1."""

    def __init__(self, source: IO[bytes]) -> None:
        self.read, self.tell, self._seek = source.read, source.tell, source.seek

    def seek(self, offset: int, whence: int) -> int:
        try:
            return self._seek(offset, whence)
        except (OSError, ValueError):
            return -1
