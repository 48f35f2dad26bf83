"""Forward filtering through X ∘ L ∘ GH: Neubig et al. (2012), section 4.2, equation 27.

The composition is built on the fly, one lattice node at a time, with beam pruning. Forward
probabilities are linear, with a scale for each node.
"""

import math
from typing import Any

import numpy as np

from wfst_lm.compiled import inlined, lean_kernel
from wfst_lm.lattice.record import EPSILON, PAUSE, WORD_END, Arcs, Floats
from wfst_lm.lm.forest import NONE
from wfst_lm.lm.predictive import first_class, first_history, predict_end
from wfst_lm.lm.structure import INITIALS, LEXICON
from wfst_lm.search.chart import (
    BETWEEN_WORDS,
    FIRST_OPEN,
    OVERFLOWED,
    STATES,
    SURVIVORS,
    Chart,
    add_edge,
    clear,
    new_state,
    open_state,
)
from wfst_lm.search.transitions import (
    ForwardPass,
    anneal,
    describe_history,
    end_word,
    extend_word,
    is_factored,
    wait,
)
from wfst_lm.search.weights import Weights

_RESCALE_BELOW = 1e-30


@inlined
def _log_weight(weights: Weights, arcs: Arcs, arc: int) -> float:
    """An arc's log weight, with the acoustic scale, the insertion bonus and annealing."""
    bonus = weights.insertion_bonus if arcs.label[np.uint32(arc)] >= 0 else 0.0
    cost = arcs.cost[np.uint32(arc)]
    return weights.inverse_temperature * (bonus - weights.acoustic_scale * cost)


@inlined
def _factor(source: Any, weights: Weights, arcs: Arcs, arc: int, scale: float) -> float:
    """An arc's weight, relative to the scales of its two nodes. A node's best arc is often 1."""
    exponent = source.log_scale + _log_weight(weights, arcs, arc) - scale
    return 1.0 if exponent == 0 else math.exp(exponent)


@inlined
def _prune(chart: Chart, floor: float) -> float:
    """Beam pruning: keep the open states within `floor` of the best, and return the best."""
    best = 0.0
    for index in range(chart.used[FIRST_OPEN], chart.used[STATES]):
        state = chart.states[np.uint32(index)]
        if state.origin == BETWEEN_WORDS:
            state.lookahead = state.mass
        best = max(best, state.lookahead)
    for index in range(chart.used[FIRST_OPEN], chart.used[STATES]):
        if chart.states[np.uint32(index)].lookahead > best * floor:
            chart.survivors[chart.used[SURVIVORS]] = index
            chart.used[SURVIVORS] += 1
    chart.used[FIRST_OPEN] = chart.used[STATES]
    return best


@inlined
def _open_words(search: ForwardPass, node: int) -> None:
    """Start new words at a node, and sum its histories' back-off mass for unknown ones."""
    chart, place = search.chart, search.chart.places[node]
    place.total = 0.0
    place.backoff = new_state(chart, NONE, BETWEEN_WORDS, 0, 0)
    for survivor in range(place.ready, place.stop):
        previous = chart.survivors[np.uint32(survivor)]
        state = chart.states[np.uint32(previous)]
        place.total += state.mass
        if is_factored(search):
            describe_history(search, state)
            mass = state.mass * anneal(search, state.spelled * search.unknown_share)
            add_edge(chart, place.backoff, mass, previous, NONE, NONE, search.best)
    place.ended = place.total
    for survivor in range(place.between, place.ready):
        place.ended += chart.states[chart.survivors[survivor]].mass
    start = chart.states[new_state(chart, LEXICON, node, 0, 0)]
    start.mass, start.spelled, start.spelling = 1.0, 1.0, INITIALS
    start.lookahead = place.total
    start.successors = search.grammar.forest.nodes[LEXICON].children
    chart.used[FIRST_OPEN] = chart.used[STATES]


@inlined
def _source_level(chart: Chart, arcs: Arcs, arc: int) -> float:
    source = chart.places[np.uint32(arcs.source[arc])]
    if arcs.label[arc] <= PAUSE:
        return source.log_scale + math.log(source.ended)
    return source.level


