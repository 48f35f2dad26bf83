"""The best path and the total weight of lattice ∘ lexicon ∘ n-gram model, composed lazily.

A hypothesis is a lattice node, a state of the word model, and a place in the current word:
0 between words, then the trie's states, then the spelling model's for an unknown word.
"""

from typing import NamedTuple

import numpy as np

from wfst_lm.compiled import kernel, lean_kernel
from wfst_lm.evaluate.automaton import NOWHERE, Automaton, Lexicon, follow
from wfst_lm.lattice.record import EPSILON, Floats, Indices, Labels

END_LABEL = -1
UNKNOWN_LABEL = -2

_Key = tuple[int, int]
_Hypothesis = tuple[int, int, float, float, int, int]
"""State, place, best cost, summed cost, the best predecessor, and the lattice arc from it."""


class Network(NamedTuple):
    words: Automaton
    lexicon: Lexicon
    spelling: Automaton
    """Spells out `<unk>`. It has no arcs if the vocabulary is closed."""


@kernel
def search(
    source: Labels,
    target: Labels,
    label: Labels,
    cost: Floats,
    final_cost: Floats,
    network: Network,
    beam: float,
) -> tuple[float, float, list[tuple[int, bool]]]:
    """The best cost, the total cost, and the best path backwards: (arc, it ends a word)."""
    kept: list[_Hypothesis] = [(network.words.start, 0, 0.0, 0.0, NOWHERE, NOWHERE)]
    first = np.ones(len(final_cost) + 1, np.int64)  # A node's hypotheses are kept[first[n]:...].
    first[0] = arc = 0
    most_moves = 3 + np.diff(network.lexicon.word_offsets).max()
    moves, move_costs = np.empty((most_moves, 2), np.int64), np.empty(most_moves)
    for node in range(1, len(final_cost)):
        arrivals: dict[_Key, _Hypothesis] = {}
        limit = np.inf
        while arc < len(target) and target[arc] == node:
            for parent in range(first[source[arc]], first[source[arc] + 1]):
                state, place, best, total, _, _ = kept[parent]
                for move in range(_moves(network, state, place, label[arc], moves, move_costs)):
                    key, step = (moves[move, 0], moves[move, 1]), cost[arc] + move_costs[move]
                    outlook = best + step + _lookahead(network.lexicon, key[1])
                    if outlook < limit:
                        limit = min(limit, outlook + beam)
                        arrival = (key[0], key[1], best + step, total + step, parent, arc)
                        arrivals[key] = (
                            _merge(arrivals[key], arrival) if key in arrivals else arrival
                        )
            arc += 1
        for arrival in arrivals.values():
            if arrival[2] + _lookahead(network.lexicon, arrival[1]) <= limit:
                kept.append(arrival)
        first[node + 1] = len(kept)
    return _finish(kept, first, final_cost, network.words)


@lean_kernel
def _moves(
    network: Network, state: int, place: int, symbol: int, moves: Indices, costs: Floats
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
                count = _put(moves, costs, count, after, 0, cost)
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
def _lookahead(lexicon: Lexicon, place: int) -> float:
    # A known word pays only at its end, so the beam charges it an estimate until then.
    return lexicon.lookahead[place] if place < len(lexicon.lookahead) else 0.0


@lean_kernel
def _merge(one: _Hypothesis, other: _Hypothesis) -> _Hypothesis:
    state, place, best, _, parent, arc = other if other[2] < one[2] else one
    return state, place, best, -np.logaddexp(-one[3], -other[3]), parent, arc


@kernel
def _finish(
    kept: list[_Hypothesis], first: Indices, final_cost: Floats, words: Automaton
) -> tuple[float, float, list[tuple[int, bool]]]:
    winner = (0, 0, np.inf, np.inf, 0, NOWHERE)
    for node in range(len(final_cost)):
        for index in range(first[node], first[node + 1]):
            state, place, best, total, _, _ = kept[index]
            if place == 0 and final_cost[node] < np.inf:
                step = final_cost[node] + follow(words, state, END_LABEL)[1]
                winner = _merge(winner, (0, 0, best + step, total + step, index, NOWHERE))
    path = []
    index = winner[4]
    while index > 0:
        _, place, _, _, index, arc = kept[index]
        path.append((arc, place == 0))
    return winner[2], winner[3], path
