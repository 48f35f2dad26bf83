"""A nested model's probabilities tabulated in plain arrays, from which GH is built."""

from typing import NamedTuple

import numpy as np

from wfst_lm.compiled import lean_kernel
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.lm.automaton import Automaton, automaton, spelling_automaton
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.predictive import (
    LEAST_SPELLING_PROBABILITY,
    base_share,
    predict_class,
    predict_length,
    spell,
)
from wfst_lm.lm.structure import BOUNDARY, END_SHARE, INITIALS, LEXICON, WORDS, Grammar


class Prefixes(NamedTuple):
    """The lexicon's trie, as the spelling model sees it."""

    probability: Floats
    """P(the prefix's last symbol | the others)."""
    context: Indices
    """The spelling model's context after the prefix."""
    base: Floats
    """The base probability of the prefix as a whole word."""


class Factors(NamedTuple):
    """What a word's probability is multiplied by. Each is 1 in a model without it."""

    base_share: Floats
    """By length; a single number when lengths have no limit."""
    word_class: Floats
    """By previous class and class. The last of each is the utterance's edge."""
    length: Floats
    """By class, previous length and length."""


class ModelCounts(NamedTuple):
    words: Automaton
    spelling: Automaton
    prefixes: Prefixes
    factors: Factors


def take_snapshot(model: NestedModel) -> ModelCounts:
    grammar, nodes = model.grammar, model.grammar.forest.nodes
    prefixes = Prefixes(np.ones(len(nodes)), np.full(len(nodes), INITIALS), np.ones(len(nodes)))
    trie = np.flatnonzero((nodes["level"] == LEXICON) & (nodes["depth"] > 0))
    _spell_prefixes(grammar, trie[np.argsort(nodes["depth"][trie])], prefixes)

    lengths, classes = model.structure.max_word_length + 1, grammar.classes
    factors = Factors(
        np.ones(lengths), np.ones((classes + 1, classes + 1)), np.ones((classes, lengths, lengths))
    )
    _tabulate(grammar, factors)

    def base(ngrams: Indices) -> Floats:
        words = nodes["symbol"][ngrams]
        return np.where(words == BOUNDARY, END_SHARE, prefixes.base[words])

    words = automaton(grammar.forest, tuple(range(WORDS, WORDS + classes)), base)
    return ModelCounts(words, spelling_automaton(grammar), prefixes, factors)


@lean_kernel
def _spell_prefixes(grammar: Grammar, shortest_first: Indices, prefixes: Prefixes) -> None:
    # base(w) = Π P(w_i | w_<i) · P(end | w) · share(|w|)
    probability, context, base = prefixes
    for prefix in shortest_first:
        node = grammar.forest.nodes[prefix]
        probability[prefix], context[prefix] = spell(grammar, context[node.parent], node.symbol)
        base[prefix] = max(base[node.parent] * probability[prefix], LEAST_SPELLING_PROBABILITY)
    for prefix in shortest_first:
        base[prefix] *= spell(grammar, context[prefix], BOUNDARY)[0]
        base[prefix] *= base_share(grammar, grammar.forest.nodes[prefix].depth)


@lean_kernel
def _tabulate(grammar: Grammar, factors: Factors) -> None:
    for previous in range(grammar.classes + 1):
        for word_class in range(grammar.classes + 1):
            factors.word_class[previous, word_class] = predict_class(grammar, previous, word_class)
    for length in range(len(factors.base_share)):
        factors.base_share[length] = base_share(grammar, length)
        for word_class in range(grammar.classes):
            for previous in range(len(factors.base_share)):
                factor = predict_length(grammar, previous, length, word_class)
                factors.length[word_class, previous, length] = factor
