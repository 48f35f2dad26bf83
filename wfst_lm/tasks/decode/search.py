"""Applying a run's samples to new input."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from wfst_lm.errors import InputError
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.relabel import relabel
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.lattice.words import Segmentation, Transcripts
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import Structure
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.models.defaults import DEFAULTS, kind_of
from wfst_lm.models.hdphlm.letters import restore_letters
from wfst_lm.models.hdphlm.words import HlmWords, Language
from wfst_lm.models.sources import decoding_source
from wfst_lm.models.user_transducer import given_transducer, through_transducer
from wfst_lm.options.learning import DecodeOptions, Engine
from wfst_lm.options.word_models import refuse_foreign_options
from wfst_lm.runs.run import Run
from wfst_lm.sampling.protocols import State, Sweep
from wfst_lm.sampling.spelling import numbering, segmentation_of
from wfst_lm.sampling.voting import vote
from wfst_lm.search.combine import Consensus
from wfst_lm.search.engines import path_finder
from wfst_lm.search.fused import Draws
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Workers

POSTERIOR_DRAWS = 320
"""Paths drawn for each utterance, over all the samples."""
SHARPENING = 1.25
"""The power to which minimum Bayes risk raises the posterior. Learned models are too unsure."""
_ARCS_A_BLOCK = 1_000_000
_UTTERANCES_A_BLOCK = 2_000


@dataclass(frozen=True)
class Decoding:
    """New input as lattices over the run's symbols, and how to search them."""

    run: Run
    lattices: LatticeCorpus
    """The pieces of a long recording share its id."""
    weights: Weights
    options: DecodeOptions


class Entropy(NamedTuple):
    """Bits a symbol."""

    best: float
    """By each utterance's best segmentation."""
    summed: float
    """Summed over all segmentations."""


class _Search(NamedTuple):
    structure: Structure
    engine: Engine
    weights: Weights
    draws: int
    """For each utterance; 0 for the best path."""


def prepare_decoding(
    run: Run, corpus: Corpus, options: DecodeOptions, workers: Workers
) -> Decoding:
    description = run.description
    refuse_foreign_options(description.settings.word_model, options)
    if run.is_hlm and isinstance(corpus, LatticeCorpus):
        raise InputError(f"the HDP-HLM decodes audio or features, not {corpus.kind}")
    # The run's scale suits only costs of the kind that it was learned from.
    alike = description.is_speech or description.kind == kind_of(corpus)
    recipe = description.recipe if alike else DEFAULTS[kind_of(corpus)]
    weights = recipe.decoding_weights(options)
    given = options.transducer
    transducer = run.transducer if given is None else given_transducer(given, corpus)
    if not isinstance(corpus, LatticeCorpus):
        if not description.is_speech:
            kind = description.kind
            raise InputError(f"this model was learned from {kind}: it cannot decode speech")
        corpus = _speech_lattices(run, corpus, weights, options.engine, workers)
    if transducer:
        corpus = through_transducer(corpus, transducer, weights.acoustic_scale)
    if not set(corpus.symbols) & set(run.symbols):
        raise InputError("the input shares no symbol with the model; is --symbols right?")
    return Decoding(run, relabel(corpus, run.symbols), weights, options)


def _speech_lattices(
    run: Run, corpus: SpeechCorpus, weights: Weights, engine: Engine, workers: Workers
) -> LatticeCorpus:
    settings, recipe = replace(run.description.settings, engine=engine), run.description.recipe
    source = decoding_source(corpus, settings, run.samples[0].source, workers.map)
    sweep = Sweep(recipe.sweeps, recipe.burn_in, weights, np.random.default_rng(settings.seed))
    paths, writer = Paths.empty(np.zeros(len(source.ids), np.int64)), PackWriter()
    for utterance in range(paths.size):
        writer.append(source.lattices(np.array([utterance]), paths, sweep).lattice(0, run.symbols))
    return LatticeCorpus(
        ids=source.ids,
        kind="lattices",
        symbols=run.symbols,
        pack=writer.finish(),
        notes=source.notes,
    )


