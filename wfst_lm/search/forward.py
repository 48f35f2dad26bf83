"""Forward filtering through X ∘ L ∘ GH, one lattice node at a time.

A known word has its full interpolated probability. A string is unknown only once it leaves the
lexicon or ends where no word does, so each segmented path has exactly one derivation.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from wfst_lm.compiled import inlined, lean_kernel
from wfst_lm.lattice.record import PAUSE, Arcs, Floats
from wfst_lm.lm.forest import NONE, find_child
from wfst_lm.lm.predictive import (
    LEAST_SPELLING_PROBABILITY,
    base_share,
    first_class,
    first_history,
    predict_class,
    predict_end,
    predict_length,
    predict_word,
    spell,
)
from wfst_lm.lm.restaurants import predict, shares
from wfst_lm.lm.structure import BOUNDARY, INITIALS, LEXICON, UNKNOWN, WORDS, Grammar
from wfst_lm.search.chart import (
    BETWEEN_WORDS,
    FIRST_OPEN,
    MERGED,
    OVERFLOWED,
    STATES,
    SURVIVORS,
    Chart,
    add_edge,
    clear,
    new_state,
    open_state,
)
from wfst_lm.search.weights import Weights


class Search(NamedTuple):
    """All that one forward pass reads and writes."""

    grammar: Grammar
    chart: Chart
    weights: Weights
    best: bool
    """Keep the best path's mass (Viterbi) instead of the sum."""


@inlined
def _anneal(search: Search, probability: float) -> float:
    power = search.weights.inverse_temperature
    return probability if power == 1.0 else probability**power


@inlined
def _log_weight(weights: Weights, arcs: Arcs, arc: int) -> float:
    bonus = weights.insertion_bonus if arcs.label[arc] >= 0 else 0.0
    return weights.inverse_temperature * (bonus - weights.acoustic_scale * arcs.cost[arc])


@inlined
def _outlook(search: Search, key: int, spelling: int, spelled: float, origin: int) -> float:
    """An estimate of the factors missing from the mass of a state inside a word."""
    if origin == MERGED:
        return 1.0
    nodes = search.grammar.forest.nodes
    probability = shares(search.grammar.forest, WORDS)[2] * spelled
    if key != spelling:
        probability += nodes[np.uint32(key)].total_customers / (nodes[LEXICON].total_customers + 1)
    return search.chart.places[np.uint32(origin)].total * _anneal(search, probability)


@inlined
def _extend_word(
    search: Search, previous: int, arc: int, symbol: int, factor: float, least: float
) -> float:
    """Follow a symbol's arc from inside a word, or from its start. Return the new outlook."""
    grammar, chart = search.grammar, search.chart
    state = chart.states[np.uint32(previous)]
    limit = len(grammar.length_factors)
    length = state.length + 1 if limit else 0
    if limit and length == limit:
        return 0.0
    probability, spelling = spell(grammar, state.spelling, symbol)
    mass, origin, resume = state.mass * factor, state.origin, NONE
    spelled = max(state.spelled * probability, LEAST_SPELLING_PROBABILITY)
    key = NONE if state.key == state.spelling else find_child(grammar.forest, state.key, symbol)
    if key == NONE:
        key, mass, spelled = spelling, mass * _anneal(search, spelled), 1.0
        # Without lengths or classes an unknown word's probability factors, and it can merge
        # with those from other origins. That keeps unbounded words linear in time.
        if origin != MERGED and not limit:
            resume, origin = chart.places[np.uint32(origin)].backoff, MERGED
            mass *= chart.states[np.uint32(resume)].mass
    outlook = mass * _outlook(search, key, spelling, spelled, origin)
    if outlook > least:
        target = open_state(chart, key, origin, length, 0)
        add_edge(chart, target, mass, previous, resume, arc, search.best)
        state = chart.states[np.uint32(target)]
        state.spelling, state.spelled = spelling, spelled
        state.outlook = outlook * (state.mass / mass)
    return outlook


@inlined
def _wait(search: Search, previous: int, arc: int, factor: float) -> None:
    """Follow an ε arc inside a word. The word may not end here: it could have ended before."""
    chart = search.chart
    state = chart.states[previous]
    mass = state.mass * factor
    if state.key != LEXICON and mass > 0:
        target = open_state(chart, state.key, state.origin, state.length, 1)
        add_edge(chart, target, mass, previous, NONE, arc, search.best)
        waiting = chart.states[target]
        waiting.spelling, waiting.spelled = state.spelling, state.spelled
        waiting.outlook = state.outlook / state.mass * waiting.mass


