"""The interface of an acoustic model's units: scoring segments, recognising and aligning."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.record import Floats, Indices

Densities = NDArray[np.float32]
"""Log densities of shape (frames, emissions). A slice of its rows is a shorter utterance."""

SILENT_UNIT = 0
"""The unit that stands for silence. In a lattice it is `PAUSE`, and unit k is symbol k − 1."""


class Segments(NamedTuple):
    """A labelling of every frame of an utterance: segment i ends before frame `ends[i]`."""

    ends: Indices
    units: Indices

    @property
    def begins(self) -> Indices:
        return self.ends - self.durations

    @property
    def durations(self) -> Indices:
        durations = self.ends.copy()
        durations[1:] -= self.ends[:-1]
        return durations


class UnitGraph(NamedTuple):
    """Units as a state machine in which every arc reads one frame.

    State 0 lies between units: a unit is a walk that leaves it and first comes back to it.
    """

    source: Indices
    target: Indices
    unit: Indices
    emission: Indices
    """The column of the densities that scores the arc's frame."""
    log_weight: Floats


class UnitScorer(Protocol):
    """p(frames, duration | unit) for a fixed number of slots, some of which may be unused.

    It says nothing of which unit follows which. Densities may come back to it multiplied by a
    weight. Scoring changes nothing, so threads may share it.
    """

    @property
    def size(self) -> int:
        """The number of slots, `SILENT_UNIT` included."""

    def log_densities(self, frames: Floats) -> Densities:
        """Score (frames, dimensions) under each emission."""

    def segment_scores(self, densities: Densities, begins: Indices, ends: Indices) -> Floats:
        """log p(frames begins[i]:ends[i] | unit), of shape (spans, size).

        Spans come sorted by begin, then end. An unused slot or an impossible duration is −∞.
        """

    def recognize(self, densities: Densities, log_entry: Floats) -> Segments | None:
        """The best labelling when entering unit k adds `log_entry[k]`; None if there is none."""

    def align(self, densities: Densities, units: Indices) -> tuple[Indices, float]:
        """The best ends for these units in this order, and their score: −∞ if they cannot fit."""

    def graph(self) -> UnitGraph:
        """The units in use. Summed over its walks, it gives `segment_scores`."""

    def state(self) -> Arrays:
        """All that `restore` needs to make the same model again."""

    def restore(self, state: Arrays) -> None: ...


class UnitModel(UnitScorer, Protocol):
    """Units that can learn."""

    def resample(
        self, frames: Sequence[Floats], segments: Sequence[Segments], generator: np.random.Generator
    ) -> None:
        """Draw parameters given each utterance's labelling.

        Labels may have been split or merged since the last call. A slot with no segment falls
        out of use, and one that has segments again comes back into use.
        """
