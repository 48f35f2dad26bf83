"""The arcs of L ∘ GH, expanded on demand: extending a word, and ending it.

Unlike in Neubig et al. (2012), section 4.1, a known word has its full interpolated probability, and
a string is unknown only once it leaves the lexicon. So each segmented path has exactly one
derivation.
"""

from typing import Any, NamedTuple

import numpy as np

from wfst_lm.compiled import inlined, lean_kernel
from wfst_lm.lm.forest import NONE, Forest, filter_bit, find_child
from wfst_lm.lm.predictive import (
    LEAST_SPELLING_PROBABILITY,
    base_share,
    predict_class,
    predict_length,
    predict_word,
    spell,
)
from wfst_lm.lm.restaurants import context_after, predict, shares
from wfst_lm.lm.structure import BOUNDARY, LEXICON, UNKNOWN, WORDS, Grammar
from wfst_lm.search.chart import BETWEEN_WORDS, MERGED, STAMP, Chart, add_edge, open_state
from wfst_lm.search.weights import Weights


class ForwardPass(NamedTuple):
    """The model, the chart and the weights of one forward pass."""

    grammar: Grammar
    chart: Chart
    weights: Weights
    best: bool
    """Keep the best path's mass (Viterbi) instead of the sum."""
    unknown_share: float
    """The unigrams' back-off weight."""
    token_share: float
    """One over the number of word tokens."""


def new_search(grammar: Grammar, chart: Chart, weights: Weights, best: bool) -> ForwardPass:
    weights, shared = Weights(*map(float, weights)), _shares(grammar.forest)
    return ForwardPass(grammar, chart, weights, best, *shared)


@lean_kernel
def _shares(forest: Forest) -> tuple[float, float]:
    return shares(forest, WORDS)[2], 1.0 / (forest.nodes[LEXICON].total_customers + 1)


@inlined
def anneal(search: ForwardPass, probability: float) -> float:
    """A probability raised to the inverse temperature."""
    power = search.weights.inverse_temperature
    return probability if power == 1.0 else probability**power


@inlined
def is_factored(search: ForwardPass) -> bool:
    """Whether P(unknown word | h) = backoff(h) · P(spelling), as without lengths or classes.

    Unknown words from different origins can then merge, so their length needs no limit.
    """
    return len(search.grammar.length_factors) == 0


@inlined
def _probe_cache(chart: Chart, node: int, symbol: int) -> tuple[Any, bool]:
    """Probe the cache of n-gram look-ups. Return the slot, and whether it is a hit."""
    slot = np.uint32((node * 59 + symbol) & (len(chart.memos) - 1))
    memo, question = chart.memos[slot], (np.int64(node) << 32) + symbol
    answered = memo.question == question and memo.stamp == chart.used[STAMP]
    memo.question, memo.stamp = question, chart.used[STAMP]
    return slot, answered


@inlined
def _spell(search: ForwardPass, context: int, symbol: int) -> tuple[float, int]:
    slot, answered = _probe_cache(search.chart, context, symbol)
    memo = search.chart.memos[slot]
    if not answered:
        memo.probability, memo.following = spell(search.grammar, context, symbol)
    return memo.probability, memo.following


@inlined
def _step_in_lexicon(search: ForwardPass, state: Any, symbol: int) -> Any:
    """Follow a symbol in the lexicon's trie. Return the cache slot that has the result."""
    slot, answered = _probe_cache(search.chart, state.key, symbol)
    if not answered:
        forest, memo = search.grammar.forest, search.chart.memos[slot]
        memo.prefix = find_child(forest, state.key, symbol)
        if memo.prefix != NONE:
            probability, memo.following = spell(search.grammar, state.spelling, symbol)
            memo.probability = max(state.spelled * probability, LEAST_SPELLING_PROBABILITY)
            node = forest.nodes[np.uint32(memo.prefix)]
            memo.successors, memo.tokens = node.children, node.total_customers
    return slot


@inlined
def extend_word(
    search: ForwardPass, previous: int, arc: int, symbol: int, factor: float, least: float
) -> float:
    """Extend a word by an arc's symbol. Return the new state's score, with look-ahead."""
    chart = search.chart
    state = chart.states[np.uint32(previous)]
    length = 0 if is_factored(search) else state.length + 1
    if length and length == len(search.grammar.length_factors):
        return 0.0
    mass, origin, resume = state.mass * factor, state.origin, NONE
    key, spelling, spelled, successors, likelihood = NONE, NONE, 1.0, np.uint64(0), 0.0
    if state.successors & filter_bit(symbol):
        memo = chart.memos[_step_in_lexicon(search, state, symbol)]
        if memo.prefix != NONE:
            key, spelling, spelled = memo.prefix, memo.following, memo.probability
            successors, likelihood = memo.successors, memo.tokens * search.token_share
    if key == NONE:
        if origin != MERGED and is_factored(search):
            resume, origin = chart.places[np.uint32(origin)].backoff, MERGED
            mass *= chart.states[np.uint32(resume)].mass
        mass *= anneal(search, state.spelled)
        if origin == MERGED and mass <= least:
            return 0.0
        probability, spelling = _spell(search, state.spelling, symbol)
        key, mass = spelling, mass * anneal(search, probability)
    missing = 1.0
    if origin != MERGED:
        # An estimate of the factors still missing: the histories, and the word's probability.
        likelihood += search.unknown_share * spelled
        missing = chart.places[np.uint32(origin)].total * anneal(search, likelihood)
    if mass * missing > least:
        target = open_state(chart, key, origin, length, 0)
        add_edge(chart, target, mass, previous, resume, arc, search.best)
        state = chart.states[np.uint32(target)]
        state.spelling, state.spelled, state.successors = spelling, spelled, successors
        state.lookahead = state.mass * missing
    return mass * missing


