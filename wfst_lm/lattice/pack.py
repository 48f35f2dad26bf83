"""Many lattices in a few arrays, which compiled code takes in one call and a file can back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wfst_lm.compiled import kernel
from wfst_lm.lattice.record import Arcs, Floats, Indices, Lattice


class LatticePack(NamedTuple):
    """Lattices over one alphabet, end to end. Node numbers start from 0 in each."""

    arc_offsets: Indices
    node_offsets: Indices
    arcs: Arcs
    final_cost: Floats
    times: Floats
    """NaN for a lattice without times."""

    @classmethod
    def from_lattices(cls, lattices: Sequence[Lattice]) -> "LatticePack":
        """Pack one or more lattices that share their symbols."""
        times = [
            np.full(len(lattice.final_cost), np.nan) if lattice.times is None else lattice.times
            for lattice in lattices
        ]
        return cls(
            offsets_of([len(lattice.arcs.cost) for lattice in lattices]),
            offsets_of([len(lattice.final_cost) for lattice in lattices]),
            Arcs(*map(np.concatenate, zip(*(lattice.arcs for lattice in lattices), strict=True))),
            np.concatenate([lattice.final_cost for lattice in lattices]),
            np.concatenate(times),
        )

    @property
    def size(self) -> int:
        return len(self.arc_offsets) - 1

    def lattice(self, index: int, symbols: tuple[str, ...]) -> Lattice:
        """A view of one lattice."""
        arcs = slice(self.arc_offsets[index], self.arc_offsets[index + 1])
        nodes = slice(self.node_offsets[index], self.node_offsets[index + 1])
        source, target, label, cost = self.arcs
        times = self.times[nodes]
        return Lattice(
            Arcs(source[arcs], target[arcs], label[arcs], cost[arcs]),
            self.final_cost[nodes],
            symbols,
            None if np.isnan(times[0]) else times,
        )

    def longest_paths(self) -> Indices:
        """The most symbols on any path of each lattice."""
        return _longest_paths(self)

    def take(self, indices: Indices) -> "LatticePack":
        """A copy of the chosen lattices, in the order given."""
        return _take(self, indices)


def offsets_of(lengths: Sequence[int] | Indices) -> Indices:
    """Where each of several runs starts when they lie end to end, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


@kernel
def _take(pack: LatticePack, indices: Indices) -> LatticePack:
    arc_offsets, node_offsets, (source, target, label, cost), final_cost, times = pack
    arcs, nodes = np.zeros(len(indices) + 1, np.int64), np.zeros(len(indices) + 1, np.int64)
    for row, index in enumerate(indices):
        if not 0 <= index < len(arc_offsets) - 1:
            raise IndexError("no such lattice")
        arcs[row + 1] = arcs[row] + arc_offsets[index + 1] - arc_offsets[index]
        nodes[row + 1] = nodes[row] + node_offsets[index + 1] - node_offsets[index]
    taken = Arcs(
        _copy_runs(source, arc_offsets, indices, arcs),
        _copy_runs(target, arc_offsets, indices, arcs),
        _copy_runs(label, arc_offsets, indices, arcs),
        _copy_runs(cost, arc_offsets, indices, arcs),
    )
    final_cost = _copy_runs(final_cost, node_offsets, indices, nodes)
    times = _copy_runs(times, node_offsets, indices, nodes)
    return LatticePack(arcs, nodes, taken, final_cost, times)


@kernel
def _copy_runs(items: Any, offsets: Indices, indices: Indices, new_offsets: Indices) -> Any:
    copied = np.empty(new_offsets[-1], items.dtype)
    for row, index in enumerate(indices):
        start, shift = new_offsets[row], offsets[index] - new_offsets[row]
        for position in range(start, new_offsets[row + 1]):
            copied[np.uint64(position)] = items[np.uint64(position + shift)]
    return copied


def gather_ranges(offsets: Indices, indices: Indices) -> tuple[Indices, Indices]:
    return gather_runs(offsets[indices], offsets[indices + 1] - offsets[indices])


@kernel
def gather_runs(starts: Indices, lengths: Indices) -> tuple[Indices, Indices]:
    """The offsets of runs of items once they lie end to end, and the items' old positions."""
    offsets = np.zeros(len(starts) + 1, np.int64)
    for run in range(len(starts)):
        offsets[run + 1] = offsets[run] + lengths[run]
    positions = np.empty(offsets[-1], np.int64)
    for run in range(len(starts)):
        for item in range(lengths[run]):
            positions[offsets[run] + item] = starts[run] + item
    return offsets, positions


@kernel
def _longest_paths(pack: LatticePack) -> Indices:
    longest = np.zeros(len(pack.arc_offsets) - 1, np.int64)
    source, target, label, _ = pack.arcs
    for index in range(len(longest)):
        symbols = np.zeros(pack.node_offsets[index + 1] - pack.node_offsets[index], np.int64)
        for arc in range(pack.arc_offsets[index], pack.arc_offsets[index + 1]):
            reached = symbols[source[arc]] + (label[arc] >= 0)
            symbols[target[arc]] = max(symbols[target[arc]], reached)
            longest[index] = max(longest[index], reached)
    return longest
