"""A word model, paired with the source of its lattices."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.formats.language_models.arpa import BackoffModel
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.kaldi_lang import WordTable
from wfst_lm.lattice.corpus import Numbering
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths, Steps
from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.source import MaterialT, SourceModel
from wfst_lm.options.learning import Settings
from wfst_lm.options.search import Engine
from wfst_lm.sampling.protocols import Source, Sweep, WordModel
from wfst_lm.sampling.records import Snapshot
from wfst_lm.search.weights import Weights


class Search(NamedTuple):
    """One pass of a sample over some lattices."""

    engine: Engine
    weights: Weights
    draws: int
    """For each utterance; 0 for the best path."""
    seed: int = 0
    skipped: int = 0
    """How many of the first draws to leave out. The others are what they would have been."""


class WordTransducers(Protocol):
    """A sample's L and G, with their symbol tables."""

    symbol_table: dict[int, str]
    token_table: dict[int, str]
    vocabulary: WordTable

    def lexicon(self, arc_type: str) -> Transducer: ...

    def grammar(self, form: str | None, arc_type: str) -> tuple[Transducer, str]:
        """G, and the form that it has."""

    def word_grammar(self) -> Transducer | None:
        """An acceptor of whole words that backs off by `#0`, if one can hold the word model."""

    def describe_grammar(self, form: str) -> str: ...

    def ngram_models(self) -> dict[str, tuple[BackoffModel, str]]:
        """By a file name's stem, each back-off model and what it is a model of."""


@dataclass(frozen=True)
class Family(ABC, Generic[MaterialT]):
    """A subclass for each word model. It plugs into the loop as its `Parts`."""

    settings: Settings
    source_type: type[SourceModel[Any, MaterialT]]

    def new_source(self, material: MaterialT, start: Sweep) -> SourceModel[Any, MaterialT]:
        return self.source_type.new(material, self.settings, start)

    def restored_source(self, material: MaterialT, state: Arrays) -> SourceModel[Any, MaterialT]:
        return self.source_type.restore(material, self.settings, state)

    @abstractmethod
    def word_model(
        self, source: Source, state: Arrays | None, generator: np.random.Generator
    ) -> WordModel: ...

    @abstractmethod
    def find_paths(
        self, sample: Snapshot, alphabet_size: int, pack: LatticePack, search: Search
    ) -> Paths:
        """Path i is for lattice i mod their number."""

    @abstractmethod
    def generate(
        self, sample: Snapshot, alphabet_size: int, count: int, generator: np.random.Generator
    ) -> list[Steps]:
        """Utterances drawn from a sample's word model."""

    def language_model(self, sample: Snapshot, alphabet_size: int) -> NestedModel:
        """A sample's nested model, which its callers share and must not change."""
        word_model = self.settings.word_model
        raise InputError(f"this needs the nested model, and the run has --word-model {word_model}")

    @abstractmethod
    def transducers(
        self, sample: Snapshot, symbols: tuple[str, ...], numbering: Numbering, answer: Paths
    ) -> WordTransducers:
        """Their words include those of the run's `answer`, which no one sample has all of."""