def decode(decoding: Decoding, workers: Workers) -> Segmentation:
    run, options = decoding.run, decoding.options
    if run.is_hlm:
        return _decode_with_hlm(decoding)
    voters = run.voters[:1] if options.combine == "best" else run.voters
    viterbi = _Search(run.structure, options.engine, decoding.weights, 0)
    sampling = viterbi._replace(draws=math.ceil(POSTERIOR_DRAWS / len(voters)))
    if options.combine == "mbr":
        sharpened = decoding.weights._replace(inverse_temperature=SHARPENING)
        sampling = sampling._replace(weights=sharpened)
    states = [workers.share(sample.words) for sample in voters]
    tasks = [(viterbi if options.combine == "rover" else sampling, state) for state in states]
    # The first sample's best path is either the answer, or a good spine to align the others to.
    tasks = tasks if options.combine == "rover" else [(viterbi, states[0]), *tasks]
    keep_first = options.combine == "best"
    answers: list[Consensus] = []
    for block in blocks_of(decoding.lattices.pack):
        pack, seeds = workers.share(block), _seeds(options.seed, len(answers), len(tasks))
        futures = [
            workers.submit(_search, *task, pack, seed)
            for task, seed in zip(tasks, seeds, strict=True)
        ]
        ballots = [future.result() for future in futures]
        answers += vote(ballots, block.size, keep_first=keep_first)
    return segmentation_of(decoding.lattices.ids, answers, decoding.lattices.symbols)


def _decode_with_hlm(decoding: Decoding) -> Segmentation:
    sample, options, weights = decoding.run.samples[0], decoding.options, decoding.weights
    words = HlmWords(Language.from_state(sample.words), restore_letters(sample.source).model)
    answers: list[Consensus] = []
    for block in blocks_of(decoding.lattices.pack):
        ballots = [words.find_paths(block, weights, best=True)]
        if options.combine != "rover":
            (seed,) = _seeds(options.seed, len(answers), 1)
            ballots.append(words.find_paths(block, weights, draws=POSTERIOR_DRAWS, seed=seed))
        answers += vote(ballots, block.size, keep_first=options.combine == "best")
    return segmentation_of(decoding.lattices.ids, answers, decoding.lattices.symbols)


def entropy(run: Run, transcripts: Transcripts, workers: Workers) -> Entropy:
    """The cross-entropy of these symbols, whatever their words, under the mean of the samples."""
    lines = [unsegmented(words) for words in transcripts.values()]
    symbols = tuple(dict.fromkeys([*run.symbols, *unsegmented(lines)]))
    numbers = numbering(symbols)
    lattices = [linear_lattice([numbers[symbol] for symbol in line], symbols) for line in lines]
    pack = workers.share(LatticePack.from_lattices(lattices))
    futures = [
        workers.submit(_best_and_total, run.structure, sample.words, pack) for sample in run.voters
    ]
    totals = logsumexp([future.result() for future in futures], axis=0) - math.log(len(futures))
    return Entropy(*(-totals.sum(axis=1) / math.log(2) / max(sum(map(len, lines)), 1)).tolist())


def blocks_of(pack: LatticePack) -> Iterator[LatticePack]:
    """Parts small enough that all their draws fit in memory."""
    numbers = pack.arc_offsets[:-1] // _ARCS_A_BLOCK + np.arange(pack.size) // _UTTERANCES_A_BLOCK
    for members in np.split(np.arange(pack.size), np.flatnonzero(np.diff(numbers)) + 1):
        yield pack.take(members)


def _seeds(seed: int, block: int, count: int) -> list[int]:
    return np.random.default_rng([seed, block]).integers(2**63, size=count).tolist()


def _search(search: _Search, state: State, pack: LatticePack, seed: int) -> Paths:
    return _search_with(NestedModel.from_state(search.structure, state), search, pack, seed)[0]


def _search_with(
    model: NestedModel, search: _Search, pack: LatticePack, seed: int
) -> tuple[Paths, Floats]:
    count = max(search.draws, 1)
    paths = Paths.empty(np.tile(pack.longest_paths(), count))
    slots = np.arange(paths.size).reshape(count, pack.size).T.copy()
    draws, find_paths = Draws(np.arange(pack.size), slots, seed), path_finder(search.engine)
    totals = find_paths(model, pack, draws, paths, search.weights, best=not search.draws)
    return paths.compact(), totals


def _best_and_total(structure: Structure, state: State, pack: LatticePack) -> list[Floats]:
    model = NestedModel.from_state(structure, state)
    searches = (_Search(structure, "fused", Weights(), draws) for draws in (0, 1))
    return [_search_with(model, search, pack, 0)[1] for search in searches]