@inlined
def _end_word(search: Search, previous: int) -> None:
    """Finish a word after each history at its origin: α(h′) += α(h) · mass · P(w | h)."""
    grammar, chart = search.grammar, search.chart
    state = chart.states[np.uint32(previous)]
    base = state.spelled * spell(grammar, state.spelling, BOUNDARY)[0]
    base *= base_share(grammar, state.length)
    known = state.key != state.spelling and grammar.forest.nodes[state.key].customers > 0
    if not known and len(grammar.length_factors) == 0:
        mass, resume = state.mass * _anneal(search, base), NONE
        if state.origin != MERGED:
            resume = chart.places[np.uint32(state.origin)].backoff
            mass *= chart.states[np.uint32(resume)].mass
        target = open_state(chart, WORDS, BETWEEN_WORDS, 0, 0)
        add_edge(chart, target, mass, previous, resume, NONE, search.best)
        return
    word, origin = state.key if known else UNKNOWN, chart.places[np.uint32(state.origin)]
    length = state.length if grammar.has_length_bigram else 0
    for survivor in range(origin.between, origin.stop):
        resume = chart.survivors[np.uint32(survivor)]
        before = chart.states[np.uint32(resume)]
        for word_class in range(grammar.classes):
            probability, history = predict_word(grammar, before.key, word, word_class, base)
            probability *= predict_class(grammar, before.tag, word_class)
            probability *= predict_length(grammar, before.length, length, word_class)
            mass = before.mass * state.mass * _anneal(search, probability)
            target = open_state(chart, history, BETWEEN_WORDS, length, word_class)
            add_edge(chart, target, mass, previous, resume, NONE, search.best)


@inlined
def _keep_survivors(chart: Chart, floor: float) -> float:
    """List the open states whose outlook is within `floor` of the best, and return the best."""
    best = 0.0
    for index in range(chart.used[FIRST_OPEN], chart.used[STATES]):
        state = chart.states[np.uint32(index)]
        if state.origin == BETWEEN_WORDS:
            state.outlook = state.mass
        best = max(best, state.outlook)
    for index in range(chart.used[FIRST_OPEN], chart.used[STATES]):
        if chart.states[np.uint32(index)].outlook > best * floor:
            chart.survivors[chart.used[SURVIVORS]] = index
            chart.used[SURVIVORS] += 1
    chart.used[FIRST_OPEN] = chart.used[STATES]
    return best


@inlined
def _open_words(search: Search, node: int) -> None:
    """Sum the back-off mass at a node once, and list the state from which its words start."""
    chart, place = search.chart, search.chart.places[node]
    place.total = 0.0
    place.backoff = new_state(chart, NONE, BETWEEN_WORDS, 0, 0)
    for survivor in range(place.between, place.stop):
        previous = chart.survivors[np.uint32(survivor)]
        state = chart.states[np.uint32(previous)]
        place.total += state.mass
        if len(search.grammar.length_factors) == 0:
            backoff = predict(search.grammar.forest, state.key, UNKNOWN, 1.0)[0]
            mass = state.mass * _anneal(search, backoff)
            add_edge(chart, place.backoff, mass, previous, NONE, NONE, search.best)
    start = chart.states[new_state(chart, LEXICON, node, 0, 0)]
    start.mass, start.spelled, start.spelling, start.outlook = 1.0, 1.0, INITIALS, place.total
    chart.used[FIRST_OPEN] = chart.used[STATES]


@inlined
def _source_level(chart: Chart, arcs: Arcs, arc: int) -> float:
    source = chart.places[np.uint32(arcs.source[arc])]
    if arcs.label[arc] == PAUSE:
        return source.log_scale + math.log(source.total)
    return source.log_best


