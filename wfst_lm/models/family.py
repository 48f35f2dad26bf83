"""A family of models: all that the rest of the program may ask about one."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.record import Annotations
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.formats.language_models.arpa import BackoffModel
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, Numbering
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.words import Spelling
from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.knowledge import Knowledge
from wfst_lm.options.declaration import Medium
from wfst_lm.options.learning import Settings
from wfst_lm.options.search import Engine
from wfst_lm.sampling.protocols import WordModel
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.source import Material, Source
from wfst_lm.sampling.voting import vote
from wfst_lm.search.combine import Consensus
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Workers

_BATCHES_A_SWEEP = 16
_LARGEST_BATCH = 1024
_LENGTH_LIMIT = 16


@dataclass(frozen=True)
class Prepared:
    """A corpus made ready to learn from."""

    settings: Settings
    """With every value filled in."""
    material: Material
    corpus: Corpus
    """As it is learned from: through the user's transducer, and with their words' symbols."""
    knowledge: Knowledge
    notes: Sequence[str] = ()
    estimates: Mapping[str, float] = field(default_factory=dict)
    """What was measured of the input. The run saves it for `decoding_weights`."""
    annotations: Annotations = field(default_factory=Annotations)


class Earlier(NamedTuple):
    """The run that this one continues from."""

    family: str
    settings: Settings
    ids: tuple[str, ...]
    symbols: tuple[str, ...]
    sample: Snapshot
    annotations: Annotations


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

    def lexicon(self, arc_type: str) -> Transducer: ...

    def grammar(self, form: str | None, arc_type: str) -> tuple[Transducer, str]:
        """G, and the form that it has."""

    def describe_grammar(self, form: str) -> str: ...

    def ngram_models(self) -> dict[str, tuple[BackoffModel, str]]:
        """By a file name's stem, each back-off model and what it is a model of."""


@dataclass(frozen=True)
class Family(ABC):
    """A model with its settings. It plugs into the loop as its `Parts`, and uses its samples."""

    settings: Settings
    earlier: Earlier | None = field(default=None, kw_only=True)
    """Only `prepare` is given it."""

    name: ClassVar[str]
    """What a saved run calls the family."""
    chains_can_vote: ClassVar[bool] = True
    """Whether symbols mean the same in every chain."""
    has_acoustic_model: ClassVar[bool] = False
    has_nested_model: ClassVar[bool] = False
    keeps_whole_words: ClassVar[bool] = False
    """Whether decoding keeps the best path, since a vote would mix two words' spellings."""
    sharpening: ClassVar[float] = 1.25
    """The power to which minimum Bayes risk raises the posterior. Learned models are too unsure."""
    first_seed: ClassVar[int] = 1
    """Which of a block's seeds decoding draws with first. Released results depend on it."""

    @classmethod
    @abstractmethod
    def serves(cls, settings: Settings, kind: str) -> bool:
        """Whether this is the family for these settings and this kind of input."""

    def media(self, kind: str) -> set[Medium]:
        """What it treats this kind of input as, which decides the options that do something."""
        if kind in ("audio", "features"):
            return {"speech"}
        return {"text"} if kind == "text" and self.settings.transducer is None else {"lattices"}

    @abstractmethod
    def prepare(self, corpus: Corpus, encoding: str | None, workers: Workers) -> Prepared:
        """Fill in the settings, read the files that they name, and make the material."""

    @abstractmethod
    def source(
        self, material: Any, state: Arrays | None, generator: np.random.Generator
    ) -> Source: ...

    @abstractmethod
    def word_model(
        self, source: Any, state: Arrays | None, generator: np.random.Generator
    ) -> WordModel: ...

    def start(
        self, material: Any, source: Any, words: Any, chain: int, generator: np.random.Generator
    ) -> Paths:
        return Paths.empty(source.capacities())

    def answers(self, material: Any, samples: Sequence[Snapshot]) -> list[Consensus]:
        """Each utterance's words and their confidences, from samples ranked best first."""
        voters = [
            each for each in samples if self.chains_can_vote or each.chain == samples[0].chain
        ]
        ballots = [each.paths for each in voters]
        keep_first, longest = not self.chains_can_vote, self.settings.max_word_length
        return vote(ballots, len(material.ids), keep_first=keep_first, longest=longest)

    def word_names(self, sample: Snapshot, symbols: tuple[str, ...]) -> Mapping[Spelling, str]:
        """The names that the user gave to words."""
        return {}

    def decoding_weights(self, estimates: Mapping[str, float], corpus: Corpus) -> Weights:
        """How to search this new input, unless the user says otherwise."""
        settings = self.settings
        return Weights(settings.acoustic_scale, settings.insertion_bonus, beam=settings.beam)

    @abstractmethod
    def lattices(
        self, sample: Snapshot, corpus: Corpus, search: Search, workers: Workers
    ) -> LatticeCorpus:
        """New input as the lattices that `find_paths` takes."""

    @abstractmethod
    def find_paths(
        self, sample: Snapshot, alphabet_size: int, pack: LatticePack, search: Search
    ) -> Paths:
        """Path i is for lattice i mod their number."""

    def language_model(self, sample: Snapshot, alphabet_size: int) -> NestedModel:
        word_model = self.settings.word_model
        raise InputError(f"this needs the nested model, and the run has --word-model {word_model}")

    @abstractmethod
    def transducers(
        self, sample: Snapshot, symbols: tuple[str, ...], numbering: Numbering
    ) -> WordTransducers: ...

    def acoustic_transducer(self, sample: Snapshot, arc_type: str) -> Transducer:
        raise InputError("a model learned from text or lattices has no acoustic model")

    def observations(self, sample: Snapshot, corpus: Corpus, arc_type: str) -> Iterator[Transducer]:
        """What A reads, for each whole recording."""
        raise InputError("a model learned from text or lattices has no acoustic model")


def with_defaults(given: Settings, defaults: Mapping[str, Any], utterances: int) -> Settings:
    """Fill in the settings. Burn-in and annealing follow the user's sweeps in proportion."""
    sweeps = given.sweeps or defaults["sweeps"]
    batch_size = max(utterances // _BATCHES_A_SWEEP, defaults.get("batch_size", 1))
    needs_limit = given.classes > 1 or given.length_model != "none"
    values = {
        **defaults,
        "burn_in": defaults["burn_in"] * sweeps // defaults["sweeps"],
        "anneal": defaults.get("anneal", 0) * sweeps // defaults["sweeps"],
        "unigram_sweeps": defaults.get("unigram_sweeps", 0)
        * min(sweeps, defaults["sweeps"])
        // defaults["sweeps"],
        "batch_size": min(batch_size, _LARGEST_BATCH),
        "order": min(defaults["order"], 2) if given.classes > 1 else defaults["order"],
        "max_word_length": _LENGTH_LIMIT if needs_limit else None,
    }
    settings = given.filled(
        values | ({"batch_size": 1, "beam": math.inf} if given.metropolis else {})
    )
    burn_in = min(settings.burn_in, sweeps - 1)
    return dataclasses.replace(settings, burn_in=burn_in, anneal=min(settings.anneal, burn_in))
