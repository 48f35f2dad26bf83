"""A recogniser's own words: its n-gram model and its dictionary, which name what is decoded."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from wfst_lm.annotations.saved import refusing_damage
from wfst_lm.formats.files.access import blame
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.language_models.arpa import (
    BEGIN,
    END,
    LOG10_ZERO,
    UNKNOWN,
    BackoffModel,
    Ngram,
    read_arpa,
    write_arpa,
)
from wfst_lm.formats.text.pronunciations import Pronunciations
from wfst_lm.lattice.words import Segmentation, Spelling, Word
from wfst_lm.search.given.arpa_model import read_ngrams
from wfst_lm.search.given.spellings import Speller, names_of

_NGRAMS, _SPELLINGS = "given.arpa", "given-words.json"


@dataclass(frozen=True, eq=False)
class Vocabulary:
    ngrams: BackoffModel
    spellings: Pronunciations
    """Of the model's words, and of any others in the dictionary."""

    @classmethod
    def read(cls, arpa: Path, speller: Speller, encoding: str | None) -> Self:
        ngrams = read_ngrams(arpa, encoding)
        return cls.of(ngrams, speller.spell(ngrams.words(), arpa), speller)

    @classmethod
    def of(cls, ngrams: BackoffModel, spellings: Pronunciations, speller: Speller) -> Self:
        """`spellings` are those of the model's words, whose case may not be the dictionary's."""
        listed = set(map(str.casefold, spellings))
        others = {x: y for x, y in speller.pronunciations.items() if x.casefold() not in listed}
        return cls(ngrams, others | spellings)

    def save(self, folder: Path) -> None:
        write_arpa(folder / _NGRAMS, self.ngrams)
        entries = {word: list(variants.items()) for word, variants in self.spellings.items()}
        write_atomically(folder / _SPELLINGS, json.dumps(entries) + "\n")

    @classmethod
    def load(cls, folder: Path) -> Self:
        with blame(folder / _SPELLINGS), refusing_damage("the file is damaged"):
            entries = json.loads((folder / _SPELLINGS).read_bytes()).items()
            spellings = {word: {tuple(x): cost for x, cost in own} for word, own in entries}
        return cls(read_arpa(folder / _NGRAMS), spellings)

    @cached_property
    def modelled(self) -> Pronunciations:
        """The spellings of the words that the n-gram model has."""
        return {word: own for word, own in self.spellings.items() if (word,) in self.ngrams.ngrams}

    def named(self, segmentation: Segmentation) -> Segmentation:
        """The words with their ordinary spellings, where the dictionary has any."""
        return {name: self._named(words) for name, words in segmentation.items()}

    def _named(self, words: Sequence[Word]) -> list[Word]:
        """Viterbi search among homophones. A path is a score and a linked list of tokens."""
        keep = max(self._order - 1, 1)
        paths: dict[Ngram, tuple[float, Any]] = {(BEGIN,): (0.0, ())}
        for choices in (*(self._homophones.get(word.symbols) for word in words), {END: 0.0}):
            longer: dict[Ngram, tuple[float, Any]] = {}
            for history, (score, earlier) in paths.items():
                for choice, cost in (choices or {UNKNOWN: 0.0}).items():
                    token = choice if (choice,) in self.ngrams.ngrams else UNKNOWN
                    step = max(self.ngrams.log10_probability(history, token), LOG10_ZERO)
                    total, state = score + step - cost / math.log(10), (*history, token)[-keep:]
                    if state not in longer or total > longer[state][0]:
                        longer[state] = total, (earlier, choice)
            paths = longer
        tokens, named = max(paths.values(), key=lambda path: path[0])[1][0], []
        for word in reversed(words):
            tokens, token = tokens
            named.append(replace(word, name=names_of([(token, word.symbols)]).get(word.symbols)))
        return named[::-1]

    @cached_property
    def _order(self) -> int:
        return len(self.ngrams.counts())

    @cached_property
    def _homophones(self) -> dict[Spelling, dict[str, float]]:
        """A word that only the dictionary has is chosen where the model has none of that sound."""
        words = defaultdict[Spelling, dict[str, float]](dict)
        heard = {spelling for own in self.modelled.values() for spelling in own}
        for word, variants in self.spellings.items():
            for spelling, cost in variants.items():
                if word in self.modelled or spelling not in heard:
                    words[spelling][word] = cost
        return dict(words)
