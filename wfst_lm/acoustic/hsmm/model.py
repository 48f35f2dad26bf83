"""The Gaussian hidden semi-Markov model: one Gaussian and one duration distribution a unit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from wfst_lm.acoustic.gaussians import Gaussians, NormalInverseWishart, Statistics, log_densities
from wfst_lm.acoustic.hsmm.durations import NegativeBinomialDurations
from wfst_lm.acoustic.hsmm.parameters import GaussianUnits
from wfst_lm.acoustic.hsmm.semi_markov import best_alignment, best_labelling, score_spans
from wfst_lm.acoustic.units import Densities, Segments, UnitGraph
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.formats.symbols import PAUSE_NAME
from wfst_lm.lattice.record import Floats, Indices

_SLOWEST_DECAY = -1e-3


class HsmmScorer:
    """A `UnitScorer`. It has no parameters until `restore` gives it some."""

    def __init__(self, size: int) -> None:
        self.size = size

    def log_densities(self, frames: Floats) -> Densities:
        return log_densities(frames - self._centre, self._coefficients).astype(np.float32)

    def segment_scores(self, densities: Densities, begins: Indices, ends: Indices) -> Floats:
        if len(begins) and (begins.min() < 0 or ends.max() > len(densities) or any(begins >= ends)):
            raise ValueError("a span is empty or lies outside the frames")
        scores = np.full((len(begins), self.size), -np.inf)
        scores[:, self._used] = score_spans(*self._arguments(densities), begins, ends)
        return scores

    def recognize(self, densities: Densities, log_entry: Floats) -> Segments | None:
        ends, columns = best_labelling(*self._arguments(densities), log_entry[self._used])
        return Segments(ends, self._used[columns]) if len(ends) else None

    def align(self, densities: Densities, units: Indices) -> tuple[Indices, float]:
        columns = self._columns[units]
        if len(columns) and columns.min() < 0:
            return np.full(len(units), len(densities)), -np.inf
        return best_alignment(*self._arguments(densities), columns)

    def graph(self) -> UnitGraph:
        """A chain of states counts each unit's frames, and its last state loops for the tail."""
        longest, count = self._table.shape
        states = np.zeros((longest, count), np.int64)
        states[1:] = 1 + np.arange((longest - 1) * count).reshape(count, -1).T
        source = np.concatenate([states[:-1], states[-1:], states])
        target = np.concatenate([states[1:], states[-1:], np.zeros_like(states)])
        weight = np.concatenate([np.zeros((longest - 1, count)), self._tail[None], self._table])
        possible = weight > -np.inf
        column = np.nonzero(possible)[1]
        return UnitGraph(
            source[possible], target[possible], self._used[column], column, weight[possible]
        )

    def parameters(self, symbols: Sequence[str], frame_rate: float) -> GaussianUnits:
        """The units in use. `symbols` names every slot but that of silence."""
        names, state = (PAUSE_NAME, *symbols), self._state
        gaussians = state["means"].copy(), np.linalg.inv(state["precisions"])
        timing = np.exp(self._table.T), np.exp(self._tail)
        return GaussianUnits(
            tuple(names[unit] for unit in self._used), *gaussians, *timing, frame_rate
        )

    def state(self) -> Arrays:
        return self._state

    def restore(self, state: Arrays) -> None:
        """Take the parameters that `state()` gave."""
        self._restore_durations(state, Gaussians._fields)
        # Centring keeps single precision accurate for features that are far from zero.
        self._centre = state["means"].mean(axis=0)
        gaussians = Gaussians(state["means"] - self._centre, state["precisions"])
        self._coefficients: NDArray[Any] = gaussians.coefficients().astype(np.float32)

    def _restore_durations(self, state: Arrays, emission_names: Sequence[str]) -> None:
        self._state = {name: state[name] for name in ("used", "log_durations", *emission_names)}
        self._used = state["used"]
        self._columns = np.full(self.size, -1)
        self._columns[self._used] = np.arange(len(self._used))
        table = state["log_durations"].T
        self._tail = np.minimum(table[-1] - table[-2], _SLOWEST_DECAY)
        beyond = table[-1] + self._tail - np.log(-np.expm1(self._tail))
        self._table = np.ascontiguousarray(table - np.logaddexp(logsumexp(table, axis=0), beyond))

    def _arguments(self, densities: Densities) -> tuple[Densities, Floats, Floats]:
        if densities.shape[1] != len(self._used):
            raise ValueError("these densities come from other parameters")
        return densities, self._table, self._tail


class GaussianHsmm(HsmmScorer):
    """A `UnitModel`. It has no parameters until `resample` or `restore` gives it some."""

    def __init__(
        self, size: int, prior: NormalInverseWishart, durations: NegativeBinomialDurations
    ) -> None:
        super().__init__(size)
        self._prior = prior
        self._durations = durations

    def resample(
        self, frames: Sequence[Floats], segments: Sequence[Segments], generator: np.random.Generator
    ) -> None:
        units = np.concatenate([labelling.units for labelling in segments])
        durations = np.concatenate([labelling.durations for labelling in segments])
        used, columns = np.unique(units, return_inverse=True)
        statistics = Statistics.of(np.concatenate(frames), columns.repeat(durations), len(used))
        gaussians = self._prior.draw(statistics, generator)
        table = self._durations.draw(durations, columns, len(used), generator)
        self.restore({"used": used, "log_durations": table, **gaussians._asdict()})
