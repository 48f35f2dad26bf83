"""The sound of each passage, compressed so that an hour adds about 17 MB to the page."""

import base64
import io
from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.sound.audio import read_audio
from wfst_lm.report.passages import Passage

RATE = 16_000


class Clip(NamedTuple):
    """A stretch of a recording, in seconds."""

    begin: float
    end: float
    sound: str
    """MP3, which every browser decodes, in base64. Empty where there is no audio."""


def cut_clips(
    passages: Sequence[Passage], recordings: Mapping[str, str], margin: float
) -> tuple[list[Clip], list[str]]:
    """One clip a passage, and the paths of the recordings that could not be read."""
    clips, unreadable = [], []
    for name, own in groupby(passages, attrgetter("id")):
        samples = np.zeros(0, np.float32)
        if name in recordings:
            try:
                samples = read_audio(Path(recordings[name]), RATE)
            except (InputError, OSError):
                unreadable.append(recordings[name])
        clips += [_clip(passage, samples, margin) for passage in own]
    return clips, unreadable


def silent_clip(passage: Passage, margin: float) -> Clip:
    return Clip(*passage.span(margin), "")


def _clip(passage: Passage, samples: NDArray[np.float32], margin: float) -> Clip:
    begin, end, _ = silent_clip(passage, margin)
    piece = samples[round(begin * RATE) : round(end * RATE)]
    if not piece.any():
        return Clip(begin, end, "")
    encoded = io.BytesIO()
    levelled = 0.9 * piece / np.abs(piece).max()
    soundfile.write(
        encoded, levelled, RATE, format="MP3", bitrate_mode="VARIABLE", compression_level=0.7
    )
    return Clip(begin, begin + len(piece) / RATE, base64.b64encode(encoded.getvalue()).decode())
