"""The sound of each passage, compressed so that an hour adds about 17 MB to the page."""

import base64
import gc
import io
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.sound.audio import read_audio
from wfst_lm.report.passages import Passage
from wfst_lm.workers import usable_cores

RATE = 16_000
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
        samples, name = np.zeros(0, np.float32), own[0].id
        if name in recordings:
            try:
                samples = read_audio(Path(recordings[name]), RATE)
            except (InputError, OSError):
                unreadable[name] = recordings[name]
        return [_clip(passage, samples, margin) for passage in own]

    with ThreadPoolExecutor(min(jobs or usable_cores(), _MOST_THREADS)) as pool:
        clips = [clip for own in pool.map(cut, groups) for clip in own]
    return clips, sorted(unreadable.values())


def silent_clip(passage: Passage, margin: float) -> Clip:
    return Clip(*passage.span(margin), "")


def _clip(passage: Passage, samples: NDArray[np.float32], margin: float) -> Clip:
    begin, end, _ = silent_clip(passage, margin)
    piece = samples[round(begin * RATE) : round(end * RATE)]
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
    return encoded.getvalue()
