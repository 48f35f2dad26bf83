"""The sound of each passage, compressed so that an hour adds about 17 MB to the page."""

import base64
import gc
import hashlib
import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import open_atomically
from wfst_lm.formats.files.cache import cache_folder
from wfst_lm.formats.sound.audio import excerpt_of, read_audio
from wfst_lm.progress import stage
from wfst_lm.report.passages import Passage
from wfst_lm.workers import stop_if_cancelled, thread_map, usable_cores

RATE = 16_000
_SHELF = "sound-1"
_ENCODER_DELAY, _DELAY_FIELD = 576, 141
"""LAME's delay in samples, and how many bytes into the Xing header its twelve bits lie."""
_MOST_THREADS = 4
"""Each holds a whole recording."""
_LAME_OPTIONS = {"flags": "+qscale", "global_quality": str(7 * 118), "compression_level": "7"}
"""LAME's `-V 7 -q 7`: a variable rate of about 30 kbit/s, and its quick search."""
_MOST_NEW_OBJECTS = 700
"""PyAV leaves half a megabyte a clip in a cycle of a dozen objects, and commands seldom collect."""


class Clip(NamedTuple):
    """A stretch of a recording, in seconds."""

    begin: float
    end: float
    sound: str
    """MP3, which every browser decodes, in base64. Empty where there is no audio."""


def cut_clips(
    passages: Sequence[Passage], recordings: Mapping[str, str], margin: float, jobs: int | None
) -> tuple[list[Clip], list[str]]:
    """One clip a passage, and the paths of the recordings that could not be read."""
    groups = [list(own) for _, own in groupby(passages, attrgetter("id"))]
    unreadable: dict[str, str] = {}

    def cut(own: list[Passage]) -> list[Clip]:
        samples, name = np.zeros(0, np.float16), own[0].id
        if name in recordings:
            try:
                samples = _decoded(Path(recordings[name]))
            except (InputError, OSError):
                unreadable[name] = recordings[name]
        clips = []
        for passage in own:
            stop_if_cancelled()
            clips.append(_clip(passage, samples, margin))
            cutting.advance()
        return clips

    with (
        stage("cutting the report's sound", len(passages)) as cutting,
        thread_map(min(jobs or usable_cores(), _MOST_THREADS)) as on_threads,
    ):
        clips = [clip for own in on_threads(cut, groups) for clip in own]
    return clips, sorted(unreadable.values())


def silent_clip(passage: Passage, margin: float) -> Clip:
    return Clip(*passage.span(margin), "")


def _decoded(recording: Path) -> NDArray[np.float16]:
    """Its samples, cached, since decoding would be most of a search and of a later round."""
    status = excerpt_of(recording)[0].stat()
    version = recording.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns
    path = (
        cache_folder() / _SHELF / f"{hashlib.sha256(repr(version).encode()).hexdigest()[:32]}.npy"
    )
    with suppress(Exception):  # NumPy raises several kinds on a damaged file.
        return np.load(path, mmap_mode="r")
    samples = read_audio(recording, RATE).astype(np.float16)
    # Without a cache, the next report is only slower.
    with suppress(OSError), open_atomically(path) as stream:
        np.save(stream, samples)
    return samples


def _clip(passage: Passage, samples: NDArray[np.float16], margin: float) -> Clip:
    begin, end, _ = silent_clip(passage, margin)
    piece = samples[round(begin * RATE) : round(end * RATE)].astype(np.float32)
    if not piece.any():
        return Clip(begin, end, "")
    sound = _as_mp3(np.float32(0.9) * piece / np.abs(piece).max())
    return Clip(begin, begin + len(piece) / RATE, base64.b64encode(sound).decode())


def _as_mp3(samples: NDArray[np.float32]) -> bytes:
    """Through FFmpeg, since libsndfile insists on a search that takes four times as long."""
    import av

    encoded = io.BytesIO()
    with av.open(encoded, "w", format="mp3") as container:
        stream = container.add_stream("libmp3lame", RATE, options=_LAME_OPTIONS, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None], format="fltp", layout="mono")
        frame.sample_rate, frame.pts = RATE, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    if gc.get_count()[0] > _MOST_NEW_OBJECTS:
        gc.collect(0)
    # FFmpeg 9.1 writes too short a delay in the LAME tag, and a player would then be 33 ms late.
    sound = bytearray(encoded.getvalue())
    at = sound.index(b"Xing") + _DELAY_FIELD
    sound[at : at + 2] = (_ENCODER_DELAY << 4 | sound[at + 1] & 0xF).to_bytes(2)
    return bytes(sound)
