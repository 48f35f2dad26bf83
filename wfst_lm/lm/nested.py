"""The nested Pitman-Yor language model: a word n-gram whose base is a spelling n-gram.

It follows Neubig et al. (2012), sections 2.3 and 3. The variants with a length bigram and with word
classes follow Takeda and Komatani (2017), sections 4.1 and 2.3.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.lattice.paths import STEP, Paths, Steps
from wfst_lm.lattice.record import Indices, Labels
from wfst_lm.lm.counting import (
    add_known_word,
    add_ngrams,
    add_uncounted_word,
    new_recount,
    recount_paths,
)
from wfst_lm.lm.dice import new_dice
from wfst_lm.lm.forest import Forest, has_room, with_room
from wfst_lm.lm.hyperparameters import resample_hyperparameters, seating_log_probability
from wfst_lm.lm.lengths import base_draw_lengths, length_factors, sample_poisson_mean
from wfst_lm.lm.predictive import score_path
from wfst_lm.lm.storage import forest_state, restore_forest, word_levels
from wfst_lm.lm.structure import (
    BOUNDARY,
    CLASSES,
    END_SHARE,
    INITIALS,
    LEXICON,
    SPELLING,
    WORDS,
    Structure,
    empty_grammar,
)


class NestedModel:
    """The word model G and the spelling model H, with the table assignments of both."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.grammar = empty_grammar(structure)
        self._fixed: dict[tuple[str, int], float] = {}
        self._refresh_lengths(poisson_mean=4.0)

    @classmethod
    def from_state(cls, structure: Structure, state: Mapping[str, NDArray[Any]]) -> "NestedModel":
        """Restore a model from the arrays that `state` returned."""
        model = cls(structure)
        factors = np.array(state["length_factors"], np.float64)
        if factors.shape != model.grammar.length_factors.shape:
            raise InputError("the saved model's word lengths do not fit its settings")
        forest = restore_forest(model.grammar, state)
        model.grammar = model.grammar._replace(forest=forest, length_factors=factors)
        return model

    def state(self) -> dict[str, NDArray[Any]]:
        """The model as plain arrays, in an order that depends only on its counts."""
        return {**forest_state(self.grammar), "length_factors": self.grammar.length_factors}

    def copy(self) -> "NestedModel":
        """An independent copy of the counts and the parameters."""
        twin = object.__new__(NestedModel)
        twin.structure, twin._fixed = self.structure, self._fixed
        forest = Forest._make(array.copy() for array in self.grammar.forest)
        twin.grammar = self.grammar._replace(forest=forest)
        return twin

    def add(
        self, paths: Paths, utterances: Indices, generator: Generator, *, weigh: bool = True
    ) -> float:
        """Seat these utterances' words.

        With `weigh`, return their log probability given all the other counts.
        """
        return self._recount(paths, utterances, 1, weigh, generator)

    def remove(
        self, paths: Paths, utterances: Indices, generator: Generator, *, weigh: bool = True
    ) -> float:
        """Unseat utterances that have these very paths. Return what `add` would have."""
        return self._recount(paths, utterances, -1, weigh, generator)

    def add_word(self, symbols: Labels, count: int, generator: Generator) -> None:
        """Seat `count` tokens of a word in the unigram restaurant."""
        spelling = np.zeros(len(symbols), STEP)
        spelling["symbol"] = symbols
        job = new_recount(1, False, new_dice(generator), len(symbols), 1)
        for token in range(count):
            self._reserve(len(symbols))
            add_known_word(self.grammar, spelling, token % self.structure.classes, job)

    def add_ngrams(self, words: Paths, offsets: Indices, generator: Generator) -> None:
        """Count n-grams that lie between `offsets`. An empty word is the edge of an utterance."""
        longest, done = int(words.lengths.max(initial=0)) * self.structure.order, 0
        job = new_recount(1, False, new_dice(generator), longest, len(offsets))
        while done < len(offsets) - 1:
            room = self._reserve(longest)
            done = add_ngrams(self.grammar, words, offsets, done, job, room)

    def with_words(
        self, spellings: Iterable[tuple[int, ...]]
    ) -> tuple["NestedModel", dict[int, tuple[int, ...]]]:
        """A read-only copy whose lexicon also has these words, with no counts; and that lexicon."""
        twin, lexicon, limit = self.copy(), self.lexicon(), self.structure.max_word_length
        for symbols in sorted(set(spellings).difference(lexicon.values())):
            if not limit or len(symbols) <= limit:
                spelling = np.zeros(len(symbols), STEP)
                spelling["symbol"] = symbols
                twin._reserve(len(symbols))
                lexicon[add_uncounted_word(twin.grammar, spelling)] = symbols
        return twin, lexicon

    def resample(self, generator: Generator) -> None:
        """Sample the Pitman-Yor hyperparameters, and the Poisson mean if there is one."""
        resample_hyperparameters(self.grammar.forest, generator)
        self._restore_fixed()
        if self.structure.max_word_length:
            self._refresh_lengths(sample_poisson_mean(self.grammar, generator))

    def fix(self, level: int, **parameters: float | None) -> None:
        """Hold a level's `discount` or `strength` at a value, or with None let it be sampled."""
        given = self._fixed | {(name, level): value for name, value in parameters.items()}
        self._fixed = {key: value for key, value in given.items() if value is not None}
        self._restore_fixed()

    def _restore_fixed(self) -> None:
        # The two are independent given the auxiliary variables, so the other's draw stays valid.
        for (name, level), value in self._fixed.items():
            self.grammar.forest.levels[name][level] = value

    def levels(self) -> dict[tuple[str, int], int]:
        """The level of the forest that holds each n-gram order of words and of spellings.

        A word's first symbol has restaurants of its own, which are the order 0 of spellings.
        """
        roots, structure = self.grammar.forest.nodes["level"], self.structure
        orders = {"words": structure.order, "spelling": structure.longest_spelling_ngram}
        first = {"words": roots[WORDS], "spelling": roots[SPELLING]}
        levels = {(x, n + 1): int(first[x]) + n for x in orders for n in range(orders[x])}
        return levels | {("spelling", 0): int(roots[INITIALS])}

    def score(self, steps: Steps) -> float:
        """The log probability of one utterance's words, with the counts held fixed."""
        return score_path(self.grammar, steps)

    def log_probability(self) -> float:
        """The joint log probability of all the counted words and their seating."""
        grammar = self.grammar
        size, classes = grammar.alphabet_size, grammar.classes
        draws = grammar.forest.nodes["total_tables"][: WORDS + 2 * classes]
        total = seating_log_probability(grammar.forest)
        total -= draws[INITIALS] * math.log(size) + draws[SPELLING] * math.log(size + 1)
        total -= draws[CLASSES] * math.log(classes + 1)
        if classes == 1:
            nodes = grammar.forest.nodes
            ends = nodes["tables"][(nodes["parent"] == WORDS) & (nodes["symbol"] == BOUNDARY)].sum()
            total += ends * math.log(END_SHARE) + (draws[WORDS] - ends) * math.log(1 - END_SHARE)
        if limit := self.structure.max_word_length:
            total += base_draw_lengths(grammar)[1:] @ np.log(grammar.length_factors[1:])
            total -= draws[WORDS + classes :].sum() * math.log(limit)
        return float(total)

    def lexicon(self) -> dict[int, tuple[int, ...]]:
        """The spelling of each word, by its node."""
        nodes = self.grammar.forest.nodes
        parents, symbols = nodes["parent"].tolist(), nodes["symbol"].tolist()
        spellings = {}
        for word in self.word_nodes().tolist():
            backwards, prefix = [], word
            while prefix != LEXICON:
                backwards.append(symbols[prefix])
                prefix = parents[prefix]
            spellings[word] = tuple(reversed(backwards))
        return spellings

    def vocabulary_size(self) -> int:
        """The number of word types that have a token."""
        return len(self.word_nodes())

    def ngram_counts(self) -> tuple[int, int]:
        """The numbers of distinct word n-grams and of spelling n-grams, over all orders."""
        nodes = self.grammar.forest.nodes
        levels = nodes["level"][nodes["customers"] + nodes["skips"] > 0]
        spelling = (levels > LEXICON) & (levels < nodes[INITIALS]["level"])
        return int(np.isin(levels, word_levels(self.grammar)).sum()), int(spelling.sum())

    def word_nodes(self) -> Indices:
        """The lexicon's nodes that are words with a token."""
        nodes = self.grammar.forest.nodes
        return np.flatnonzero((nodes["level"] == LEXICON) & (nodes["customers"] > 0))

    def _recount(
        self, paths: Paths, utterances: Indices, change: int, weigh: bool, generator: Generator
    ) -> float:
        longest = int(paths.lengths[utterances].max(initial=0))
        job = new_recount(change, weigh, new_dice(generator), longest, len(utterances))
        waiting, total = np.ascontiguousarray(utterances[::change], np.int64), 0.0
        while len(waiting):
            room = self._reserve(longest)
            done, total = recount_paths(self.grammar, paths, waiting, job, room, total)
            waiting = waiting[done:]
        return total

    def _reserve(self, symbols: int) -> int:
        """Grow the forest to take one utterance, and return the nodes that it may need.

        At worst, each symbol is a word with a class and a length.
        """
        room = (2 * self.structure.longest_spelling_ngram + self.structure.order + 10) * (
            symbols + 1
        )
        if not has_room(self.grammar.forest, room):
            self.grammar = self.grammar._replace(forest=with_room(self.grammar.forest, room))
        return room

    def _refresh_lengths(self, poisson_mean: float) -> None:
        if self.structure.max_word_length:
            mean = poisson_mean if self.structure.length_model == "poisson" else None
            self.grammar = self.grammar._replace(length_factors=length_factors(self.grammar, mean))
