"""NPB-DAA's HDP-HLM as a family."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, Numbering
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.models.family import Search, WordTransducers
from wfst_lm.models.npb_daa.letters import restore_letters
from wfst_lm.models.npb_daa.source import HlmSource
from wfst_lm.models.npb_daa.transducers import HlmTransducers
from wfst_lm.models.npb_daa.words import HlmWords, Language
from wfst_lm.models.speech.gaussian.family import AcousticFamily
from wfst_lm.sampling.protocols import WordModel
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.source import Source
from wfst_lm.workers import Workers


class HlmFamily(AcousticFamily):
    name = word_model_name = "hdp-hlm"
    sharpening, first_seed = 1.0, 0
    defaults: ClassVar[Mapping[str, Any]] = {
        "sweeps": 100,
        "burn_in": 90,
        "samples": 3,
        "chains": 20,
        "order": 2,
        "spelling_order": 3,
        "acoustic_scale": 1.0,
        "insertion_bonus": 0.0,
        "beam": math.inf,
        "batch_size": 128,  # Given the parameters, utterances are independent.
    }

    def source(self, material: Any, state: Arrays | None, generator: np.random.Generator) -> Source:
        if state is None:
            return HlmSource.start(material, self.settings, generator)
        return HlmSource(material, restore_letters(state), self.settings)

    def word_model(
        self, source: Any, state: Arrays | None, generator: np.random.Generator
    ) -> WordModel:
        sizes = self.settings.max_words, len(source.symbols)
        language = Language.from_state(state) if state else Language.from_prior(*sizes, generator)
        return HlmWords(language, source.acoustics.model)

    def lattices(
        self, sample: Snapshot, corpus: Corpus, search: Search, workers: Workers
    ) -> LatticeCorpus:
        if isinstance(corpus, LatticeCorpus):
            raise InputError(f"the HDP-HLM decodes audio or features, not {corpus.kind}")
        return super().lattices(sample, corpus, search, workers)

    def find_paths(
        self, sample: Snapshot, alphabet_size: int, pack: LatticePack, search: Search
    ) -> Paths:
        words = HlmWords(Language.from_state(sample.words), restore_letters(sample.source).model)
        draws, best = max(search.draws, 1), not search.draws
        return words.find_paths(pack, search.weights, draws=draws, seed=search.seed, best=best)

    def transducers(
        self, sample: Snapshot, symbols: tuple[str, ...], numbering: Numbering
    ) -> WordTransducers:
        return HlmTransducers(Language.from_state(sample.words), symbols)
