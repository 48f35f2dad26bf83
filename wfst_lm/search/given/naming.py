"""From decoded strings of symbols to a recogniser's ordinary words, by Viterbi search.

Each string has candidates: the words that are pronounced so and, for a string from a lattice that
is no word, those that it may be a mishearing of. The user's n-gram model chooses among them.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from wfst_lm.formats.language_models.arpa import BEGIN, END, LOG10_ZERO, UNKNOWN, Ngram
from wfst_lm.lattice.words import Segmentation, Spelling, Word
from wfst_lm.search.given.spellings import names_of
from wfst_lm.search.given.vocabulary import Vocabulary

_EDIT = 4.0
_SPELLED_SYMBOL = 2.8
"""Nats: for each symbol that was misheard, and for each symbol of a new word."""
_SYMBOLS_AN_EDIT = 2
_MOST_CANDIDATES = 20
_LISTED_USES = 0.1
"""A word of the dictionary that the model lacks counts as if it had recurred so often."""

Candidates = dict[str, float]
"""Words, each with the cost in nats of its being heard as one string."""


class Namer:
    """Gives words their ordinary names.

    `found` counts the strings of the lattices that were learned from. Without it, no string is
    taken for a mishearing.
    """

    def __init__(self, vocabulary: Vocabulary, found: Counter[Spelling] | None = None) -> None:
        self._vocabulary, self._found = vocabulary, found
        self._history = max(len(vocabulary.ngrams.counts()) - 1, 1)
        self._modelled, self._listed = (defaultdict[Spelling, Candidates](dict) for _ in range(2))
        for word, variants in vocabulary.spellings.items():
            homophones = self._modelled if word in vocabulary.modelled else self._listed
            for spelling, cost in variants.items():
                homophones[spelling][word] = cost
        self._candidates: dict[Spelling, Candidates] = dict(self._modelled)

    def named(self, segmentation: Segmentation) -> Segmentation:
        return {name: self._named(words) for name, words in segmentation.items()}

    def _named(self, words: Sequence[Word]) -> list[Word]:
        """A path is its cost and a linked list of its choices."""
        ngrams = self._vocabulary.ngrams
        paths: dict[Ngram, tuple[float, Any]] = {(BEGIN,): (0.0, ())}
        for candidates in (*(self._candidates_for(word.symbols) for word in words), {END: 0.0}):
            longer: dict[Ngram, tuple[float, Any]] = {}
            for history, (cost, earlier) in paths.items():
                for choice, own in candidates.items():
                    token = choice if (choice,) in ngrams.ngrams else UNKNOWN
                    # A new word's own cost is all of it, since few models weigh <unk> well.
                    step = 0 if token == UNKNOWN else ngrams.log10_probability(history, token)
                    total = cost + own - math.log(10) * max(step, LOG10_ZERO)
                    state = (*history, token)[-self._history :]
                    if state not in longer or total < longer[state][0]:
                        longer[state] = total, (earlier, choice)
            paths = longer
        choices, named = min(paths.values(), key=lambda path: path[0])[1][0], []
        for word in reversed(words):
            choices, choice = choices
            named.append(replace(word, name=names_of([(choice, word.symbols)]).get(word.symbols)))
        return named[::-1]

    def _candidates_for(self, heard: Spelling) -> Candidates:
        if heard not in self._candidates:
            new = self._listed.get(heard) or {UNKNOWN: 0.0}
            self._candidates[heard] = new if self._found is None else self._doubted(heard, new)
        return self._candidates[heard]

    def _doubted(self, heard: Spelling, new: Candidates) -> Candidates:
        """A string is likelier to be a new word the more often it recurs, or if it is listed."""
        assert self._found is not None
        spelled = math.exp(-min(_SPELLED_SYMBOL * (len(heard) + 1), 500))
        uses = max(self._found[heard] - 1, 0) + _LISTED_USES * (UNKNOWN not in new)
        cost = -math.log(spelled + uses / self._tokens)
        candidates = {word: cost + own for word, own in new.items()}
        near = process.extract(
            heard,
            self._spellings,
            scorer=Levenshtein.distance,
            score_cutoff=max(len(heard) // _SYMBOLS_AN_EDIT, 1),
            limit=_MOST_CANDIDATES,
        )
        for spelling, edits, _ in reversed(near):
            candidates |= {x: y + _EDIT * edits for x, y in self._modelled[spelling].items()}
        return candidates

    @cached_property
    def _tokens(self) -> int:
        return max(sum((self._found or {}).values()), 1)

    @cached_property
    def _spellings(self) -> list[Spelling]:
        """The commonest words come first, and so win among those that are equally near."""
        unigrams = self._vocabulary.ngrams.ngrams
        return sorted(
            self._modelled, key=lambda x: -max(unigrams[y,][0] for y in self._modelled[x])
        )
