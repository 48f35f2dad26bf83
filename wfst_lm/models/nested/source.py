"""Text and given lattices as sources: the same on every sweep, but for a learned channel."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.fst.channel import NO_ARC
from wfst_lm.fst.numbering import default_numbering
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, kind_of
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.lattice.relabel import relabel
from wfst_lm.models.defaults import with_defaults
from wfst_lm.models.nested.channel import USES, ChannelPrior, LearnedChannel, TracedPack
from wfst_lm.models.nested.initialisation import (
    FixedMaterial,
    fixed_material,
    is_worth_shrinking,
    start_chain,
)
from wfst_lm.models.nested.knowledge import Knowledge, with_knowledge
from wfst_lm.models.nested.pruning import pruned
from wfst_lm.models.nested.tuning import DEFAULTS, START, WEIGHTS
from wfst_lm.models.nested.weighing import choose_weights, decoding_weights
from wfst_lm.models.nested.windows import in_windows
from wfst_lm.models.nested.words import nested_model_of
from wfst_lm.models.source import WEIGHING, CorpusT, Learned, Prepared, SourceModel
from wfst_lm.models.supervision import Supervision
from wfst_lm.models.user_transducer import through_transducer
from wfst_lm.notes import note
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.protocols import Sweep, WordModel
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.text_vote import is_text, vote_on_text, word_ends
from wfst_lm.search.combine import Consensus
from wfst_lm.search.nearest import within_lattice
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Map, Workers

_COSTS = "transducer_costs"


class FixedSource(SourceModel[CorpusT, FixedMaterial]):
    takes = WEIGHING | {"unigram_sweeps", "metropolis", "learn_transducer"}

    def __init__(self, material: FixedMaterial, settings: Settings, state: Arrays) -> None:
        super().__init__(material, settings, material.symbols)
        self._pack, self._parameters = material.pack, dict[str, Any]()
        if channel := material.channel:
            uses = state.get(USES, np.zeros(len(channel.prior.transducer.cost)))
            self._reweigh(channel, uses, state.get(_COSTS, channel.prior.mean_costs(uses)))

    @classmethod
    def new(cls, material: FixedMaterial, settings: Settings, start: Sweep) -> Self:
        return cls(material, settings, {})

    @classmethod
    def restore(cls, material: FixedMaterial, settings: Settings, state: Arrays) -> Self:
        return cls(material, settings, state)

    def parameters(self) -> Arrays:
        return self._parameters

    def capacities(self) -> Indices:
        return self.material.capacities

    def lattices(self, utterances: Indices, paths: Paths, sweep: Sweep) -> LatticePack:
        return self._pack.take(utterances)

    def start(self, words: WordModel, chain: int, generator: np.random.Generator) -> Paths:
        model, sweeps = nested_model_of(words), self.settings.unigram_sweeps
        return start_chain(self.material, model, chain, sweeps, generator)

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        if channel := self.material.channel:
            uses = channel.count_uses(self._parameters[_COSTS], paths, sweep.generator)
            self._reweigh(channel, uses, channel.prior.drawn_costs(uses, sweep.generator))

    def answers(self, samples: Sequence[Snapshot], on_threads: Map) -> list[Consensus]:
        pack, longest = self.material.pack, self.settings.max_word_length
        if is_text(pack):
            first, *others = (each.paths for each in samples)
            ballots = [word_ends(each, pack.size) for each in others]
            return vote_on_text(first, ballots, keep_first=False, longest=longest)
        answers = super().answers(samples, on_threads)
        if self.settings.transducer is not None:
            for index in self.material.free.tolist():
                lattice = pack.lattice(index, self.symbols)
                answers[index] = within_lattice(answers[index], lattice, longest)
        return answers

    @classmethod
    def decoding_weights(cls, learned: Learned, corpus: Corpus) -> Weights:
        if isinstance(corpus, LatticeCorpus):
            return decoding_weights(learned.estimates, corpus)
        return super().decoding_weights(learned, corpus)

    def _reweigh(self, channel: LearnedChannel, uses: Floats, costs: Floats) -> None:
        self._pack, self._parameters = channel.lattices(costs), {USES: uses, _COSTS: costs}


class LatticeSource(FixedSource[LatticeCorpus]):
    name = "lattices"

    @classmethod
    def prepare(
        cls, corpus: LatticeCorpus, settings: Settings, supervision: Supervision, workers: Workers
    ) -> Prepared[FixedMaterial]:
        given, kind = settings, kind_of(corpus)
        settings, estimates = choose_weights(given, corpus, workers.map)
        corpus, knowledge, channel = supervised(corpus, settings, supervision)
        # A window's edge is a word end, which a transducer that writes those may forbid.
        is_whole = channel or (supervision.transducer and corpus.pack.arcs.are_delimited)
        windows = corpus if is_whole else in_windows(corpus, knowledge.held)
        settings = default_settings(settings, windows)
        material = fixed_material(windows, knowledge, settings.max_word_length, workers.threads)
        are_long = bool(material.first_words and material.first_words.are_long)
        settings = settings.filled(
            {"spelling_order": START.spelling_orders[are_long or kind in WEIGHTS]}
        )
        if given.unigram_sweeps is None and not are_long:
            settings = replace(settings, unigram_sweeps=0)
        if channel:
            material = replace(material, pack=corpus.pack, channel=channel)
        elif (
            is_worth_shrinking(windows) and settings.engine == "fused" and settings.beam < math.inf
        ):
            material = pruned(material, settings, kind_of(windows), workers.threads)
        _note_choices(given, settings, kind)
        if cut := len(windows) - len(corpus):
            note(f"Long utterances were cut in {cut:,} places where a word most surely ends.")
        numbering = corpus.numbering
        if not numbering and corpus.pack.arcs.are_delimited:
            numbering = default_numbering(corpus.symbols, word_ends=True)
        return Prepared(settings, material, estimates, numbering)


def supervised(
    corpus: LatticeCorpus,
    settings: Settings,
    supervision: Supervision,
    symbols: tuple[str, ...] = (),
) -> tuple[LatticeCorpus, Knowledge, LearnedChannel | None]:
    """The lattices to search: through the user's transducer, and held to their transcripts.

    Their alphabet starts with `symbols`.
    """
    limit, transducer = default_settings(settings, corpus).max_word_length, supervision.transducer
    if not transducer:
        return *with_knowledge(relabel(corpus, symbols), supervision, limit), None
    heard, origins = through_transducer(corpus, transducer, settings.acoustic_scale)
    heard = relabel(heard, symbols)
    corpus, knowledge = with_knowledge(heard, supervision, limit)
    if not settings.learn_transducer:
        return corpus, knowledge, None
    given, own = (
        supervision.transcribed | knowledge.held,
        np.split(origins, heard.pack.arc_offsets[1:-1]),
    )
    rows = zip(corpus.ids, own, np.diff(corpus.pack.arc_offsets).tolist(), strict=True)
    searched = np.concatenate([np.full(size, NO_ARC) if x in given else y for x, y, size in rows])
    packs = TracedPack(heard.pack, origins), TracedPack(corpus.pack, searched)
    return (
        corpus,
        knowledge,
        LearnedChannel(ChannelPrior.of(transducer), *packs, settings.acoustic_scale),
    )


class TextSource(LatticeSource):
    name = "text"
    takes = LatticeSource.takes - WEIGHING


def default_settings(given: Settings, corpus: Corpus) -> Settings:
    """Those that depend only on the kind and the size of the input."""
    return with_defaults(given, DEFAULTS[kind_of(corpus)], len(corpus))


def _note_choices(given: Settings, chosen: Settings, kind: str) -> None:
    names = ["acoustic_scale", "insertion_bonus"] if kind in WEIGHTS else []
    parts = [
        f"{name.replace('_', ' ')} {getattr(chosen, name):g}"
        for name in (*names, "spelling_order", "unigram_sweeps")
        if getattr(given, name) is None
    ]
    if parts:
        note(f"Chosen from the input: {', '.join(parts)}.")
