"""What the paper's two analysers share: Gaussian letters, and nothing given by the user."""

from collections.abc import Mapping
from typing import Any, ClassVar

from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.models.defaults import with_defaults
from wfst_lm.models.npb_daa.letters import LetterModel
from wfst_lm.models.source import Prepared
from wfst_lm.models.speech.gaussian.model import MOST_UNITS, GaussianModel
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech, cut_speech
from wfst_lm.models.supervision import Supervision
from wfst_lm.options.learning import Settings
from wfst_lm.workers import Workers

_DEFAULTS = {"sweeps": 100, "samples": 3, "order": 2, "spelling_order": 3}
_SEARCH = {"acoustic_scale": 1.0, "insertion_bonus": 0.0}


class Analyser(GaussianModel[LetterModel]):
    defaults: ClassVar[Mapping[str, Any]]
    refuses: ClassVar = dict.fromkeys(
        ("known_words", "segmented", "transcribed", "continue_from"),
        "units found in speech have no names, so known words and earlier runs cannot be "
        "matched to them; make lattices with `phones recognize` and learn from those",
    )

    @classmethod
    def prepare(
        cls, corpus: SpeechCorpus, settings: Settings, supervision: Supervision, workers: Workers
    ) -> Prepared[GaussianSpeech]:
        defaults = {**MOST_UNITS, **_DEFAULTS, **_SEARCH, **cls.defaults}
        speech = cut_speech(corpus, settings, workers.map).require_enough()
        return Prepared(with_defaults(settings, defaults, len(corpus)), speech)
