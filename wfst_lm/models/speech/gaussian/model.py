"""The base class of the models whose units are Gaussians over MFCCs or given features."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Generic, Self

import numpy as np

from wfst_lm.acoustic.frontends.pauses import SHORTEST_PAUSE
from wfst_lm.acoustic.hsmm.model import HsmmScorer
from wfst_lm.acoustic.hsmm.parameters import GaussianUnits
from wfst_lm.acoustic.units import SILENT_UNIT, Densities
from wfst_lm.errors import InputError
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.acoustic import acoustic_transducer, observation_acceptor, with_shortest_pause
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.models.source import WEIGHING, Learned
from wfst_lm.models.speech.gaussian.acoustics import Acoustics, Model, restore_acoustics
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech, cut_speech, whole_recordings
from wfst_lm.models.speech.gaussian.regenerate import BRIEF_PAUSE_COST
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
    def units(cls, learned: Learned) -> GaussianUnits:
        acoustics = restore_acoustics(learned.state)
        if not isinstance(acoustics.model, HsmmScorer):
            raise InputError("this model's units are HMMs of mixtures, and not one Gaussian each")
        return acoustics.model.parameters(acoustics.symbols, acoustics.transform.frame_rate)

    @classmethod
    def units_in_use(cls, learned: Learned) -> Indices | None:
        units = np.unique(restore_acoustics(learned.state).model.graph().unit)
        return None if learned.settings.transducer else units[units != SILENT_UNIT] - 1

    @classmethod
    def transducer(cls, learned: Learned, arc_type: str) -> Transducer:
        acoustics, scale = restore_acoustics(learned.state), learned.settings.acoustic_scale
        bonus = learned.settings.insertion_bonus + acoustics.refund
        units = acoustic_transducer(
            acoustics.model, acoustics.symbols, arc_type, scale=scale, bonus=bonus
        )
        frames = math.ceil(SHORTEST_PAUSE * acoustics.transform.frame_rate)
        return with_shortest_pause(units, frames, scale * BRIEF_PAUSE_COST) if frames > 1 else units

    @classmethod
    def observations(
        cls, learned: Learned, corpus: SpeechCorpus, arc_type: str
    ) -> Iterator[Transducer]:
        acoustics, scale = restore_acoustics(learned.state), learned.settings.acoustic_scale
        for frames in cls.features(learned, corpus):
            yield observation_acceptor(np.float32(scale) * acoustics.densities(frames), arc_type)

    @classmethod
    def features(cls, learned: Learned, corpus: SpeechCorpus) -> list[Floats]:
        """Each whole recording's frames, as the units score them."""
        transform = restore_acoustics(learned.state).transform
        return whole_recordings(corpus, learned.settings, map, transform).frames

    def _densities_of(self, utterance: int) -> Densities:
        if utterance not in self._densities:
            self._densities[utterance] = self.acoustics.densities(self.material.frames[utterance])
        return self._densities[utterance]
