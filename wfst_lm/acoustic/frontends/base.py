"""The interface of a front end, which gives a recording's frames, loudness and frame rate."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from wfst_lm.formats.context import listed
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.notes import note
from wfst_lm.workers import Map

SAMPLE_RATE = 16_000
LEVEL_RATE = 100.0
"""Loudness is measured this many times a second, whatever the rate of the frames."""

Frames = NDArray[Any]
"""(frames, dimensions). Frame t stands for the time from t to t + 1, over the frame rate."""
Flags = NDArray[np.bool_]


class Loudness(NamedTuple):
    levels: Floats
    """Decibels below full scale."""
    periodicity: Floats | None
    """Near 1 in a voiced sound, and near 0 in noise. None where the levels are only a guess."""
    clipped: bool


class Analysis(NamedTuple):
    """One recording."""

    layers: Sequence[Frames]
    """One matrix, or one for each chosen layer of a network."""
    loudness: Loudness | None
    """Given matrices have none."""
    offset: int = 0
    """Its first frame's place in a network's window, where recordings are packed into one."""


class FrontEnd(Protocol):
    @property
    def frame_rate(self) -> float:
        """Frames a second."""

    @property
    def identity(self) -> Mapping[str, Any]:
        """What a model saves, as JSON, so that new recordings are analysed the same way."""

    def analyse(self, corpus: SpeechCorpus, map: Map = map) -> list[Analysis]: ...


class LayeredFrontEnd(FrontEnd, Protocol):
    """It gives a layer each for units, words and boundaries, and always a loudness."""

    def positions(self, length: int) -> Indices:
        """A number for each frame, on which the frame's mean may depend."""


def note_flaws(ids: Sequence[str], wordless: Sequence[bool], analyses: Sequence[Analysis]) -> None:
    clipped = [each.loudness is not None and each.loudness.clipped for each in analyses]
    findings = {
        "these recordings are silent or too short to hold a word": list(compress(ids, wordless)),
        "these recordings are clipped, which may distort their units": list(compress(ids, clipped)),
    }
    note(*(f"{what}: {listed(names)}" for what, names in findings.items() if names))
