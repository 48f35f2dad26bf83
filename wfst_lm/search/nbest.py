"""Exact n-best lists of word sequences, from the backpointers of a Viterbi search."""

import heapq
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.search import path_cost
from wfst_lm.lattice.words import Spelling
from wfst_lm.search.derivations import NOTHING, Derivations, Edge

_DERIVATIONS_EACH = 50
"""Lattice paths may differ in their times alone, so more are read than are wanted."""


class PathScores(NamedTuple):
    log_weight: float
    lattice_cost: float
    """Unscaled."""


def best_segmentations(
    derivations: Derivations, lattice: Lattice, wanted: int
) -> dict[tuple[Spelling, ...], PathScores]:
    """Up to `wanted` distinct word sequences, best first, with their best path's scores."""
    found: dict[tuple[Spelling, ...], PathScores] = {}
    best = -derivations.best_cost(derivations.end)
    for loss, edges in islice(_paths(derivations), wanted * _DERIVATIONS_EACH):
        arcs = np.array([edge.arc for _, edge in reversed(edges) if edge.arc != NOTHING], np.int64)
        scores = PathScores(best - loss, path_cost(lattice, arcs))
        found.setdefault(_words(derivations, edges, lattice), scores)
        if len(found) == wanted:
            break
    return found


_Steps = list[tuple[int, Edge]]
"""States, each with the edge that enters it, from the end backwards."""


def _paths(derivations: Derivations) -> Iterator[tuple[float, _Steps]]:
    """Each path, in order of the nats that it loses to the best.

    A path follows the best edges but for a few detours, and each detour loses a fixed amount.
    So its successors take one more detour, somewhere after its last one.
    """
    order = count(1)
    # A successor is the first so many steps of its parent, and then the detour.
    waiting: list[tuple[float, int, _Steps, int, _Steps]] = [(0.0, 0, [], 0, [])]
    while waiting:
        loss, _, parent, shared, detour = heapq.heappop(waiting)
        forced, steps = parent[:shared] + detour, _Steps()
        state, resume = derivations.end, NOTHING
        while state != 0:
            if not (edges := derivations.edges_into(state)):
                state = resume
                continue
            if len(steps) < len(forced):
                _, edge = forced[len(steps)]
            else:
                edge, *others = edges
                for other in others:
                    successor = loss + other.loss, next(order), steps, len(steps), [(state, other)]
                    heapq.heappush(waiting, successor)
            steps.append((state, edge))
            state, resume = edge.previous, resume if edge.resume == NOTHING else edge.resume
        yield loss, steps


def _words(derivations: Derivations, steps: _Steps, lattice: Lattice) -> tuple[Spelling, ...]:
    words: list[Spelling] = [()]
    for state, edge in reversed(steps):
        if edge.arc != NOTHING and (label := lattice.arcs.label[edge.arc]) >= 0:
            words[-1] += (lattice.symbols[label],)
        if derivations.between_words(state):
            words.append(())
    return tuple(filter(None, words))
