"""The lattice: an acyclic weighted acceptor in flat arrays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Labels = NDArray[np.int32]
Indices = NDArray[np.int64]

EPSILON = -1
"""The label of an arc that carries no symbol."""
PAUSE = -2
"""The label of an arc that carries no symbol and that no word may span, such as silence."""
WORD_END = -3
"""The label of an arc at which a word must end. A lattice that has one is *delimited*: its words
end at these arcs, at pauses and at the end of a path, and nowhere else."""


class Arcs(NamedTuple):
    """Parallel arrays, sorted by target. Every arc has `source < target`."""

    source: Labels
    target: Labels
    label: Labels
    """An index into the symbols, `EPSILON`, `PAUSE` or `WORD_END`."""
    cost: Floats
    """A finite negative log weight, in nats."""

    @property
    def are_delimited(self) -> bool:
        return bool((self.label == WORD_END).any())

    def select(self, which: Indices | NDArray[np.bool_]) -> "Arcs":
        """A copy of the arcs that indices or a mask choose."""
        return Arcs(self.source[which], self.target[which], self.label[which], self.cost[which])


@dataclass(frozen=True, eq=False)
class Lattice:
    """An acyclic acceptor that starts at node 0. Every node lies on a complete path."""

    arcs: Arcs
    final_cost: Floats
    """One cost a node; infinite where the node is not final."""
    symbols: tuple[str, ...]
    times: Floats | None = None
    """One time a node, in seconds. An arc lasts from its source's time to its target's."""

    def __repr__(self) -> str:
        timed = "" if self.times is None else f", {self.times.max() - self.times[0]:.2f} s"
        return f"<Lattice: {len(self.final_cost):,} states, {len(self.arcs.cost):,} arcs{timed}>"
