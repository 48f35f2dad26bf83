"""The source for each kind of input."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from wfst_lm.fst.channel import read_transducer
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import NO_PATH, Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.lattice.twins import merge_twins
from wfst_lm.models.daa.source import OneBestSource
from wfst_lm.models.hdphlm.letters import restore_letters
from wfst_lm.models.hdphlm.source import HlmSource
from wfst_lm.models.speech.pieces import Speech, prepare_speech
from wfst_lm.models.speech.source import (
    FrozenSpeechSource,
    restore_speech,
    speech_for_decoding,
    start_speech,
)
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.protocols import Source, State, Sweep, WordModel
from wfst_lm.search.weights import Weights

_MOST_ARCS_COPIED = 30_000_000


class FixedSource:
    """Text, or a recogniser's lattices: the same on every sweep."""

    notes: tuple[str, ...] = ()

    def __init__(self, corpus: LatticeCorpus) -> None:
        self.ids, self.symbols, self.pack = corpus.ids, corpus.symbols, corpus.pack
        self._capacities = corpus.pack.longest_paths()

    def capacities(self) -> Indices:
        return self._capacities

    def lattices(self, utterances: Indices, paths: Paths, sweep: Sweep) -> LatticePack:
        return self.pack.take(utterances)

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        """Fixed lattices have nothing to learn."""

    def log_likelihood(self, paths: Paths, weights: Weights) -> float:
        symbols = paths.lengths[paths.lengths != NO_PATH].sum()
        return float(weights.insertion_bonus * symbols - weights.acoustic_scale * paths.costs.sum())

    def state(self) -> State:
        return {}


def fixed_source(corpus: LatticeCorpus) -> FixedSource:
    """A source for many sweeps, which is worth a smaller copy of its lattices if that fits."""
    if corpus.kind == "lattices" and len(corpus.pack.arcs.cost) <= _MOST_ARCS_COPIED:
        corpus = replace(corpus, pack=merge_twins(corpus.pack))
    return FixedSource(corpus)


Material = FixedSource | Speech
"""What is made from a corpus once, and serves all of its chains."""


def prepare_material(corpus: Corpus, settings: Settings, map: Callable[..., Any]) -> Material:
    if isinstance(corpus, LatticeCorpus):
        return fixed_source(corpus)
    transducer = None if settings.transducer is None else read_transducer(settings.transducer)
    speech = prepare_speech(corpus, settings, map)
    return replace(speech, engine=settings.engine, transducer=transducer)


def start_source(material: Material, settings: Settings, generator: np.random.Generator) -> Source:
    if isinstance(material, Speech):
        if settings.word_model == "hdp-hlm":
            return HlmSource.start(material, settings, generator)
        if settings.word_model == "daa":
            return OneBestSource.start(material, settings.max_units, generator)
        return start_speech(material, settings, generator)
    return material


def restore_source(material: Material, settings: Settings, state: State) -> Source:
    if isinstance(material, Speech):
        if settings.word_model != "nested":
            return _restore_analyser(material, settings, state)
        return restore_speech(material, settings, state)
    return material


def decoding_source(
    corpus: Corpus, settings: Settings, state: State, map: Callable[..., Any]
) -> FixedSource | FrozenSpeechSource[Any]:
    """A source of new input under a learned run. Lattices must already have its symbols."""
    if isinstance(corpus, LatticeCorpus):
        return FixedSource(corpus)
    source = speech_for_decoding(corpus, settings, state, map)
    if settings.word_model != "nested":
        return _restore_analyser(source.speech, settings, state)
    source.speech = replace(source.speech, engine=settings.engine)
    return source


def _restore_analyser(speech: Speech, settings: Settings, state: State) -> FrozenSpeechSource[Any]:
    if settings.word_model == "daa":
        return OneBestSource.restore(speech, state)
    return HlmSource(speech, restore_letters(state), settings)