@inlined
def _visit(search: Search, arcs: Arcs, node: int, first: int, stop: int, floor: float) -> None:
    """Gather the states at a lattice node from the arcs `first` to `stop` that enter it."""
    chart, weights, place = search.chart, search.weights, search.chart.places[node]
    scale = -1e300
    for arc in range(first, stop):
        scale = max(scale, _source_level(chart, arcs, arc) + _log_weight(weights, arcs, arc))
    best = 0.0
    for arc in range(first, stop):
        source, label = chart.places[np.uint32(arcs.source[arc])], arcs.label[arc]
        if label == PAUSE:
            continue
        factor = math.exp(source.log_scale + _log_weight(weights, arcs, arc) - scale)
        # The state from which words start lies just after the back-off state.
        for survivor in range(source.inside - 1, source.between):
            starts = survivor < source.inside
            previous = source.backoff + 1 if starts else chart.survivors[np.uint32(survivor)]
            if chart.states[np.uint32(previous)].outlook * factor <= best * floor:
                continue
            if label >= 0:
                best = max(best, _extend_word(search, previous, arc, label, factor, best * floor))
            else:
                _wait(search, previous, arc, factor)
    place.log_scale, place.inside = scale, chart.used[SURVIVORS]
    best = _keep_survivors(chart, floor)
    place.between = chart.used[SURVIVORS]
    for survivor in range(place.inside, place.between):
        previous = chart.survivors[np.uint32(survivor)]
        if chart.states[np.uint32(previous)].tag == 0:
            _end_word(search, previous)
    for arc in range(first, stop):
        if arcs.label[arc] < 0:
            source = chart.places[arcs.source[arc]]
            factor = math.exp(source.log_scale + _log_weight(weights, arcs, arc) - scale)
            _carry_histories(search, source, arc, factor)
    best = max(best, _keep_survivors(chart, floor))
    place.stop, place.log_best = chart.used[SURVIVORS], scale + math.log(best)


@inlined
def _carry_histories(search: Search, source: Any, arc: int, factor: float) -> None:
    chart = search.chart
    for survivor in range(source.between, source.stop):
        previous = chart.survivors[survivor]
        state = chart.states[previous]
        target = open_state(chart, state.key, BETWEEN_WORDS, state.length, state.tag)
        add_edge(chart, target, state.mass * factor, previous, NONE, arc, search.best)


@inlined
def _end_utterance(search: Search, final_cost: Floats) -> float:
    """Join the final nodes in one last state, and return the logarithm of its mass."""
    chart, weights = search.chart, search.weights
    power = weights.inverse_temperature * weights.acoustic_scale
    scale = -1e300
    for node in range(len(final_cost)):
        if final_cost[node] < math.inf:
            place = chart.places[node]
            scale = max(scale, place.log_scale + math.log(place.total) - power * final_cost[node])
    end = new_state(chart, NONE, BETWEEN_WORDS, 0, 0)
    for node in range(len(final_cost)):
        if final_cost[node] < math.inf:
            place = chart.places[node]
            factor = math.exp(place.log_scale - power * final_cost[node] - scale)
            for survivor in range(place.between, place.stop):
                previous = chart.survivors[survivor]
                state = chart.states[previous]
                ending = _anneal(search, predict_end(search.grammar, state.key, state.tag))
                add_edge(
                    chart, end, state.mass * ending * factor, previous, NONE, NONE, search.best
                )
    return scale + math.log(chart.states[end].mass)


@lean_kernel
def filter_forward(search: Search, arcs: Arcs, final_cost: Floats) -> float:
    """Fill the chart and return the log of the total weight, or NaN if the chart is too small."""
    grammar, chart, start = search.grammar, search.chart, search.chart.places[0]
    floor = math.exp(-search.weights.beam)
    clear(chart)
    chart.survivors[0] = new_state(
        chart, first_history(grammar), BETWEEN_WORDS, 0, first_class(grammar)
    )
    chart.states[0].mass, chart.used[SURVIVORS] = 1.0, 1
    start.log_scale, start.log_best, start.inside, start.between, start.stop = 0.0, 0.0, 0, 0, 1
    stop = 0
    for node in range(len(final_cost)):
        first = stop
        while stop < len(arcs.target) and arcs.target[stop] == node:
            stop += 1
        if node > 0:
            _visit(search, arcs, node, first, stop, floor)
        _open_words(search, node)
        if chart.used[OVERFLOWED]:
            return math.nan
    total = _end_utterance(search, final_cost)
    return math.nan if chart.used[OVERFLOWED] else total
