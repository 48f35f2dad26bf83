"""Make well-formed lattices from arcs in any order."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wfst_lm.compiled import kernel
from wfst_lm.errors import InputError
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import WORD_END, Arcs, Floats, Indices, Labels, Lattice

Mask = NDArray[np.bool_]

MAX_COST = 1e30
"""Costs stay small enough for a path's sum to be finite, in single precision too."""
_SPECIAL_LABELS = np.arange(WORD_END, 0, dtype=np.int32)


def build_lattice(
    source: ArrayLike,
    target: ArrayLike,
    label: ArrayLike,
    cost: ArrayLike,
    final_cost: ArrayLike,
    *,
    start: int,
    symbols: tuple[str, ...],
    times: ArrayLike | None = None,
) -> Lattice:
    """Check arcs, drop those on no complete path, and sort the rest.

    `final_cost` and `times` have one entry a node. Nodes that are already in topological order
    keep that order. An arc of infinite cost counts as absent.
    """
    sources, targets, labels = (np.asarray(ids, np.int64) for ids in (source, target, label))
    costs, finals = np.asarray(cost, np.float64), np.asarray(final_cost, np.float64)
    _check_indices(sources, targets, labels, costs, len(finals), start, len(symbols))
    _check_costs(costs, finals)

    possible = np.flatnonzero(costs < np.inf)
    useful = _useful_nodes(sources[possible], targets[possible], finals, start)
    kept = possible[useful[sources[possible]] & useful[targets[possible]]]
    nodes = _topological_order(sources[kept], targets[kept], useful, start)

    number = np.zeros(len(finals), np.int32)
    number[nodes] = np.arange(len(nodes))
    kept = kept[np.lexsort((number[sources[kept]], number[targets[kept]]))]
    arcs = Arcs(
        number[sources[kept]], number[targets[kept]], labels[kept].astype(np.int32), costs[kept]
    )
    return Lattice(arcs, finals[nodes], symbols, _node_times(times, nodes, len(finals)))


def rebuilt(lattice: Lattice, arcs: Arcs) -> Lattice:
    """The complete paths that `arcs` make between the lattice's nodes."""
    final_cost, times = lattice.final_cost, lattice.times
    return build_lattice(*arcs, final_cost, start=0, symbols=lattice.symbols, times=times)


def traced_lattice(
    source: Labels, target: Labels, cost: Floats, final_cost: Floats, start: int
) -> Lattice:
    """As `build_lattice`, with each arc labelled by its place among those that were given."""
    places, unnamed = np.arange(len(cost)), ("",) * len(cost)
    return build_lattice(source, target, places, cost, final_cost, start=start, symbols=unnamed)


def reachable(source: Indices, target: Indices, seeds: Mask) -> Mask:
    """The nodes that arcs lead to from any of the `seeds`, and those themselves."""
    marked = seeds.copy()
    _spread(*_neighbours(source, target, len(marked)), marked)
    return marked


def linear_lattice(labels: ArrayLike, symbols: tuple[str, ...]) -> Lattice:
    """The lattice whose one path carries `labels` at no cost."""
    label = np.array(labels, np.int32)
    _check_labels(label, len(symbols))
    source = np.arange(len(label), dtype=np.int32)
    final_cost = np.full(len(label) + 1, np.inf)
    final_cost[-1] = 0.0
    return Lattice(Arcs(source, source + 1, label, np.zeros(len(label))), final_cost, symbols)


def translate_labels(labels: Labels, translation: ArrayLike, *, out: Labels) -> None:
    """Write `translation[label]` for each symbol's label, a block at a time to bound memory."""
    # Labels below 0 index their own copies at the table's end.
    table = np.concatenate([np.asarray(translation, np.int32), _SPECIAL_LABELS])
    block = 1 << 20
    for begin in range(0, len(labels), block):
        out[begin : begin + block] = table[labels[begin : begin + block]]


