"""The conventional analyser as a family: letters first, then the nested model on their string."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.models.nested.base import PitmanYorFamily
from wfst_lm.models.npb_daa.one_best import OneBestSource
from wfst_lm.models.speech.gaussian.family import AcousticFamily
from wfst_lm.sampling.source import Source


class DaaFamily(AcousticFamily, PitmanYorFamily):
    name = word_model_name = "daa"
    defaults: ClassVar[Mapping[str, Any]] = {
        "sweeps": 100,
        "burn_in": 70,
        "anneal": 10,
        "samples": 3,
        "chains": 4,
        "order": 2,
        "spelling_order": 3,
        "acoustic_scale": 1.0,
        "insertion_bonus": 0.0,
        "beam": 8.0,
    }

    def source(self, material: Any, state: Arrays | None, generator: np.random.Generator) -> Source:
        if state is None:
            return OneBestSource.start(material, self.settings.max_units, generator)
        return OneBestSource.restore(material, state)
