"""Ancestral sampling of utterances from the nested model, with its counts held fixed.

A word is drawn from the customers of its history's restaurants or, with the weight that those
leave to the base distribution, spelled out by the spelling model.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.compiled import lean_kernel
from wfst_lm.lattice.paths import STEP, Steps
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.lm.dice import Dice, new_dice, uniform
from wfst_lm.lm.lengths import spelling_lengths
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.predictive import (
    find_word,
    first_class,
    first_history,
    predict_class,
    predict_end,
    predict_length,
    predict_word,
    spell,
)
from wfst_lm.lm.structure import BOUNDARY, END_SHARE, INITIALS, Grammar

_FULL = -1
"""Stands for a length when the buffer is too short."""


class _Choices(NamedTuple):
    words: Indices
    """The lexicon's nodes. The commonest come first, so that a draw seldom looks at many."""
    allowed: NDArray[np.bool_]
    """The symbols that a new word may have."""
    lengths: Floats
    """The cumulative distribution of a new word's length. Empty if lengths have no limit."""


def generate(
    model: NestedModel, count: int, generator: np.random.Generator, spelled: Indices | None = None
) -> list[Steps]:
    """Draw utterances. New words are `spelled` with those symbols alone, or else with any."""
    grammar, words, symbols = (
        model.grammar,
        model.word_nodes(),
        np.arange(model.structure.alphabet_size),
    )
    lengths = grammar.length_factors
    if len(lengths):
        lengths = np.cumsum(lengths * spelling_lengths(grammar, len(lengths) - 1))
    choices = _Choices(
        words[np.argsort(-grammar.forest.nodes["customers"][words], kind="stable")],
        np.isin(symbols, symbols if spelled is None else spelled),
        lengths,
    )
    utterances, buffer = [], np.zeros(1024, STEP)
    for _ in range(count):
        dice = new_dice(generator)
        while (length := _draw_utterance(grammar, choices, dice.copy(), buffer)) == _FULL:
            buffer = np.zeros(2 * len(buffer), STEP)
        utterances.append(steps := buffer[:length].copy())
        steps["begin"] = steps["end"] = np.nan
    return utterances


@lean_kernel
def _draw_utterance(grammar: Grammar, choices: _Choices, dice: Dice, out: Steps) -> int:
    history, word_class, length, size = first_history(grammar), first_class(grammar), 0, 0
    while uniform(dice) >= predict_end(grammar, history, word_class):
        word_class, previous_length = _draw_class(grammar, word_class, dice), length
        # A bigram of lengths multiplies the word's probability, so it accepts or rejects the word.
        while True:
            length = _draw_word(grammar, choices, history, word_class, dice, out[size:])
            if length == _FULL:
                return _FULL
            if uniform(dice) < predict_length(grammar, previous_length, length, word_class):
                break
        word = find_word(grammar.forest, out[size : size + length])
        history = predict_word(grammar, history, word, word_class, 0.0)[1]
        for step in range(size, size + length):
            out[step].closes = word_class + 1 if step == size + length - 1 else 0
        size += length
    return size


@lean_kernel
def _draw_class(grammar: Grammar, previous: int, dice: Dice) -> int:
    """The next word's class, given that the utterance goes on."""
    if grammar.classes == 1:
        return 0
    rest = uniform(dice) * (1.0 - predict_class(grammar, previous, grammar.classes))
    for word_class in range(grammar.classes - 1):
        rest -= predict_class(grammar, previous, word_class)
        if rest < 0:
            return word_class
    return grammar.classes - 1


@lean_kernel
def _draw_word(
    grammar: Grammar, choices: _Choices, history: int, word_class: int, dice: Dice, out: Steps
) -> int:
    """Write the symbols of the next word, given that there is one, and return their number."""
    ending = (
        predict_word(grammar, history, BOUNDARY, 0, END_SHARE)[0] if grammar.classes == 1 else 0
    )
    rest, nodes = uniform(dice) * (1.0 - ending), grammar.forest.nodes
    for word in choices.words:
        rest -= predict_word(grammar, history, word, word_class, 0.0)[0]
        if rest < 0:
            length, prefix = nodes[word].depth, word
            if length > len(out):
                return _FULL
            for step in range(length - 1, -1, -1):
                out[step].symbol, prefix = nodes[prefix].symbol, nodes[prefix].parent
            return length
    wanted = 0
    if len(choices.lengths):
        rest = uniform(dice) * choices.lengths[-1]
        while choices.lengths[wanted] <= rest:
            wanted += 1
    while True:
        length = _draw_spelling(grammar, choices.allowed, dice, out)
        if length == _FULL or (length and wanted in (0, length)):
            return length


@lean_kernel
def _draw_spelling(grammar: Grammar, allowed: NDArray[np.bool_], dice: Dice, out: Steps) -> int:
    """Write a spelling, and return its length, or 0 if it has a symbol that is not allowed."""
    context = INITIALS
    for length in range(len(out)):
        rest, drawn = uniform(dice), BOUNDARY
        for symbol in range(grammar.alphabet_size):
            probability, following = spell(grammar, context, symbol)
            rest -= probability
            if rest < 0:
                drawn, context = symbol, following
                break
        if drawn == BOUNDARY or not allowed[drawn]:
            return length if drawn == BOUNDARY else 0
        out[length].symbol = drawn
    return _FULL
