"""From a flag or an arc for each frame to stretches, and to an arc for each symbol."""

import numpy as np
from numpy.typing import NDArray

from wfst_lm.lattice.build import rebuilt
from wfst_lm.lattice.record import EPSILON, Arcs, Lattice


def stretches_of(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Where each run of true flags begins and ends."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def absorb_epsilon_chains(lattice: Lattice) -> Lattice:
    """Lengthen each arc over the ε arcs that are its only continuation. Paths keep their costs."""
    source, target, label, cost = lattice.arcs
    nodes = len(lattice.final_cost)
    passable = (np.bincount(source, minlength=nodes) == 1) & np.isinf(lattice.final_cost)
    passable &= np.bincount(target, minlength=nodes) == 1
    absorbed = passable[source] & (label == EPSILON)

    end, extra = np.arange(nodes, dtype=np.int32), np.zeros(nodes)
    end[source[absorbed]], extra[source[absorbed]] = target[absorbed], cost[absorbed]
    while (end[end] != end).any():  # Each round doubles how far along its chain a node looks.
        end, extra = end[end], extra + extra[end]

    source, target, label, cost = lattice.arcs.select(~absorbed)
    return rebuilt(lattice, Arcs(source, end[target], label, cost + extra[target]))
