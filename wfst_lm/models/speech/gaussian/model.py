"""What the acoustic models share whose units are Gaussians over MFCCs or given features."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Generic, Self

from wfst_lm.acoustic.frontends.features import extract_features
from wfst_lm.acoustic.units import Densities
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.acoustic import acoustic_transducer, observation_acceptor
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.models.source import WEIGHING, Learned
from wfst_lm.models.speech.gaussian.acoustics import Acoustics, Model, restore_acoustics
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech, cut_speech
from wfst_lm.models.speech.model import AcousticModel
from wfst_lm.options.learning import Settings
from wfst_lm.options.search import Engine
from wfst_lm.workers import Workers

MOST_UNITS = {"max_units": 64}


class GaussianModel(AcousticModel[GaussianSpeech], Generic[Model]):
    takes = WEIGHING | {"feature_dimensions", "raw_features", "max_units"}

    def __init__(
        self, speech: GaussianSpeech, settings: Settings, acoustics: Acoustics[Model]
    ) -> None:
        super().__init__(speech, settings, acoustics.symbols)
        self.acoustics = acoustics
        self._densities: dict[int, Densities] = {}

    def parameters(self) -> Arrays:
        return self.acoustics.state()

    @classmethod
    def on_new_speech(
        cls, learned: Learned, corpus: SpeechCorpus, engine: Engine, workers: Workers
    ) -> Self:
        transform = restore_acoustics(learned.state).transform
        speech = cut_speech(corpus, learned.settings, workers.map, transform)
        return cls._for_decoding(replace(speech, engine=engine), learned)

    @classmethod
    def _for_decoding(cls, speech: GaussianSpeech, learned: Learned) -> Self:
        return cls.restore(speech, learned.settings, learned.state)

    @classmethod
    def transducer(cls, learned: Learned, arc_type: str) -> Transducer:
        acoustics = restore_acoustics(learned.state)
        return acoustic_transducer(acoustics.model, acoustics.symbols, arc_type)

    @classmethod
    def observations(
        cls, learned: Learned, corpus: SpeechCorpus, arc_type: str
    ) -> Iterator[Transducer]:
        acoustics = restore_acoustics(learned.state)
        frames = extract_features(corpus, learned.settings, map, acoustics.transform).frames
        return (observation_acceptor(acoustics.densities(each), arc_type) for each in frames)

    def _densities_of(self, utterance: int) -> Densities:
        if utterance not in self._densities:
            self._densities[utterance] = self.acoustics.densities(self.material.frames[utterance])
        return self._densities[utterance]
