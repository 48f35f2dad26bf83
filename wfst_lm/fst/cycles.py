"""Searching a transducer that may have cycles."""

import numpy as np
from numpy.typing import NDArray

from wfst_lm.compiled import kernel
from wfst_lm.errors import InputError
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.lattice.build import reachable
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import Floats, Indices, Labels

_NO_ARC = -1
_ROUNDING = 1e-9
"""A smaller gain is none, or a cycle that costs nothing could seem to pay."""


def finishing_states(transducer: Transducer) -> NDArray[np.bool_]:
    """Whether a final state can be reached from each state."""
    arcs = np.array([transducer.source, transducer.target], np.int64)
    source, target = arcs[:, transducer.cost < np.inf]
    return reachable(target, source, transducer.final_cost < np.inf)


def cheapest_path(transducer: Transducer) -> tuple[Indices, float]:
    """The arcs of the cheapest path, and its cost. Arcs may have negative costs, but no cycle."""
    finishing = finishing_states(transducer)
    if not finishing[transducer.start]:
        raise InputError("the FST has no path from its start to a final state")
    arcs = np.flatnonzero(finishing[transducer.target])
    arcs = arcs[np.argsort(transducer.source[arcs], kind="stable")]
    source, target = transducer.source[arcs], transducer.target[arcs]
    offsets = offsets_of(np.bincount(source, minlength=len(finishing)))
    distance, arrival = np.full(len(finishing), np.inf), np.full(len(finishing), _NO_ARC)
    distance[transducer.start] = 0.0
    if not _relax(offsets, source, target, transducer.cost[arcs], distance, arrival):
        raise InputError("the FST has a cycle of negative cost, so no path is the cheapest")
    endings = distance + transducer.final_cost
    path, state = [], int(endings.argmin())
    while arrival[state] != _NO_ARC:
        path.append(arrival[state])
        state = source[arrival[state]]
    return arcs[np.array(path[::-1], np.int64)], float(endings.min())


@kernel
def _relax(
    offsets: Indices,
    source: Labels,
    target: Labels,
    cost: Floats,
    distance: Floats,
    arrival: Indices,
) -> bool:
    # Bellman-Ford with a queue: distance[target] ← min(distance[target], distance[source] + cost)
    states = len(distance)
    queue, queued = np.empty(states, np.int64), np.zeros(states, np.bool_)
    queue[0], head, tail = distance.argmin(), 0, 1
    while head < tail:
        state = queue[head % states]
        queued[state], head = False, head + 1
        for arc in range(offsets[state], offsets[state + 1]):
            reached = target[arc]
            if distance[state] + cost[arc] < distance[reached] - _ROUNDING:
                distance[reached], arrival[reached] = distance[state] + cost[arc], arc
                if not queued[reached]:
                    queue[tail % states], queued[reached], tail = reached, True, tail + 1
        if head % states == 0:
            # Only a negative cycle makes the way back to the start longer than there are states.
            steps = 0
            while arrival[state] != _NO_ARC:
                state, steps = source[arrival[state]], steps + 1
                if steps > states:
                    return False
    return True
