"""Merging nodes that are reached in the same ways, which keeps every path and its cost.

A recogniser gives each next phone a node of its own, so about half of its nodes are twins, and a
search would do the same work at each of them.
"""

import numpy as np

from wfst_lm.compiled import kernel
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.record import Arcs, Floats, Indices, Labels, Lattice
from wfst_lm.lattice.spool import spooled

_COST_RESOLUTION = 1e-4
"""Nats. Finer differences come of the precision of files."""


def merge_twins(pack: LatticePack) -> LatticePack:
    return spooled(_merged(pack.lattice(index, ())) for index in range(pack.size))


def _merged(lattice: Lattice) -> Lattice:
    source, target, label, cost = lattice.arcs
    nodes = np.arange(len(lattice.final_cost))
    # Nodes at different times stay apart, and so does each final node.
    kinds = 0 * nodes if lattice.times is None else lattice.times.view(np.int64)
    kinds = np.where(np.isfinite(lattice.final_cost), -1 - nodes, kinds)
    twin, extra = _find_twins(source, target, label, cost, kinds)
    stays = twin == nodes
    numbers, kept = (np.cumsum(stays) - 1).astype(np.int32), stays[target]
    arcs = numbers[twin[source]], numbers[target], label, cost + extra[source]
    times = None if lattice.times is None else lattice.times[stays]
    return Lattice(Arcs(*(each[kept] for each in arcs)), lattice.final_cost[stays], (), times)


@kernel
def _scrambled(bits: int) -> int:
    bits = (bits ^ (bits >> 31)) * 0x2545F4914F6CDD1D
    return (bits ^ (bits >> 29)) * 0x5851F42D4C957F2D


@kernel
def _find_twins(
    source: Labels, target: Labels, label: Labels, cost: Floats, kinds: Indices
) -> tuple[Indices, Floats]:
    """Each node's earliest twin, and how much more the node costs to reach than that twin."""
    size, stop = len(kinds), 0
    twin, extra, cheapest = np.arange(size), np.zeros(size), np.full(size, np.inf)
    signatures, table = np.zeros(size, np.int64), np.zeros(2 * size, np.int64)
    for node in range(1, size):
        first = stop
        while stop < len(target) and target[stop] == node:
            cheapest[node] = min(cheapest[node], cost[stop] + extra[source[stop]])
            stop += 1
        # A sum of 64-bit hashes of the arcs into the node, which does not depend on their order.
        signature = _scrambled(kinds[node])
        for arc in range(first, stop):
            relative = round((cost[arc] + extra[source[arc]] - cheapest[node]) / _COST_RESOLUTION)
            signature += _scrambled(
                _scrambled((twin[source[arc]] << 32) + label[arc] + 3) + relative
            )
        signatures[node], slot = signature, (signature >> 8) % len(table)
        while table[slot] and signatures[table[slot]] != signature:
            slot = (slot + 1) % len(table)
        if table[slot]:
            twin[node], extra[node] = table[slot], cheapest[node] - cheapest[table[slot]]
        else:
            table[slot] = node
    return twin, extra
