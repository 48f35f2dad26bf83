"""Word lattices with acoustic and language model scores, from a Viterbi search."""

import heapq
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wfst_lm.formats.lattices.word_lattices import Link, WordLattice
from wfst_lm.formats.symbols import PAUSE_NAME, escape_whitespace, word_label
from wfst_lm.lattice.record import PAUSE, Lattice
from wfst_lm.lattice.words import Spelling
from wfst_lm.search.derivations import NOTHING, Derivations

BEAM = 10.0
"""Nats. A word is kept only if it lies on a path this close to the best."""
LINKS_A_SYMBOL = 20
"""For each symbol of the best path. Unknown words would fill the beam with their variants."""


class _Trail(NamedTuple):
    """Part of a word, followed back from its end."""

    loss: float
    """That of the best whole path through it."""
    state: int
    resume: int
    end: int
    arcs: tuple[int, ...]


class _Word(NamedTuple):
    begin: int
    end: int
    arcs: tuple[int, ...]
    loss: float
    """To the best word into the same state."""


def word_lattice(
    derivations: Derivations, lattice: Lattice, scale: float, names: Mapping[Spelling, str]
) -> WordLattice:
    """Take words in order of their best path's weight, so that every link is on a whole path."""
    _, target, label, cost = (column.tolist() for column in lattice.arcs)
    found = sorted(_best_words(derivations, label))
    # States are in topological order, and one that no arc has reached is where the last one was.
    nodes = {0: 0}
    for begin, end, arcs, _ in found:
        nodes.setdefault(end, target[arcs[-1]] if arcs else nodes[begin])
    numbers = {state: number for number, state in enumerate(sorted(nodes))}
    links = []
    for begin, end, arcs, loss in found:
        acoustic = sum(cost[arc] for arc in arcs)
        if end == derivations.end:
            acoustic += lattice.final_cost[target[arcs[-1]] if arcs else nodes[begin]]
        whole = derivations.best_cost(end) - derivations.best_cost(begin) + loss
        spelling = tuple(lattice.symbols[label[arc]] for arc in arcs if label[arc] >= 0)
        word = PAUSE_NAME if any(label[arc] == PAUSE for arc in arcs) else None
        if spelling:
            word = escape_whitespace(names.get(spelling, "")) or word_label(spelling)
        links.append(Link(numbers[begin], numbers[end], word, acoustic, whole - scale * acoustic))
    if lattice.times is None:
        return WordLattice(links, scale, None)
    times = lattice.times[[nodes[state] for state in numbers]]
    return WordLattice(links, scale, np.append(times[:-1], times.max()))


def _best_words(derivations: Derivations, labels: list[int]) -> list[_Word]:
    found: list[_Word] = []
    least_loss = {derivations.end: 0.0}
    waiting = [_Trail(0.0, derivations.end, NOTHING, derivations.end, ())]
    seen: set[tuple[int, int, int, tuple[int, ...]]] = set()
    symbols = 1
    while waiting and len(found) <= LINKS_A_SYMBOL * symbols:
        loss, state, resume, end, arcs = heapq.heappop(waiting)
        # Follow the best edges until they join a path that has been found.
        while True:
            spelling = tuple(labels[arc] for arc in arcs if labels[arc] >= 0)
            if (key := (state, resume, end, spelling)) in seen:
                break  # The same word, with other times inside it.
            seen.add(key)
            if state != end and derivations.between_words(state):
                found.append(_Word(state, end, arcs, loss - least_loss[end]))
                symbols += len(spelling) * (loss == 0)
                if state == 0 or state in least_loss:
                    break
                least_loss[state], end, arcs = loss, state, ()
            elif not (edges := derivations.edges_into(state)):
                state, resume = resume, NOTHING
            else:
                best, *others = (
                    _Trail(
                        loss + edge.loss,
                        edge.previous,
                        resume if edge.resume == NOTHING else edge.resume,
                        end,
                        arcs if edge.arc == NOTHING else (edge.arc, *arcs),
                    )
                    for edge in edges
                    if loss + edge.loss <= BEAM or edge is edges[0]
                )
                for other in others:
                    heapq.heappush(waiting, other)
                _, state, resume, _, arcs = best
    return found
