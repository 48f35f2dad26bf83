"""One HMM for each unit: scoring, recognition and alignment, and the units as a graph."""

from collections.abc import Mapping

import numpy as np

from wfst_lm.acoustic.hdphmm.decoding import StateGraph, best_alignment, best_labelling, score_spans
from wfst_lm.acoustic.hdphmm.hmm import Hmm, Pools
from wfst_lm.acoustic.units import Densities, Segments, UnitGraph
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import Floats, Indices

_BLOCK = 4096  # Frames scored at once, which bounds the memory for a long recording.


class Inventory:
    """All of a `UnitModel` but its learning. Slots without an HMM are unused.

    Every HMM is padded to the largest's number of states, and the densities have one column for
    each state of each unit, with the unit varying fastest.
    """

    def __init__(self, size: int, hmms: Mapping[int, Hmm]) -> None:
        self.size = size
        self._set_hmms(hmms)

    def _set_hmms(self, hmms: Mapping[int, Hmm]) -> None:
        self.hmms = dict(sorted(hmms.items()))
        self._used = np.array(list(self.hmms), np.int64)
        self._columns = np.full(self.size, -1)
        self._columns[self._used] = np.arange(len(hmms))
        if not hmms:
            return
        states = max(len(hmm.initial) for hmm in hmms.values())
        initial, final = np.zeros((2, states, len(hmms)))
        transitions = np.zeros((states, states, len(hmms)))
        self._mixtures = []
        for column, hmm in enumerate(self.hmms.values()):
            count = len(hmm.initial)
            initial[:count, column], final[:count, column] = hmm.initial, hmm.final
            transitions[:count, :count, column] = hmm.transitions
            padded = hmm.mixtures[np.minimum(np.arange(states), count - 1)]
            self._mixtures.append(padded.T.astype(np.float32))
        joined = transitions.any(axis=2)
        arcs = np.ascontiguousarray(np.argwhere(joined))
        self._network = StateGraph(initial, arcs, transitions[joined], final)
        with np.errstate(divide="ignore"):
            self._logs = StateGraph(
                np.log(initial), arcs, np.log(transitions[joined]), np.log(final)
            )
        self._pools = Pools(list(self.hmms.values()))
        self._pool_offsets = offsets_of([len(mixtures) for mixtures in self._mixtures])

    def log_densities(self, frames: Floats) -> Densities:
        densities = np.empty((len(frames), *self._network.initial.shape), np.float32)
        for start in range(0, len(frames), _BLOCK):
            gaussians, shifts = self._pools.evaluate(frames[start : start + _BLOCK])
            block = densities[start : start + _BLOCK]
            for column, pool in enumerate(np.split(gaussians, self._pool_offsets[1:-1], axis=1)):
                block[:, :, column] = pool @ self._mixtures[column]
            np.log(block, out=block)
            block += shifts[:, None, :]
        return densities.reshape(len(frames), self._network.initial.size)

    def segment_scores(self, densities: Densities, begins: Indices, ends: Indices) -> Floats:
        if len(begins) and (begins.min() < 0 or ends.max() > len(densities) or any(begins >= ends)):
            raise ValueError("a span is empty or lies outside the frames")
        emissions = self._by_state(densities)
        shifts = emissions.max(axis=1, keepdims=True)
        sums = np.zeros((len(emissions) + 1, len(self._used)))
        np.cumsum(shifts[:, 0], axis=0, dtype=np.float64, out=sums[1:])
        scores = np.full((len(begins), self.size), -np.inf)
        relative = score_spans(np.exp(emissions - shifts), self._network, begins, ends)
        scores[:, self._used] = relative + sums[ends] - sums[begins]
        return scores

    def recognize(self, densities: Densities, log_entry: Floats) -> Segments | None:
        """`log_entry` may also be a bigram: a row for each unit, and a last row for the start."""
        bigram = np.broadcast_to(log_entry, (self.size + 1, self.size))
        bigram = bigram[np.ix_(np.append(self._used, self.size), self._used)]
        ends, columns = best_labelling(
            self._by_state(densities), self._logs, np.ascontiguousarray(bigram, np.float64)
        )
        return Segments(ends, self._used[columns]) if len(ends) else None

    def align(self, densities: Densities, units: Indices) -> tuple[Indices, float]:
        columns = self._columns[units]
        if len(columns) and columns.min() < 0:
            return np.full(len(units), len(densities)), -np.inf
        return best_alignment(self._by_state(densities), self._logs, columns)

    def graph(self) -> UnitGraph:
        """A node for each state. State 0 is every unit's initial and final state at once."""
        parts, first_node = [], 1
        for column, (unit, hmm) in enumerate(self.hmms.items()):
            count = len(hmm.initial)
            weights = np.vstack([hmm.initial, hmm.transitions])
            # Every arc must read a frame, so the step to the final state joins the arc before it.
            weights = np.hstack([weights, weights * hmm.final])
            source, target = np.nonzero(weights)
            parts.append(
                UnitGraph(
                    np.where(source > 0, first_node + source - 1, 0),
                    np.where(target < count, first_node + target, 0),
                    np.full(len(source), unit),
                    target % count * len(self.hmms) + column,
                    np.log(weights[source, target]),
                )
            )
            first_node += count
        return UnitGraph(*map(np.concatenate, zip(*parts, strict=True)))

    def state(self) -> Arrays:
        return {
            f"{unit}.{name}": array
            for unit, hmm in self.hmms.items()
            for name, array in hmm._asdict().items()
        }

    def restore(self, state: Arrays) -> None:
        """Take the parameters that `state()` gave."""
        units = [unit for unit in range(self.size) if f"{unit}.initial" in state]
        self._set_hmms(
            {unit: Hmm(*(state[f"{unit}.{name}"] for name in Hmm._fields)) for unit in units}
        )

    def _by_state(self, densities: Densities) -> Densities:
        if densities.shape[1] != self._network.initial.size:
            raise ValueError("these densities come from other parameters")
        shape = (len(densities), *self._network.initial.shape)
        return np.ascontiguousarray(densities, np.float32).reshape(shape)
