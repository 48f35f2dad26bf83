"""A recogniser's own words: its n-gram model and its dictionary."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from wfst_lm.annotations.saved import refusing_damage
from wfst_lm.formats.files.access import blame
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.language_models.arpa import (
    BackoffModel,
    read_arpa,
    write_arpa,
)
from wfst_lm.formats.text.pronunciations import Pronunciations
from wfst_lm.search.given.arpa_model import read_ngrams
from wfst_lm.search.given.spellings import Speller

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
