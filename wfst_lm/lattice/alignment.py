"""Forced alignment: the path through a lattice that spells a given sequence of words."""

import numpy as np

from wfst_lm.compiled import kernel
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths, Steps
from wfst_lm.lattice.record import EPSILON, WORD_END, Arcs, Floats, Indices

_NOWHERE = -1


def align_paths(
    pack: LatticePack, paths: Paths, scale: float, generator: np.random.Generator | None = None
) -> list[Indices | None]:
    """For each lattice, the pack's arcs that spell its path, or None if none do.

    Among such arcs it takes the cheapest or, given a generator, draws by exp(−scale · cost).
    """
    dice = generator or np.random.default_rng(0)
    arcs, ends, found = _align_all(pack, paths, scale, generator is None, dice)
    each = zip(np.split(arcs, ends[:-1]), found.tolist(), strict=True)
    return [own if is_found else None for own, is_found in each]


@kernel
def _align_all(
    pack: LatticePack, paths: Paths, scale: float, best: bool, generator: np.random.Generator
) -> tuple[Indices, Indices, np.ndarray]:
    count = len(paths.lengths)
    used, ends, found = [0][:0], np.zeros(count, np.int64), np.zeros(count, np.bool_)
    source, target, label, cost = pack.arcs
    for row in range(count):
        low, high = pack.arc_offsets[row], pack.arc_offsets[row + 1]
        arcs = Arcs(source[low:high], target[low:high], label[low:high], scale * cost[low:high])
        final_cost = scale * pack.final_cost[pack.node_offsets[row] : pack.node_offsets[row + 1]]
        start = paths.offsets[row]
        steps = paths.steps[start : start + max(paths.lengths[row], 0)]
        found[row], backwards = _align(arcs, final_cost, steps, best, generator)
        for arc in backwards[::-1]:
            used.append(low + arc)
        ends[row] = len(used)
    return np.array(used), ends, found


@kernel
def _align(
    arcs: Arcs, final_cost: Floats, steps: Steps, best: bool, generator: np.random.Generator
) -> tuple[bool, list[int]]:
    """The forward algorithm over (node, place), keeping one drawn predecessor for each.

    A place is twice the number of symbols read, plus 1 if the next symbol may follow: in a
    delimited lattice, a word end must come between two words.
    """
    delimited = (arcs.label == WORD_END).any()
    places, weights, parents, entered_by = [1], [0.0], [_NOWHERE], [_NOWHERE]
    first, latest = np.ones(len(final_cost) + 1, np.int64), np.zeros(2 * len(steps) + 2, np.int64)
    first[0] = arc = 0
    for node in range(1, len(final_cost)):
        while arc < len(arcs.target) and arcs.target[arc] == node:
            for parent in range(first[arcs.source[arc]], first[arcs.source[arc] + 1]):
                place = _place_after(places[parent], arcs.label[arc], steps, delimited)
                if place == _NOWHERE:
                    continue
                if latest[place] < first[node]:
                    latest[place] = len(places)
                    places.append(place)
                    weights.append(-np.inf)
                    parents.append(parent)
                    entered_by.append(arc)
                child, weight = latest[place], weights[parent] - arcs.cost[arc]
                weights[child], is_chosen = _offer(weights[child], weight, best, generator)
                if is_chosen:
                    parents[child], entered_by[child] = parent, arc
            arc += 1
        first[node + 1] = len(places)
    total, last = -np.inf, _NOWHERE
    for node in range(len(final_cost)):
        for entry in range(first[node], first[node + 1]):
            if places[entry] // 2 == len(steps) and final_cost[node] < np.inf:
                total, is_chosen = _offer(total, weights[entry] - final_cost[node], best, generator)
                last = entry if is_chosen else last
    backwards = [0][:0]
    while last > 0:
        backwards.append(entered_by[last])
        last = parents[last]
    return total > -np.inf, backwards


@kernel
def _place_after(place: int, label: int, steps: Steps, delimited: bool) -> int:
    read = place // 2
    if label == EPSILON:
        return place
    if label < 0:  # No word spans a pause or a word end.
        return 2 * read + 1 if read == 0 or steps[read - 1].closes else _NOWHERE
    if place % 2 == 0 or read == len(steps) or steps[read].symbol != label:
        return _NOWHERE
    return 2 * read + (2 if delimited and steps[read].closes else 3)


@kernel
def _offer(
    total: float, weight: float, best: bool, generator: np.random.Generator
) -> tuple[float, bool]:
    """Add a log weight to a total, and say whether it replaces the choice: reservoir sampling."""
    if best:
        return max(total, weight), weight > total
    total = np.logaddexp(total, weight)
    return total, generator.random() < np.exp(weight - total)
