"""One segmented path for each utterance: the state of a Gibbs chain."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.lattice.pack import gather_runs, offsets_of
from wfst_lm.lattice.record import Floats, Indices

STEP = np.dtype(
    [
        ("symbol", np.int32),
        # 0 inside a word. On a word's last symbol, one more than the word's class.
        ("closes", np.int32),
        # Seconds, or NaN where the lattice has no times. Pauses are the gaps between steps.
        ("begin", np.float64),
        ("end", np.float64),
    ]
)
Steps = NDArray[Any]
NO_PATH = -1
_RECORD = np.dtype((np.void, STEP.itemsize))
"""A step as plain bytes, since NumPy is several times slower at matching and copying fields."""


class Paths(NamedTuple):
    """A slot for each utterance, with room for the longest path that it can have."""

    offsets: Indices
    lengths: Indices
    """`NO_PATH` until the utterance has been given one. All silence is a path of length 0."""
    costs: Floats
    """Each path's unscaled cost in its lattice."""
    steps: Steps

    @classmethod
    def empty(cls, capacities: Indices) -> "Paths":
        size = len(capacities)
        steps = np.zeros(capacities.sum(), STEP)
        return cls(offsets_of(capacities), np.full(size, NO_PATH, np.int64), np.zeros(size), steps)

    @property
    def size(self) -> int:
        return len(self.lengths)

    def of(self, utterance: int) -> Steps:
        """A writable view of one utterance's steps."""
        start = self.offsets[utterance]
        return self.steps[start : start + max(self.lengths[utterance], 0)]

    def put(self, utterance: int, steps: Steps, cost: float) -> None:
        start, stop = self.offsets[utterance : utterance + 2]
        self.steps[start:stop][: len(steps)] = steps
        self.lengths[utterance] = len(steps)
        self.costs[utterance] = cost

    def copy(self) -> "Paths":
        return Paths(self.offsets, self.lengths.copy(), self.costs.copy(), self.steps.copy())

    def steps_of(self, utterances: Indices) -> Steps:
        """A copy of these utterances' steps, end to end."""
        lengths = np.maximum(self.lengths[utterances], 0)
        return self.steps.take(gather_runs(self.offsets[utterances], lengths)[1])

    def take(self, utterances: Indices) -> "Paths":
        """A copy of these paths, with no room to spare."""
        lengths = self.lengths[utterances]
        offsets = offsets_of(np.maximum(lengths, 0))
        return Paths(offsets, lengths, self.costs[utterances], self.steps_of(utterances))

    def compact(self) -> "Paths":
        return self.take(np.arange(self.size))

    def assign(self, utterances: Indices, paths: "Paths") -> None:
        """Give `utterances[i]` the i-th of `paths`."""
        lengths = np.maximum(paths.lengths, 0)
        if (lengths > np.diff(self.offsets)[utterances]).any():
            raise ValueError("a path is longer than its slot")
        positions = gather_runs(self.offsets[utterances], lengths)[1]
        self.steps.view(_RECORD)[positions] = paths.steps_of(np.arange(paths.size)).view(_RECORD)
        self.lengths[utterances], self.costs[utterances] = paths.lengths, paths.costs

    @classmethod
    def from_steps(cls, steps: Sequence[Steps]) -> "Paths":
        lengths = np.array([len(path) for path in steps], np.int64)
        return cls(offsets_of(lengths), lengths, np.zeros(len(steps)), _joined(steps))

    @classmethod
    def concatenate(cls, parts: Sequence["Paths"]) -> "Paths":
        capacities = np.concatenate([np.diff(part.offsets) for part in parts])
        _, lengths, costs, steps = zip(*parts, strict=True)
        return cls(offsets_of(capacities), np.hstack(lengths), np.hstack(costs), _joined(steps))


def _joined(parts: Sequence[Steps]) -> Steps:
    return np.concatenate([np.zeros(0, _RECORD), *(x.view(_RECORD) for x in parts)]).view(STEP)
