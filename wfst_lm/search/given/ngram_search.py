"""Lattice ∘ lexicon ∘ n-gram model, composed within a beam.

A hypothesis is a lattice node, a state of the word model, and a place in the current word:
0 between words, then the trie's states, then the spelling model's for an unknown word.
"""

from typing import NamedTuple

import numpy as np

from wfst_lm.compiled import kernel, lean_kernel
from wfst_lm.lattice.record import EPSILON, Floats, Indices, Labels
from wfst_lm.search.given.automaton import NOWHERE, ArcTable, LexiconTrie, follow

END_LABEL = -1
UNKNOWN_LABEL = -2


class NgramNetwork(NamedTuple):
    words: ArcTable
    lexicon: LexiconTrie
    spelling: ArcTable
    """Spells out `<unk>`. It has no arcs if the vocabulary is closed."""


@kernel
def compose(
    source: Labels,
    target: Labels,
    label: Labels,
    cost: Floats,
    final_cost: Floats,
    network: NgramNetwork,
    beam: float,
) -> tuple[Floats, Floats]:
    """The graph of a `Composition`: rows of source, target, label and cost, and final costs."""
    keys = [(network.words.start, 0)]
    best = [0.0]
    first = np.ones(len(final_cost) + 1, np.int64)  # Each node's first hypothesis.
    first[0] = arc = 0
    limits = np.full(len(final_cost), np.inf)
    most_moves = 3 + network.lexicon.most_homophones
    moves, costs = np.empty((most_moves, 2), np.int64), np.empty(most_moves)
    arcs = []
    for node in range(1, len(final_cost)):
        numbers: dict[tuple[int, int], int] = {}
        while arc < len(target) and target[arc] == node:
            for parent in range(first[source[arc]], first[source[arc] + 1]):
                state, place = keys[parent]
                if best[parent] + _lookahead(network.lexicon, place) > limits[source[arc]]:
                    continue
                for move in range(_moves(network, state, place, label[arc], moves, costs)):
                    key, step = (moves[move, 0], moves[move, 1]), cost[arc] + costs[move]
                    outlook = best[parent] + step + _lookahead(network.lexicon, key[1])
                    if outlook > limits[node]:
                        continue
                    limits[node] = min(limits[node], outlook + beam)
                    if key not in numbers:
                        numbers[key] = len(keys)
                        keys.append(key)
                        best.append(np.inf)
                    child = numbers[key]
                    best[child] = min(best[child], best[parent] + step)
                    mark = 2 * (arc + 1) + (key[1] == 0)
                    arcs.append((float(parent), float(child), float(mark), step))
            arc += 1
        first[node + 1] = len(keys)
    return np.array(arcs), _final_costs(keys, first, final_cost, network.words)


@lean_kernel
def _moves(
    network: NgramNetwork, state: int, place: int, symbol: int, moves: Indices, costs: Floats
) -> int:
    """List the (state, place) pairs that one lattice arc leads to, and return their number."""
    words, lexicon, spelling = network
    spelled = len(lexicon.lookahead)
    if symbol < 0:  # No word spans a pause.
        return _put(moves, costs, 0, state, place, 0.0) if symbol == EPSILON or place == 0 else 0
    count = 0
    if place < spelled:
        child, _ = follow(lexicon.trie, place, symbol)
        if child != NOWHERE:
            if lexicon.trie.offsets[child] < lexicon.trie.offsets[child + 1]:
                count = _put(moves, costs, count, state, child, 0.0)
            for entry in range(lexicon.word_offsets[child], lexicon.word_offsets[child + 1]):
                after, cost = follow(words, state, lexicon.words[entry])
                count = _put(moves, costs, count, after, 0, cost + lexicon.costs[entry])
    if len(spelling.label) and not 0 < place < spelled:
        # P(unknown word | h) = P(<unk> | h) · Π P(symbol | context) · P(end | context)
        after, opening = follow(words, state, UNKNOWN_LABEL) if place == 0 else (state, 0.0)
        context, cost = follow(spelling, spelling.start if place == 0 else place - spelled, symbol)
        _, closing = follow(spelling, context, END_LABEL)
        count = _put(moves, costs, count, after, spelled + context, opening + cost)
        count = _put(moves, costs, count, after, 0, opening + cost + closing)
    return count


@lean_kernel
def _put(moves: Indices, costs: Floats, count: int, state: int, place: int, cost: float) -> int:
    moves[count, 0], moves[count, 1], costs[count] = state, place, cost
    return count + 1 if cost < np.inf else count


@lean_kernel
def _lookahead(lexicon: LexiconTrie, place: int) -> float:
    # A known word pays only at its end, so the beam charges it an estimate until then.
    return lexicon.lookahead[place] if place < len(lexicon.lookahead) else 0.0


@kernel
def _final_costs(
    keys: list[tuple[int, int]], first: Indices, final_cost: Floats, words: ArcTable
) -> Floats:
    costs = np.full(len(keys), np.inf)
    for node in range(len(final_cost)):
        for index in range(first[node], first[node + 1]):
            state, place = keys[index]
            if place == 0 and final_cost[node] < np.inf:
                costs[index] = final_cost[node] + follow(words, state, END_LABEL)[1]
    return costs
