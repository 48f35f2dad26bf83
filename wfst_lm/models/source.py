"""The interface of a source of lattices: text, given lattices, or an acoustic model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.files.arrays import Arrays, typed
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, Numbering, SpeechCorpus
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import NO_PATH, Paths
from wfst_lm.lattice.record import WORD_END, Indices
from wfst_lm.lattice.words import Regions, Spelling
from wfst_lm.metrics.drafts import Quality
from wfst_lm.models.supervision import Supervision
from wfst_lm.options.learning import Settings
from wfst_lm.options.search import Engine
from wfst_lm.sampling.protocols import Material, Sweep, WordModel
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.voting import Voting, vote
from wfst_lm.search.combine import Consensus
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Map, Workers

CorpusT = TypeVar("CorpusT", bound=Corpus)
MaterialT = TypeVar("MaterialT", bound=Material)

WEIGHING = frozenset({"acoustic_scale", "insertion_bonus"})
"""The options that every source takes whose lattices have costs."""
NO_ACOUSTIC_MODEL = "a model learned from text or lattices has no acoustic model"


@dataclass(frozen=True)
class Prepared(Generic[MaterialT]):
    """A corpus made ready to learn from."""

    settings: Settings
    """With every value filled in."""
    material: MaterialT
    estimates: Mapping[str, float] = field(default_factory=dict)
    """What was measured of the input. The run saves it."""
    numbering: Numbering = ()
    """The symbol table for L, if it is not the usual one."""


class Learned(NamedTuple):
    """What a finished run knows of its source."""

    settings: Settings
    estimates: Mapping[str, float]
    state: Arrays


class SourceModel(ABC, Generic[CorpusT, MaterialT]):
    """An instance is one chain's `Source`. The class is a row of the registry."""

    name: ClassVar[str]
    """What a saved run and its states call it."""
    takes: ClassVar[frozenset[str]]
    """Of the options that only some sources take. The others get a note."""
    refuses: ClassVar[Mapping[str, str]] = {}
    """The error for each option that would mislead the user if it were only ignored."""
    voting: ClassVar[Voting] = Voting()
    counts_paths: bool = True

    def __init__(self, material: MaterialT, settings: Settings, symbols: tuple[str, ...]) -> None:
        self.material, self.settings = material, settings
        self.ids, self.symbols = material.ids, symbols

    @classmethod
    @abstractmethod
    def prepare(
        cls, corpus: CorpusT, settings: Settings, supervision: Supervision, workers: Workers
    ) -> Prepared[MaterialT]:
        """Fill in the settings, and make the material that all chains share."""

    @classmethod
    @abstractmethod
    def new(cls, material: MaterialT, settings: Settings, start: Sweep) -> Self:
        """As a chain starts."""

    @classmethod
    @abstractmethod
    def restore(cls, material: MaterialT, settings: Settings, state: Arrays) -> Self: ...

    def parameters(self) -> Arrays:
        """All that `restore` needs."""
        return {}

    def state(self) -> Arrays:
        return typed(self.name, self.parameters())

    @abstractmethod
    def capacities(self) -> Indices: ...

    @abstractmethod
    def lattices(self, utterances: Indices, paths: Paths, sweep: Sweep) -> LatticePack: ...

    def start(self, words: WordModel, chain: int, generator: np.random.Generator) -> Paths:
        return Paths.empty(self.capacities())

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        """Refit, unless there is nothing to learn."""

    def log_likelihood(self, paths: Paths, weights: Weights) -> float:
        symbols = paths.lengths[paths.lengths != NO_PATH].sum()
        return float(weights.insertion_bonus * symbols - weights.acoustic_scale * paths.costs.sum())

    def answers(self, samples: Sequence[Snapshot], on_threads: Map) -> list[Consensus]:
        """Each utterance's words and their confidences, from samples ranked best first."""
        across = self.voting.across_chains
        ballots = [each.paths for each in samples if across or each.chain == samples[0].chain]
        longest = self.settings.max_word_length
        return vote(ballots, len(self.ids), keep_first=not across, longest=longest)

    @classmethod
    def word_names(cls, learned: Learned) -> Mapping[Spelling, str]:
        """The names that the user gave to words."""
        return {}

    @classmethod
    def quality(cls, learned: Learned) -> Quality | None:
        """How good the words are, if transcripts were held out to say."""
        return None

    @classmethod
    def regions(cls, learned: Learned) -> Regions | None:
        """Who speaks when in the recordings, and in what language, if the model finds it."""
        return None

    @classmethod
    def regions_in(cls, learned: Learned, corpus: SpeechCorpus, workers: Workers) -> Regions | None:
        """The same of new recordings."""
        return None

    @classmethod
    def caveat(cls, learned: Learned) -> str:
        """What every output must say, if the words look like the user's spellings but are not."""
        return ""

    @classmethod
    def decoding_weights(cls, learned: Learned, corpus: Corpus) -> Weights:
        """How to search this new input, unless the user says otherwise."""
        settings = learned.settings
        return Weights(settings.acoustic_scale, settings.insertion_bonus, beam=settings.beam)

    @classmethod
    def recognize(
        cls,
        learned: Learned,
        corpus: SpeechCorpus,
        engine: Engine,
        weights: Weights,
        workers: Workers,
    ) -> LatticeCorpus:
        """The lattices of new recordings."""
        raise InputError("this model was learned from text or lattices: it cannot decode speech")

    @classmethod
    def retimed(
        cls,
        learned: Learned,
        corpus: SpeechCorpus,
        answers: Sequence[Consensus | None],
        workers: Workers,
    ) -> Iterator[Consensus | None]:
        """The paths found in those lattices, with better times than theirs if there are any."""
        return iter(answers)

    @classmethod
    def lexicon_input(
        cls, learned: Learned, symbols: tuple[str, ...], saved: Numbering
    ) -> tuple[Numbering, bool]:
        """The symbol table that L reads, and whether L is delimited."""
        return saved, any(meaning == WORD_END for *_, meaning in saved)

    @classmethod
    def units_in_use(cls, learned: Learned) -> Indices | None:
        """The numbers of the symbols that its lattices can have, if that is not all of them."""
        return None

    @classmethod
    def transducer(cls, learned: Learned, arc_type: str) -> Transducer | None:
        """A, if the run has an acoustic model of its own."""
        return None

    @classmethod
    def observations(
        cls, learned: Learned, corpus: SpeechCorpus, arc_type: str
    ) -> Iterator[Transducer]:
        """What A reads, for each whole recording."""
        raise InputError(NO_ACOUSTIC_MODEL)
