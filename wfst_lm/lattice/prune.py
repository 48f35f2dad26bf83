"""Make lattices smaller."""

import dataclasses

import numpy as np

from wfst_lm.compiled import kernel
from wfst_lm.errors import InputError
from wfst_lm.lattice.build import Mask, rebuilt
from wfst_lm.lattice.record import Arcs, Floats, Labels, Lattice
from wfst_lm.lattice.search import backward_costs, best_path, forward_costs


def prune(lattice: Lattice, *, beam: float) -> Lattice:
    """Keep the arcs on a path that costs at most `beam` nats more than the best."""
    if not beam >= 0:
        raise InputError(f"the beam must not be negative, got {beam}")
    source, target, _, cost = lattice.arcs
    forward, backward = forward_costs(lattice, summed=False), backward_costs(lattice, summed=False)
    endings = forward + lattice.final_cost
    # The same path's cost differs by rounding with the order in which it is summed.
    ceiling = endings.min() + beam + 1e-12 * (1 + np.abs(forward).max())
    mask = forward[source] + cost + backward[target] <= ceiling
    mask[best_path(lattice)] = True
    final_cost = np.where(endings <= ceiling, lattice.final_cost, np.inf)
    return rebuilt(dataclasses.replace(lattice, final_cost=final_cost), lattice.arcs.select(mask))


def likely_part(lattice: Lattice, posteriors: Floats, floor: float) -> Lattice:
    """Without the least likely arcs: each is below `floor`, and so is their share of all.

    An unlikely arc stays if it is the best way to or from a likely one.
    """
    ranked = np.argsort(posteriors, kind="stable")
    ascending, kept = posteriors[ranked], np.ones(len(ranked), bool)
    if not ascending.sum() > 0:
        return lattice
    kept[ranked] = (ascending >= floor) | (ascending.cumsum() >= floor * ascending.sum())
    source, target, label, cost = lattice.arcs
    stays = _connect(source, target, posteriors, lattice.final_cost, kept)
    numbers = (np.cumsum(stays) - 1).astype(np.int32)
    arcs = Arcs(numbers[source[kept]], numbers[target[kept]], label[kept], cost[kept])
    if arcs.are_delimited != lattice.arcs.are_delimited:  # Its words could then end anywhere.
        return lattice
    times = None if lattice.times is None else lattice.times[stays]
    return Lattice(arcs, lattice.final_cost[stays], lattice.symbols, times)


@kernel
def _connect(
    source: Labels, target: Labels, posteriors: Floats, final_cost: Floats, kept: Mask
) -> Mask:
    """Add to `kept` until each of its arcs is on a complete path. Return the nodes of those."""
    size = len(final_cost)
    best_in, best_out = np.full(size, -1), np.full(size, -1)
    entered, left = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    for arc in range(len(kept)):
        before, after = source[arc], target[arc]
        entered[after] |= kept[arc]
        left[before] |= kept[arc]
        if best_in[after] < 0 or posteriors[arc] > posteriors[best_in[after]]:
            best_in[after] = arc
        if best_out[before] < 0 or posteriors[arc] > posteriors[best_out[before]]:
            best_out[before] = arc
    entered[0] = True
    for node in range(size - 1, 0, -1):
        if left[node] and not entered[node]:
            kept[best_in[node]] = entered[node] = left[source[best_in[node]]] = True
    for node in range(size):
        if entered[node] and not left[node] and final_cost[node] == np.inf:
            kept[best_out[node]] = entered[target[best_out[node]]] = True
    return entered
