"""The nested model's configuration, and the layout of its trees in the forest."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from wfst_lm.lattice.record import Floats
from wfst_lm.lm.forest import LEVEL, Forest, new_forest

# The roots. Each class has a word tree from WORDS on, and after those a length tree.
LEXICON, INITIALS, SPELLING, CLASSES, WORDS = range(5)

BOUNDARY = -1
"""The symbol that ends a spelling, and the word that starts and ends an utterance."""
UNKNOWN = -2
"""Any word outside the lexicon."""
VARIABLE_ORDER = 0
LONGEST_VARIABLE_ORDER = 8
END_SHARE = 0.1
"""The base probability that an utterance ends. Spellings share the rest."""


@dataclass(frozen=True)
class Structure:
    """The orders and the variant of a nested model."""

    alphabet_size: int
    order: int = 2
    spelling_order: int = 3
    classes: int = 1
    length_model: Literal["none", "poisson", "bigram"] = "none"
    max_word_length: int = 0
    """0 for no limit. Classes and length models need one."""

    @property
    def longest_spelling_ngram(self) -> int:
        variable = self.spelling_order == VARIABLE_ORDER
        return LONGEST_VARIABLE_ORDER if variable else self.spelling_order


class Grammar(NamedTuple):
    """A nested model as Numba kernels take it."""

    forest: Forest
    length_factors: Floats
    """What multiplies a spelling's probability, by length. Empty when lengths have no limit."""
    alphabet_size: int
    order: int
    classes: int
    has_length_bigram: bool


def empty_grammar(structure: Structure) -> Grammar:
    """A model with no counts, whose every order starts at d = 0.5 and θ = 2."""
    levels: list[Any] = []

    def add_levels(order: int, skip_prior: float = 0.0) -> int:
        first = len(levels)
        for depth in range(order + 1):
            prior = skip_prior if depth else 0.0
            levels.append((0.5, 2.0, prior, first + depth + 1, depth == 0, depth == order))
        return first

    longest = structure.longest_spelling_ngram
    levels.append((0.0, 0.0, 0.0, 0, False, False))
    spelling = add_levels(longest, float(structure.spelling_order == VARIABLE_ORDER))
    # First symbols have a base of their own, without BOUNDARY: no word is empty.
    initials = len(levels)
    levels.append((0.5, 2.0, 0.0, spelling + min(2, longest), True, False))
    classes, words, lengths = add_levels(2), add_levels(structure.order), add_levels(2)
    roots = [0, initials, spelling, classes]
    roots += [words] * structure.classes + [lengths] * structure.classes
    forest = new_forest(np.array(levels, LEVEL), roots)
    forest.nodes["suffix"][INITIALS] = SPELLING
    limit = structure.max_word_length
    return Grammar(
        forest,
        np.ones(limit + 1 if limit else 0),
        structure.alphabet_size,
        structure.order,
        structure.classes,
        structure.length_model == "bigram",
    )