def _check_indices(
    source: Indices,
    target: Indices,
    label: Indices,
    cost: Floats,
    nodes: int,
    start: int,
    symbols: int,
) -> None:
    if source.ndim != 1 or not source.shape == target.shape == label.shape == cost.shape:
        raise InputError("the arcs' sources, targets, labels and costs differ in number")
    if nodes == 0:
        raise InputError("the lattice is empty")
    if not 0 <= start < nodes:
        raise InputError("the lattice has no start state")
    for ends in (source, target):
        if len(outside := ends[(ends < 0) | (ends >= nodes)]):
            raise InputError(f"an arc touches state {outside[0]}, which does not exist")
    _check_labels(label, symbols)


def _check_labels(label: Indices | Labels, symbols: int) -> None:
    if len(label) and not WORD_END <= label.min() <= label.max() < symbols:
        raise InputError("an arc has a label outside the alphabet")


def _check_costs(cost: Floats, final_cost: Floats) -> None:
    for costs in (cost, final_cost):
        if len(bad := costs[~(np.abs(costs) <= MAX_COST) & (costs != np.inf)]):
            cause = "not a number (NaN)" if np.isnan(bad[0]) else f"out of range ({bad[0]:g})"
            raise InputError(f"the lattice has a cost that is {cause}")
    if not (final_cost < np.inf).any():
        raise InputError("the lattice has no final state, so no path; is it truncated?")


def _node_times(times: ArrayLike | None, nodes: Indices, count: int) -> Floats | None:
    if times is None:
        return None
    seconds = np.asarray(times, np.float64)
    if seconds.shape != (count,) or not np.isfinite(seconds[nodes]).all():
        raise InputError("each state of a lattice with times needs one finite time")
    return seconds[nodes]


def _useful_nodes(source: Indices, target: Indices, final_cost: Floats, start: int) -> Mask:
    finishing = reachable(target, source, final_cost < np.inf)
    if not finishing[start]:
        raise InputError("the lattice has no path from its start to a final state")
    return finishing & reachable(source, target, np.arange(len(final_cost)) == start)


def _topological_order(source: Indices, target: Indices, useful: Mask, start: int) -> Indices:
    if (source < target).all():
        return np.flatnonzero(useful)
    waiting = np.bincount(target, minlength=len(useful))
    if waiting[start] == 0:
        order = _release_in_order(*_neighbours(source, target, len(useful)), waiting, start)
        if len(order) == useful.sum():
            return order
    raise InputError("the lattice has a cycle; lattices must be acyclic")


def _neighbours(source: Indices, target: Indices, nodes: int) -> tuple[Indices, Indices]:
    """Where each node's successors begin, and the successors grouped by node."""
    offsets = offsets_of(np.bincount(source, minlength=nodes))
    return offsets, target[np.argsort(source, kind="stable")]


@kernel
def _spread(offsets: Indices, successors: Indices, marked: Mask) -> None:
    # marked ← every node that a marked node reaches
    stack = np.empty(len(marked), np.int64)
    size = 0
    for node in range(len(marked)):
        if marked[node]:
            stack[size] = node
            size += 1
    while size:
        size -= 1
        node = stack[size]
        for place in range(offsets[node], offsets[node + 1]):
            if not marked[successors[place]]:
                marked[successors[place]] = True
                stack[size] = successors[place]
                size += 1


@kernel
def _release_in_order(
    offsets: Indices, successors: Indices, waiting: Indices, start: int
) -> Indices:
    # Kahn's algorithm: a node comes next once no arc into it is waiting.
    order = np.empty(len(waiting), np.int64)
    order[0] = start
    done, size = 0, 1
    while done < size:
        for place in range(offsets[order[done]], offsets[order[done] + 1]):
            waiting[successors[place]] -= 1
            if waiting[successors[place]] == 0:
                order[size] = successors[place]
                size += 1
        done += 1
    return order[:size]