@inlined
def _visit(
    search: ForwardPass, arcs: Arcs, node: int, first: int, stop: int, floor: float, delimited: bool
) -> None:
    """Compute a lattice node's forward probabilities from its arcs, `first` to `stop`."""
    chart, weights, place = search.chart, search.weights, search.chart.places[node]
    scale = -1e300
    for arc in range(first, stop):
        scale = max(scale, _source_level(chart, arcs, arc) + _log_weight(weights, arcs, arc))
    best = 0.0
    for arc in range(first, stop):
        source, label = chart.places[np.uint32(arcs.source[arc])], arcs.label[arc]
        if label <= PAUSE:
            continue
        factor = _factor(source, weights, arcs, arc, scale)
        # The state from which words start lies just after the back-off state.
        for survivor in range(source.inside - 1, source.between):
            starts = survivor < source.inside
            previous = source.backoff + 1 if starts else chart.survivors[np.uint32(survivor)]
            if chart.states[np.uint32(previous)].lookahead * factor <= best * floor:
                continue
            if label >= 0:
                best = max(best, extend_word(search, previous, arc, label, factor, best * floor))
            else:
                wait(search, previous, arc, factor)
    place.log_scale, place.inside = scale, chart.used[SURVIVORS]
    best = _prune(chart, floor)
    place.between = chart.used[SURVIVORS]
    heaviest = 0.0
    for survivor in range(place.inside, place.between):
        previous = chart.survivors[np.uint32(survivor)]
        if chart.states[np.uint32(previous)].tag == 0:
            heaviest = max(heaviest, end_word(search, previous, heaviest * floor))
    if delimited:
        for arc in range(first, stop):
            if arcs.label[arc] == EPSILON:
                source = chart.places[arcs.source[arc]]
                factor = _factor(source, weights, arcs, arc, scale)
                _carry_histories(search, source.between, source.ready, arc, factor)
        best = max(best, _prune(chart, floor))
    place.ready = chart.used[SURVIVORS]
    for arc in range(first, stop):
        if arcs.label[arc] < 0:
            source = chart.places[arcs.source[arc]]
            factor = _factor(source, weights, arcs, arc, scale)
            low = source.ready if arcs.label[arc] == EPSILON else source.between
            _carry_histories(search, low, source.stop, arc, factor)
    best = max(best, _prune(chart, floor))
    place.stop = chart.used[SURVIVORS]
    place.level = scale if _RESCALE_BELOW < best < 1 / _RESCALE_BELOW else scale + math.log(best)


@inlined
def _carry_histories(search: ForwardPass, first: int, stop: int, arc: int, factor: float) -> None:
    """Pass states between words along an arc that has no symbol."""
    chart = search.chart
    for survivor in range(first, stop):
        previous = chart.survivors[survivor]
        state = chart.states[previous]
        target = open_state(chart, state.key, BETWEEN_WORDS, state.length, state.tag)
        add_edge(chart, target, state.mass * factor, previous, NONE, arc, search.best)


@inlined
def _end_utterance(search: ForwardPass, final_cost: Floats) -> float:
    """Join the final nodes in one last state, and return the logarithm of its mass."""
    chart, weights = search.chart, search.weights
    power = weights.inverse_temperature * weights.acoustic_scale
    scale = -1e300
    for node in range(len(final_cost)):
        if final_cost[node] < math.inf:
            place = chart.places[node]
            scale = max(scale, place.log_scale + math.log(place.ended) - power * final_cost[node])
    end = new_state(chart, NONE, BETWEEN_WORDS, 0, 0)
    for node in range(len(final_cost)):
        if final_cost[node] < math.inf:
            place = chart.places[node]
            factor = math.exp(place.log_scale - power * final_cost[node] - scale)
            for survivor in range(place.between, place.stop):
                previous = chart.survivors[survivor]
                state = chart.states[previous]
                ending = anneal(search, predict_end(search.grammar, state.key, state.tag))
                add_edge(
                    chart, end, state.mass * ending * factor, previous, NONE, NONE, search.best
                )
    return scale + math.log(chart.states[end].mass)


@lean_kernel
def filter_forward(search: ForwardPass, arcs: Arcs, final_cost: Floats) -> float:
    """Fill the chart. Return the log of the total weight, or NaN if the chart is too small."""
    grammar, chart, start = search.grammar, search.chart, search.chart.places[0]
    floor = math.exp(-search.weights.beam)
    clear(chart)
    chart.survivors[0] = new_state(
        chart, first_history(grammar), BETWEEN_WORDS, 0, first_class(grammar)
    )
    chart.states[0].mass, chart.used[SURVIVORS] = 1.0, 1
    start.log_scale, start.level = 0.0, 0.0
    start.inside, start.between, start.ready, start.stop = 0, 0, 0, 1
    stop, delimited = 0, False
    for label in arcs.label:
        delimited |= label == WORD_END
    for node in range(len(final_cost)):
        first = stop
        while stop < len(arcs.target) and arcs.target[stop] == node:
            stop += 1
        if node > 0:
            _visit(search, arcs, node, first, stop, floor, delimited)
        _open_words(search, node)
        if chart.used[OVERFLOWED]:
            return math.nan
    total = _end_utterance(search, final_cost)
    return math.nan if chart.used[OVERFLOWED] else total
