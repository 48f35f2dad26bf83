"""The nested model on text and on a recogniser's lattices."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, kind_of
from wfst_lm.lattice.paths import Paths
from wfst_lm.models.family import Prepared, Search, with_defaults
from wfst_lm.models.knowledge import gather_knowledge
from wfst_lm.models.nested.base import PitmanYorFamily
from wfst_lm.models.nested.starts import fixed_material, start_chain
from wfst_lm.models.nested.tuning import DEFAULTS, START, WEIGHTS
from wfst_lm.models.nested.weighing import choose_weights, decoding_weights
from wfst_lm.models.nested.windows import in_windows
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.source import Source
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Workers

_NO_SPEECH = "this model was learned from text or lattices: it cannot decode speech"


class NestedFamily(PitmanYorFamily):
    name = "nested"

    @classmethod
    def serves(cls, settings: Settings, kind: str) -> bool:
        return settings.word_model == "nested" and kind in DEFAULTS

    def prepare(self, corpus: Corpus, encoding: str | None, workers: Workers) -> Prepared:
        assert isinstance(corpus, LatticeCorpus)
        given, kind = self.settings, kind_of(corpus)
        settings, estimates = choose_weights(given, corpus, workers.map)
        corpus, knowledge = gather_knowledge(corpus, default_settings(settings, corpus), encoding)
        assert isinstance(corpus, LatticeCorpus)
        windows = in_windows(corpus, knowledge.held)
        settings = default_settings(settings, windows)
        material = fixed_material(windows, knowledge, settings.max_word_length)
        are_long = bool(material.first_words and material.first_words.are_long)
        settings = settings.filled(
            {"spelling_order": START.spelling_orders[are_long or kind in WEIGHTS]}
        )
        if given.unigram_sweeps is None and not are_long:
            settings = replace(settings, unigram_sweeps=0)
        notes = _choices(given, settings, kind)
        if cut := len(windows) - len(corpus):
            notes.append(
                f"Long utterances were cut in {cut:,} places where a word most surely ends."
            )
        return Prepared(settings, material, corpus, knowledge, notes, estimates)

    def source(self, material: Any, state: Arrays | None, generator: np.random.Generator) -> Source:
        return material.source

    def start(
        self, material: Any, source: Any, words: Any, chain: int, generator: np.random.Generator
    ) -> Paths:
        return start_chain(material, words.model, chain, self.settings.unigram_sweeps, generator)

    def decoding_weights(self, estimates: Mapping[str, float], corpus: Corpus) -> Weights:
        if not isinstance(corpus, LatticeCorpus):
            raise InputError(_NO_SPEECH)
        return decoding_weights(estimates, corpus)

    def lattices(
        self, sample: Snapshot, corpus: Corpus, search: Search, workers: Workers
    ) -> LatticeCorpus:
        if not isinstance(corpus, LatticeCorpus):
            raise InputError(_NO_SPEECH)
        return corpus


def default_settings(given: Settings, corpus: Corpus) -> Settings:
    """Those that depend only on the kind and the size of the input."""
    return with_defaults(given, DEFAULTS[kind_of(corpus)], len(corpus))


def _choices(given: Settings, chosen: Settings, kind: str) -> list[str]:
    """What was estimated from the input, for the user."""
    names = ["acoustic_scale", "insertion_bonus"] if kind in WEIGHTS else []
    parts = [
        f"{name.replace('_', ' ')} {getattr(chosen, name):g}"
        for name in (*names, "spelling_order", "unigram_sweeps")
        if getattr(given, name) is None
    ]
    return [f"Chosen from the input: {', '.join(parts)}."] if parts else []