@inlined
def wait(search: ForwardPass, previous: int, arc: int, factor: float) -> None:
    """Follow an ε arc inside a word. The word may not end there, as it could have before."""
    chart = search.chart
    state = chart.states[previous]
    mass = state.mass * factor
    if state.key != LEXICON and mass > 0:
        target = open_state(chart, state.key, state.origin, state.length, 1)
        add_edge(chart, target, mass, previous, NONE, arc, search.best)
        waiting = chart.states[target]
        waiting.spelling, waiting.spelled = state.spelling, state.spelled
        waiting.successors = state.successors
        waiting.lookahead = state.lookahead / state.mass * waiting.mass


@inlined
def _ending(search: ForwardPass, state: Any) -> Any:
    """A memo of a known word's unigram probability and history, or of P(BOUNDARY) otherwise."""
    slot, answered = _probe_cache(search.chart, state.key, BOUNDARY)
    if not answered:
        grammar, memo = search.grammar, search.chart.memos[slot]
        memo.probability = spell(grammar, state.spelling, BOUNDARY)[0]
        in_lexicon = state.key != state.spelling
        memo.tokens = grammar.forest.nodes[np.uint32(state.key)].customers if in_lexicon else 0
        if memo.tokens and is_factored(search):
            base = state.spelled * memo.probability * base_share(grammar, 0)
            memo.probability, memo.following = predict(grammar.forest, WORDS, state.key, base)
    return slot


@inlined
def end_word(search: ForwardPass, previous: int, least: float) -> float:
    """Finish a word after each history at its origin: α(h′) += α(h) · mass · P(w | h).

    Edges no heavier than `least` may be left out. Return the heaviest.
    """
    chart = search.chart
    state = chart.states[np.uint32(previous)]
    memo = chart.memos[_ending(search, state)]
    if memo.tokens and is_factored(search):
        return _end_known_word(search, previous, memo.probability, memo.following, least)
    base = state.spelled * memo.probability * base_share(search.grammar, state.length)
    if not is_factored(search):
        _end_with_class_and_length(search, previous, state.key if memo.tokens else UNKNOWN, base)
        return 0.0
    mass, resume = state.mass * anneal(search, base), NONE
    if state.origin != MERGED:
        resume = chart.places[np.uint32(state.origin)].backoff
        mass *= chart.states[np.uint32(resume)].mass
    if mass > least:
        target = open_state(chart, WORDS, BETWEEN_WORDS, 0, 0)
        add_edge(chart, target, mass, previous, resume, NONE, search.best)
    return mass


@inlined
def _end_known_word(
    search: ForwardPass, previous: int, unigram: float, after_unigram: int, least: float
) -> float:
    chart = search.chart
    state = chart.states[np.uint32(previous)]
    word, origin, heaviest = state.key, chart.places[np.uint32(state.origin)], 0.0
    for survivor in range(origin.ready, origin.stop):
        resume = chart.survivors[np.uint32(survivor)]
        before = chart.states[np.uint32(resume)]
        probability, history = before.spelled * unigram, after_unigram
        if before.successors & filter_bit(word):
            probability, history = _above_unigram(search, before.key, word, unigram, history)
        mass = before.mass * state.mass * anneal(search, probability)
        heaviest = max(heaviest, mass)
        if mass > least:
            target = open_state(chart, history, BETWEEN_WORDS, 0, 0)
            add_edge(chart, target, mass, previous, resume, NONE, search.best)
    return heaviest


@inlined
def _above_unigram(
    search: ForwardPass, context: int, word: int, unigram: float, after_unigram: int
) -> tuple[float, int]:
    """`predict`, given its answer for the empty context."""
    forest, probability, weight, history = search.grammar.forest, 0.0, 1.0, NONE
    while context != WORDS:
        each, discount, backoff = shares(forest, context)
        dish = find_child(forest, context, word)
        if dish != NONE:
            node = forest.nodes[np.uint32(dish)]
            probability += weight * each * (node.customers - discount * node.tables)
            history = context_after(forest, dish) if history == NONE else history
        weight *= backoff
        context = forest.nodes[np.uint32(context)].suffix
    return probability + weight * unigram, after_unigram if history == NONE else history


@inlined
def describe_history(search: ForwardPass, state: Any) -> None:
    """Cache a history's back-off weight, and a filter of the words that follow it."""
    forest, context = search.grammar.forest, state.key
    state.spelled, state.successors = 1.0, 0
    while context != WORDS:
        restaurant = forest.nodes[np.uint32(context)]
        state.spelled *= shares(forest, context)[2]
        state.successors, context = restaurant.children, restaurant.suffix


@lean_kernel
def _end_with_class_and_length(search: ForwardPass, previous: int, word: int, base: float) -> None:
    grammar, chart = search.grammar, search.chart
    state = chart.states[previous]
    origin, length = chart.places[state.origin], state.length if grammar.has_length_bigram else 0
    for survivor in range(origin.ready, origin.stop):
        resume = chart.survivors[survivor]
        before = chart.states[resume]
        for word_class in range(grammar.classes):
            probability, history = predict_word(grammar, before.key, word, word_class, base)
            probability *= predict_class(grammar, before.tag, word_class)
            probability *= predict_length(grammar, before.length, length, word_class)
            mass = before.mass * state.mass * anneal(search, probability)
            target = open_state(chart, history, BETWEEN_WORDS, length, word_class)
            add_edge(chart, target, mass, previous, resume, NONE, search.best)
