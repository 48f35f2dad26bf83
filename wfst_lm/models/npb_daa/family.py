"""NPB-DAA's HDP-HLM as the word model of its own source."""

import numpy as np

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.corpus import Numbering
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths, Steps
from wfst_lm.models.family import Family, Search, WordTransducers
from wfst_lm.models.npb_daa.letters import restore_letters
from wfst_lm.models.npb_daa.source import HlmSource
from wfst_lm.models.npb_daa.transducers import HlmTransducers
from wfst_lm.models.npb_daa.words import HlmWords, Language
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech
from wfst_lm.sampling.protocols import Source, WordModel
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.spelling import steps_of


class HlmFamily(Family[GaussianSpeech]):
    def word_model(
        self, source: Source, state: Arrays | None, generator: np.random.Generator
    ) -> WordModel:
        assert isinstance(source, HlmSource)
        sizes = self.settings.max_words, len(source.symbols)
        language = Language.from_state(state) if state else Language.from_prior(*sizes, generator)
        return HlmWords(language, source.acoustics.model)

    def find_paths(
        self, sample: Snapshot, alphabet_size: int, pack: LatticePack, search: Search
    ) -> Paths:
        words = HlmWords(Language.from_state(sample.words), restore_letters(sample.source).model)
        draws, best = max(search.draws, 1), not search.draws
        return words.find_paths(pack, search.weights, draws=draws, seed=search.seed, best=best)

    def generate(
        self, sample: Snapshot, alphabet_size: int, count: int, generator: np.random.Generator
    ) -> list[Steps]:
        """The bigram has no end of sentence, so each is as long as one of the sample's."""
        language, paths = Language.from_state(sample.words), sample.paths
        lengths = [np.count_nonzero(paths.of(each)["closes"]) for each in range(paths.size)]
        drawn = (language.words.generate(x, generator) for x in generator.choice(lengths, count))
        letters = {letter: letter for letter in range(alphabet_size)}
        return [steps_of([language.spellings[word] for word in each], letters) for each in drawn]

    def transducers(
        self, sample: Snapshot, symbols: tuple[str, ...], numbering: Numbering, answer: Paths
    ) -> WordTransducers:
        return HlmTransducers(Language.from_state(sample.words), symbols)
