"""Best paths, samples, totals and posteriors of a lattice, with no language model."""

import dataclasses

import numpy as np

from wfst_lm.compiled import kernel
from wfst_lm.lattice.record import Floats, Indices, Labels, Lattice


def best_path(lattice: Lattice) -> Indices:
    """The arcs of the cheapest complete path, in order."""
    forward = forward_costs(lattice, summed=False)
    return _trace_back(lattice, forward + lattice.final_cost, _arrivals(lattice, forward))


def sample_path(lattice: Lattice, generator: np.random.Generator) -> Indices:
    """The arcs of a path drawn with probability proportional to exp(−cost)."""
    forward = forward_costs(lattice, summed=True)
    # Gumbel noise turns each choice of the cheapest into a draw.
    endings = forward + lattice.final_cost - generator.gumbel(size=len(forward))
    arrivals = _arrivals(lattice, forward) - generator.gumbel(size=len(lattice.arcs.cost))
    return _trace_back(lattice, endings, arrivals)


def total_cost(lattice: Lattice) -> float:
    """−log Σ exp(−cost) over all complete paths."""
    return float(backward_costs(lattice, summed=True)[0])


def path_cost(lattice: Lattice, arcs: Indices) -> float:
    """The cost of a complete path, its final cost included."""
    end = lattice.arcs.target[arcs[-1]] if len(arcs) else 0
    return float(lattice.arcs.cost[arcs].sum() + lattice.final_cost[end])


def arc_posteriors(lattice: Lattice) -> Floats:
    """For each arc, the probability that a sampled path takes it."""
    forward, backward = forward_costs(lattice, summed=True), backward_costs(lattice, summed=True)
    return np.exp(backward[0] - _arrivals(lattice, forward) - backward[lattice.arcs.target])


def symbols_of(lattice: Lattice, arcs: Indices) -> tuple[str, ...]:
    """The symbols on `arcs`, without ε and pauses."""
    labels = lattice.arcs.label[arcs].tolist()
    return tuple(lattice.symbols[label] for label in labels if label >= 0)


def reweighted(lattice: Lattice, *, scale: float = 1.0, bonus: float = 0.0) -> Lattice:
    """Multiply every cost by `scale`, then take `bonus` off each arc that carries a symbol."""
    cost = scale * lattice.arcs.cost - bonus * (lattice.arcs.label >= 0)
    final_cost = lattice.final_cost.copy()
    final_cost[np.isfinite(final_cost)] *= scale
    return dataclasses.replace(
        lattice, arcs=lattice.arcs._replace(cost=cost), final_cost=final_cost
    )


def forward_costs(lattice: Lattice, *, summed: bool) -> Floats:
    """The cost of reaching each node: by the best path, or summed over all."""
    source, target, _, cost = lattice.arcs
    forward = np.full(len(lattice.final_cost), np.inf)
    forward[0] = 0.0
    _propagate(source, target, cost, forward, summed, False)
    return forward


def backward_costs(lattice: Lattice, *, summed: bool) -> Floats:
    """The cost of finishing from each node: by the best path, or summed over all."""
    source, target, _, cost = lattice.arcs
    backward = lattice.final_cost.copy()
    _propagate(target, source, cost, backward, summed, True)
    return backward


def _arrivals(lattice: Lattice, forward: Floats) -> Floats:
    return forward[lattice.arcs.source] + lattice.arcs.cost


def _trace_back(lattice: Lattice, endings: Floats, arrivals: Floats) -> Indices:
    source, target, _, _ = lattice.arcs
    return _follow_cheapest(source, target, arrivals, int(endings.argmin()))[::-1].copy()


@kernel
def _propagate(
    known: Labels, reached: Labels, cost: Floats, totals: Floats, summed: bool, reverse: bool
) -> None:
    # totals[reached] ← totals[reached] ⊕ (totals[known] + cost), in the log or tropical semiring
    for step in range(len(cost)):
        arc = len(cost) - 1 - step if reverse else step
        old, new = totals[reached[arc]], totals[known[arc]] + cost[arc]
        total = min(old, new)
        if summed and total < np.inf:
            total -= np.log1p(np.exp(-abs(old - new)))
        totals[reached[arc]] = total


@kernel
def _follow_cheapest(source: Labels, target: Labels, arrivals: Floats, end: int) -> Indices:
    # From `end` back to the start, take the arc with the least `arrivals` into each node.
    cheapest = np.full(end + 1, -1, np.int64)
    for arc in range(len(target)):
        node = target[arc]
        if node <= end and (cheapest[node] < 0 or arrivals[arc] < arrivals[cheapest[node]]):
            cheapest[node] = arc
    path = np.empty(end, np.int64)
    length = 0
    while cheapest[end] >= 0:
        path[length] = cheapest[end]
        end = source[cheapest[end]]
        length += 1
    return path[:length]
