"""The nested model's predictive probabilities, which are the arc weights of GH.

The counts are held fixed, as in Neubig et al. (2012), equation 17. A word is its node in the
lexicon. A history is the longest known word context; with classes, where each class has its own
contexts, it is the previous word.
"""

import math

from wfst_lm.compiled import inlined, lean_kernel
from wfst_lm.lattice.paths import Steps
from wfst_lm.lm.forest import NONE, Forest, find_child
from wfst_lm.lm.restaurants import context_after, predict
from wfst_lm.lm.structure import (
    BOUNDARY,
    CLASSES,
    END_SHARE,
    INITIALS,
    LEXICON,
    SPELLING,
    UNKNOWN,
    WORDS,
    Grammar,
)

LEAST_SPELLING_PROBABILITY = 1e-200
"""Keeps the spelling of a known word hundreds of symbols long from underflowing."""


@inlined
def symbol_base(grammar: Grammar, context: int) -> float:
    """The uniform base distribution of symbols, in which no word can end at its start."""
    return 1.0 / (grammar.alphabet_size + (context != INITIALS))


@inlined
def spell(grammar: Grammar, context: int, symbol: int) -> tuple[float, int]:
    """P(symbol | context) under the spelling model H, and H's next state."""
    forest = grammar.forest
    probability, following = predict(forest, context, symbol, symbol_base(grammar, context))
    if following == INITIALS:
        following = context_after(forest, _child_or_root(forest, SPELLING, symbol))
    return probability, following


@inlined
def base_share(grammar: Grammar, length: int) -> float:
    """The factor from P_H(spelling) to the word's base probability, by the word's length."""
    share = 1.0 - END_SHARE if grammar.classes == 1 else 1.0
    if len(grammar.length_factors) == 0:
        return share
    return share * grammar.length_factors[length] if length < len(grammar.length_factors) else 0.0


@inlined
def _child_or_root(forest: Forest, root: int, symbol: int) -> int:
    child = find_child(forest, root, symbol)
    return root if child == NONE else child


@inlined
def first_history(grammar: Grammar) -> int:
    """The history at the start of an utterance."""
    if grammar.classes > 1:
        return BOUNDARY
    return context_after(grammar.forest, _child_or_root(grammar.forest, WORDS, BOUNDARY))


@inlined
def first_class(grammar: Grammar) -> int:
    """The class before the first word and after the last."""
    return grammar.classes if grammar.classes > 1 else 0


@inlined
def predict_word(
    grammar: Grammar, history: int, word: int, word_class: int, base: float
) -> tuple[float, int]:
    """P(word | history, class), and the history that follows."""
    forest, context = grammar.forest, history
    if grammar.classes > 1:
        context = context_after(forest, _child_or_root(forest, WORDS + word_class, history))
    probability, following = predict(forest, context, word, base)
    if grammar.classes > 1:
        following = word if grammar.order > 1 else UNKNOWN
    return probability, following


@lean_kernel
def _predict_bigram(forest: Forest, root: int, previous: int, symbol: int, choices: int) -> float:
    return predict(forest, _child_or_root(forest, root, previous), symbol, 1.0 / choices)[0]


@inlined
def predict_class(grammar: Grammar, previous: int, word_class: int) -> float:
    """P(class | previous class), or 1 in a model without classes."""
    if grammar.classes == 1:
        return 1.0
    return _predict_bigram(grammar.forest, CLASSES, previous, word_class, grammar.classes + 1)


@inlined
def length_root(grammar: Grammar, word_class: int) -> int:
    return WORDS + grammar.classes + word_class


@inlined
def predict_length(grammar: Grammar, previous: int, length: int, word_class: int) -> float:
    """P(length | previous length, class), or 1 in a model without a length bigram."""
    if not grammar.has_length_bigram:
        return 1.0
    root, choices = length_root(grammar, word_class), len(grammar.length_factors) - 1
    return _predict_bigram(grammar.forest, root, previous, length, choices)


@inlined
def predict_end(grammar: Grammar, history: int, word_class: int) -> float:
    """The probability that the utterance ends here."""
    if grammar.classes > 1:
        return predict_class(grammar, word_class, grammar.classes)
    return predict(grammar.forest, history, BOUNDARY, END_SHARE)[0]


@inlined
def word_end(steps: Steps, start: int) -> int:
    """One past the last step of the word that begins at `start`."""
    while steps[start].closes == 0:
        start += 1
    return start + 1


@inlined
def find_word(forest: Forest, spelling: Steps) -> int:
    """A spelling's node in the lexicon, or `UNKNOWN` if it has no token."""
    word = LEXICON
    for index in range(len(spelling)):
        word = find_child(forest, word, spelling[index].symbol)
        if word == NONE:
            return UNKNOWN
    return word if forest.nodes[word].customers else UNKNOWN


@lean_kernel
def spelling_probability(grammar: Grammar, spelling: Steps) -> tuple[float, float]:
    """P_H(spelling) as (p, r), where the probability is p · exp(r) and p cannot underflow."""
    probability, remainder, context = 1.0, 0.0, INITIALS
    for index in range(len(spelling) + 1):
        symbol = spelling[index].symbol if index < len(spelling) else BOUNDARY
        factor, context = spell(grammar, context, symbol)
        probability *= factor
        if probability < LEAST_SPELLING_PROBABILITY:
            remainder += math.log(probability / LEAST_SPELLING_PROBABILITY)
            probability = LEAST_SPELLING_PROBABILITY
    return probability, remainder


@lean_kernel
def score_path(grammar: Grammar, steps: Steps) -> float:
    """The log probability of one utterance's words."""
    history, previous_class, previous_length = first_history(grammar), first_class(grammar), 0
    total, start = 0.0, 0
    while start < len(steps):
        spelling = steps[start : word_end(steps, start)]
        length, word_class = len(spelling), spelling[-1].closes - 1
        word = find_word(grammar.forest, spelling)
        spelled, remainder = spelling_probability(grammar, spelling)
        base = spelled * base_share(grammar, length)
        probability, history = predict_word(grammar, history, word, word_class, base)
        probability *= predict_class(grammar, previous_class, word_class)
        probability *= predict_length(grammar, previous_length, length, word_class)
        total += math.log(probability) + (remainder if word == UNKNOWN else 0.0)
        previous_class, previous_length, start = word_class, length, start + length
    return total + math.log(predict_end(grammar, history, previous_class))
