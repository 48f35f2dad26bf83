"""The base class of acoustic models, which regenerate their lattices on every sweep."""

from abc import abstractmethod
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from wfst_lm.lattice.corpus import LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import NO_PATH, Paths, Steps
from wfst_lm.lattice.record import Indices, Lattice
from wfst_lm.lattice.spool import spooled
from wfst_lm.models.source import Learned, SourceModel
from wfst_lm.models.speech.material import Speech
from wfst_lm.options.search import Engine
from wfst_lm.progress import tracked
from wfst_lm.sampling.protocols import Sweep
from wfst_lm.sampling.voting import Voting
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Workers

SpeechT = TypeVar("SpeechT", bound=Speech[Any, Any])


class AcousticModel(SourceModel[SpeechCorpus, SpeechT]):
    """Makes each piece's lattice anew on every sweep, and is refitted to the paths in `update`."""

    voting = Voting(across_chains=False)
    makes_posteriors: ClassVar[bool] = False
    """Whether its costs are −log posteriors, which written lattices then say."""

    @abstractmethod
    def lattice(self, utterance: int, current: Steps | None, sweep: Sweep) -> Lattice:
        """A piece's lattice, with its `current` path in it. Threads call this at once."""

    @classmethod
    @abstractmethod
    def on_new_speech(
        cls, learned: Learned, corpus: SpeechCorpus, engine: Engine, workers: Workers
    ) -> Self:
        """The learned model, with these recordings as its material. It is never refitted."""

    def capacities(self) -> Indices:
        return self.material.lengths

    def lattices(self, utterances: Indices, paths: Paths, sweep: Sweep) -> LatticePack:
        def lattice(utterance: int) -> Lattice:
            current = None if paths.lengths[utterance] == NO_PATH else paths.of(utterance)
            return self.lattice(utterance, current, sweep)

        return LatticePack.from_lattices(list(sweep.map(lattice, utterances.tolist())))

    @classmethod
    def recognize(
        cls,
        learned: Learned,
        corpus: SpeechCorpus,
        engine: Engine,
        weights: Weights,
        workers: Workers,
    ) -> LatticeCorpus:
        model, settings = cls.on_new_speech(learned, corpus, engine, workers), learned.settings
        generator = np.random.default_rng(settings.seed)
        last = Sweep(settings.sweeps, settings.burn_in, weights, generator)
        pieces = tracked("making lattices", range(len(model.ids)), len(model.ids))
        pack = spooled(model.lattice(utterance, None, last) for utterance in pieces)
        return LatticeCorpus(
            ids=model.ids,
            kind="lattices",
            symbols=model.symbols,
            pack=pack,
            posteriors=cls.makes_posteriors,
        )
