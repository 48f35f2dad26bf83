"""Make lattices smaller."""

import dataclasses

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.lattice.build import rebuilt
from wfst_lm.lattice.record import Lattice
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
