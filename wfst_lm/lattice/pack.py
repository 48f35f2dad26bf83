"""Many lattices in a few arrays, which compiled code takes in one call and a file can back."""

from collections.abc import Sequence
from typing import NamedTuple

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

    def take(self, indices: Indices) -> "LatticePack":
        """A copy of the chosen lattices, in the order given."""
        arc_offsets, arcs = gather_ranges(self.arc_offsets, indices)
        node_offsets, nodes = gather_ranges(self.node_offsets, indices)
        source, target, label, cost = self.arcs
        return LatticePack(
            arc_offsets,
            node_offsets,
            Arcs(source[arcs], target[arcs], label[arcs], cost[arcs]),
            self.final_cost[nodes],
            self.times[nodes],
        )


def offsets_of(lengths: Sequence[int] | Indices) -> Indices:
    """Where each of several runs starts when they lie end to end, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


@kernel
def gather_ranges(offsets: Indices, indices: Indices) -> tuple[Indices, Indices]:
    """The offsets of the chosen runs once they lie end to end, and their items' old positions."""
    gathered = np.zeros(len(indices) + 1, np.int64)
    for place, index in enumerate(indices):
        gathered[place + 1] = gathered[place] + offsets[index + 1] - offsets[index]
    positions = np.empty(gathered[-1], np.int64)
    for place, index in enumerate(indices):
        for position in range(gathered[place], gathered[place + 1]):
            positions[position] = offsets[index] + position - gathered[place]
    return gathered, positions
