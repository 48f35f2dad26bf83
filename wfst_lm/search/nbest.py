"""The best few segmented paths, read exactly from a Viterbi chart."""

import heapq
import math
from collections.abc import Iterator
from itertools import islice

from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.words import Spelling
from wfst_lm.lm.forest import NONE
from wfst_lm.lm.nested import NestedModel
from wfst_lm.search.chart import STATES, Chart
from wfst_lm.search.fused import filled_chart
from wfst_lm.search.weights import Weights

_DERIVATIONS_EACH = 50
"""Lattice paths may differ in their times alone, so more are read than are wanted."""


def best_segmentations(
    model: NestedModel, lattice: Lattice, weights: Weights, count: int
) -> dict[tuple[Spelling, ...], float]:
    """Up to `count` distinct word sequences, best first, with their best path's log weight."""
    chart, best = filled_chart(model, lattice, weights, best=True)
    found: dict[tuple[Spelling, ...], float] = {}
    for loss, edges in islice(_derivations(chart), count * _DERIVATIONS_EACH):
        found.setdefault(_words(chart, edges, lattice), best - loss)
        if len(found) == count:
            break
    return found


def _derivations(chart: Chart) -> Iterator[tuple[float, list[int]]]:
    """Each derivation's edges, last first, in order of the nats that it loses to the best.

    A derivation follows the best edges but for a few detours, and each detour loses a fixed
    amount. So its successors take one more detour, somewhere after its last one.
    """
    waiting: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    while waiting:
        loss, forced = heapq.heappop(waiting)
        state, resume, edges = int(chart.used[STATES]) - 1, NONE, list[int]()
        while state != 0:
            if chart.states[state]["edges"] == NONE:
                state = resume
                continue
            if len(edges) < len(forced):
                edges.append(forced[len(edges)])
            else:
                (most, edge), *others = _edges_into(chart, state)
                for mass, other in others:
                    heapq.heappush(waiting, (loss + math.log(most / mass), (*edges, other)))
                edges.append(edge)
            _, state, named, _, _ = chart.edges[edges[-1]].tolist()
            resume = resume if named == NONE else named
        yield loss, edges


def _edges_into(chart: Chart, state: int) -> list[tuple[float, int]]:
    edges, edge = [], int(chart.states[state]["edges"])
    while edge != NONE:
        mass, _, _, _, following = chart.edges[edge].tolist()
        if mass > 0:
            edges.append((mass, edge))
        edge = following
    return sorted(edges, reverse=True)


def _words(chart: Chart, edges: list[int], lattice: Lattice) -> tuple[Spelling, ...]:
    words: list[Spelling] = [()]
    for arc in chart.edges["arc"][edges[::-1]].tolist():
        if arc == NONE:
            words.append(())
        elif (label := lattice.arcs.label[arc]) >= 0:
            words[-1] += (lattice.symbols[label],)
    return tuple(filter(None, words))
