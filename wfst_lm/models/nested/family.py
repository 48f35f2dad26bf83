"""The nested model on text and on a recogniser's lattices."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, kind_of
from wfst_lm.lattice.paths import Paths
from wfst_lm.models.family import Prepared, Search, with_defaults
from wfst_lm.models.knowledge import gather_knowledge
from wfst_lm.models.nested.base import PitmanYorFamily
from wfst_lm.models.nested.first_words import find_first_words
from wfst_lm.models.nested.source import fixed_source
from wfst_lm.models.nested.starts import FixedMaterial, start_chain
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.source import Source
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Workers

_TEXT = {"sweeps": 40, "burn_in": 25, "samples": 3, "chains": 8}
_TEXT |= {"order": 2, "spelling_order": 3, "beam": 8}
_LATTICES = {"sweeps": 100, "burn_in": 50, "samples": 6, "chains": 4}
_LATTICES |= {"order": 3, "spelling_order": 5, "beam": 6}
DEFAULTS: dict[str, dict[str, Any]] = {
    "text": {**_TEXT, "acoustic_scale": 1.0, "insertion_bonus": 0.0},
    "lattices": {**_LATTICES, "acoustic_scale": 0.16, "insertion_bonus": 1.0},
    # Posteriors need no scaling, and hold no insertion penalty to make up for.
    "ctc": {**_LATTICES, "acoustic_scale": 1.0, "insertion_bonus": 0.0},
}
_DECODING = {"text": (1.0, 0.0), "lattices": (0.8, 3.0), "ctc": (1.0, 3.0)}
"""A factor on the scale and the bonus, and more beam: a model that no longer feeds on its own
output may have more say."""


class NestedFamily(PitmanYorFamily):
    name = "nested"

    @classmethod
    def serves(cls, settings: Settings, kind: str) -> bool:
        return settings.word_model == "nested" and kind in DEFAULTS

    def prepare(self, corpus: Corpus, encoding: str | None, workers: Workers) -> Prepared:
        settings = default_settings(self.settings, corpus)
        corpus, knowledge = gather_knowledge(corpus, settings, encoding)
        assert isinstance(corpus, LatticeCorpus)
        source = fixed_source(corpus)
        material = FixedMaterial(source, knowledge, find_first_words(source, settings, knowledge))
        return Prepared(settings, material, corpus, knowledge, estimates=decoding_estimates(corpus))

    def source(self, material: Any, state: Arrays | None, generator: np.random.Generator) -> Source:
        return material.source

    def start(
        self, material: Any, source: Any, words: Any, chain: int, generator: np.random.Generator
    ) -> Paths:
        return start_chain(material, words.model, chain, generator)

    def decoding_weights(self, estimates: Mapping[str, float], corpus: Corpus) -> Weights:
        scale, bonus, _, beam = super().decoding_weights(estimates, corpus)[:4]
        factor, extra_beam = estimates["decoding_factor"], estimates["decoding_extra_beam"]
        return Weights(factor * scale, factor * bonus, beam=beam + extra_beam)

    def lattices(
        self, sample: Snapshot, corpus: Corpus, search: Search, workers: Workers
    ) -> LatticeCorpus:
        if not isinstance(corpus, LatticeCorpus):
            raise InputError(
                "this model was learned from text or lattices: it cannot decode speech"
            )
        return corpus


def default_settings(given: Settings, corpus: Corpus) -> Settings:
    return with_defaults(given, DEFAULTS[kind_of(corpus)], len(corpus))


def decoding_estimates(corpus: Corpus) -> dict[str, float]:
    factor, extra_beam = _DECODING[kind_of(corpus)]
    return {"decoding_factor": factor, "decoding_extra_beam": extra_beam}


def default_decoding_weights(kind: str) -> Weights:
    """For input of another kind than the run's, whose scale suits only costs like its own."""
    defaults, (factor, extra_beam) = DEFAULTS[kind], _DECODING[kind]
    scale, bonus = defaults["acoustic_scale"], defaults["insertion_bonus"]
    return Weights(factor * scale, factor * bonus, beam=defaults["beam"] + extra_beam)
