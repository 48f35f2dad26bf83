"""A finite HMM over a pool of Gaussians: one sample of a model, or the estimate from many."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.acoustic.gaussians import Gaussians, log_densities
from wfst_lm.acoustic.hdphmm.messages import filter_forward
from wfst_lm.acoustic.units import Densities
from wfst_lm.compiled import lean_kernel
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import Floats, Indices

DENSITY_RANGE = 60.0
"""No Gaussian counts as more nats than this below its pool's best, so no frame is impossible."""
_BLOCK = 512  # Frames evaluated at once: few enough that their products stay in the cache.


class Sequences(NamedTuple):
    """Sequences of frames, end to end: the i-th is `frames[offsets[i] : offsets[i + 1]]`."""

    frames: Floats
    offsets: Indices

    @classmethod
    def of(cls, matrices: Sequence[Floats]) -> "Sequences":
        lengths = [len(matrix) for matrix in matrices]
        if min(lengths, default=0) == 0:
            raise ValueError("there must be at least one sequence, and none may be empty")
        return cls(np.concatenate(matrices), offsets_of(lengths))


class Hmm(NamedTuple):
    """Emitting states between a non-emitting initial state and a non-emitting final state."""

    initial: Floats
    transitions: Floats
    """(states, states). A row and its state's `final` sum to one."""
    final: Floats
    """All zero in a model without a final state, whose sequences may stop anywhere."""
    mixtures: Floats
    """(states, Gaussians)"""
    means: Floats
    precisions: Floats

    @property
    def stopping(self) -> Floats:
        """The weight of a sequence's ending in each state."""
        return self.final if self.final.any() else np.ones_like(self.final)

    def forward(self, sequences: Sequences) -> "Forward":
        densities, shifts = Pools([self]).evaluate(sequences.frames)
        messages = (densities @ self.mixtures.T.astype(np.float32)).astype(np.float64)
        scores = np.empty(len(sequences.offsets) - 1)
        filter_forward(
            messages, sequences.offsets, self.initial, self.transitions, self.stopping, scores
        )
        scores += np.add.reduceat(shifts[:, 0], sequences.offsets[:-1], dtype=np.float64)
        return Forward(densities, messages, scores)


class Forward(NamedTuple):
    densities: Densities
    """(frames, Gaussians), relative to each frame's largest."""
    messages: Floats
    """p(zₜ | x₁…xₜ), of shape (frames, states)."""
    log_likelihoods: Floats
    """One a sequence."""


class Pools:
    """The Gaussians of some models. Each is evaluated once a frame, whichever states share it."""

    def __init__(self, hmms: Sequence[Hmm]) -> None:
        means = np.concatenate([hmm.means for hmm in hmms])
        # Centring keeps single precision accurate for features that are far from zero.
        self._centre = np.mean([hmm.mixtures[0] @ hmm.means for hmm in hmms], axis=0)
        gaussians = Gaussians(means - self._centre, np.concatenate([h.precisions for h in hmms]))
        self._coefficients: NDArray[Any] = gaussians.coefficients().astype(np.float32)
        self._offsets = offsets_of([len(hmm.means) for hmm in hmms])

    def evaluate(self, frames: Floats) -> tuple[Densities, Densities]:
        """Each density over the largest in its pool, and the log of that (frames, pools)."""
        densities = np.empty((len(frames), self._offsets[-1]), np.float32)
        shifts = np.empty((len(frames), len(self._offsets) - 1), np.float32)
        for start in range(0, len(frames), _BLOCK):
            block = slice(start, start + _BLOCK)
            logs = log_densities(frames[block] - self._centre, self._coefficients)
            _subtract_largest(logs, self._offsets, shifts[block])
            np.exp(logs, out=densities[block])
        return densities, shifts


@lean_kernel
def _subtract_largest(logs: Floats, offsets: Indices, largest: Densities) -> None:
    for frame in range(len(logs)):
        for pool in range(len(offsets) - 1):
            row = logs[frame, offsets[pool] : offsets[pool + 1]]
            top = row[0]
            for index in range(len(row)):
                top = max(top, row[index])
            for index in range(len(row)):
                row[index] = max(row[index] - top, np.float32(-DENSITY_RANGE))
            largest[frame, pool] = top
