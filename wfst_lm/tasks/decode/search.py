"""Applying a run's samples to new input."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from wfst_lm.errors import InputError
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, kind_of
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.relabel import relabel
from wfst_lm.lattice.words import Segmentation, Transcripts
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.models.family import Family, Search
from wfst_lm.models.nested.base import search_lattices
from wfst_lm.models.nested.family import default_decoding_weights
from wfst_lm.models.user_transducer import given_transducer, through_transducer
from wfst_lm.options.decoding import DecodeOptions
from wfst_lm.runs.run import Run
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.spelling import numbering, segmentation_of
from wfst_lm.sampling.voting import vote
from wfst_lm.search.combine import Consensus
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Workers

POSTERIOR_DRAWS = 320
"""Paths drawn for each utterance, over all the samples."""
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


def prepare_decoding(
    run: Run, corpus: Corpus, options: DecodeOptions, workers: Workers
) -> Decoding:
    family, kind = run.family, kind_of(corpus)
    options.check_word_model(family.settings.word_model)
    weights = family.decoding_weights(run.description.estimates, corpus)
    if isinstance(corpus, LatticeCorpus) and kind != run.description.kind:
        weights = weights if family.has_acoustic_model else default_decoding_weights(kind)
    given = {name: getattr(options, name, None) for name in weights._fields}
    weights = weights._replace(**{name: each for name, each in given.items() if each is not None})
    own = options.transducer
    transducer = run.transducer if own is None else given_transducer(own, corpus)
    lattices = family.lattices(run.samples[0], corpus, Search(options.engine, weights, 0), workers)
    if transducer:
        lattices = through_transducer(lattices, transducer, weights.acoustic_scale)
    if not set(lattices.symbols) & set(run.symbols):
        raise InputError("the input shares no symbol with the model; is --symbols right?")
    return Decoding(run, relabel(lattices, run.symbols), weights, options)


def decode(decoding: Decoding, workers: Workers) -> Segmentation:
    run, options, family = decoding.run, decoding.options, decoding.run.family
    voters = run.voters[:1] if options.combine == "best" else run.voters
    samples = [workers.share(sample) for sample in voters]
    viterbi = Search(options.engine, decoding.weights, 0)
    power = family.sharpening if options.combine == "mbr" else 1.0
    sharpened = decoding.weights._replace(inverse_temperature=power)
    sampling = Search(options.engine, sharpened, math.ceil(POSTERIOR_DRAWS / len(voters)))
    answers: list[Consensus] = []
    for block in blocks_of(decoding.lattices.pack):
        tasks = [(sample, viterbi) for sample in samples]
        if options.combine != "rover":
            # The first sample's best path is the answer, or a good spine to align the others to.
            seeds = _seeds(options.seed, len(answers), len(samples) + 1)[family.first_seed :]
            drawn = (sampling._replace(seed=seed) for seed in seeds)
            tasks = [tasks[0], *zip(samples, drawn, strict=False)]
        pack = workers.share(block)
        futures = [
            workers.submit(family.find_paths, sample, len(run.symbols), pack, search)
            for sample, search in tasks
        ]
        ballots = [future.result() for future in futures]
        answers += vote(ballots, block.size, keep_first=options.combine == "best")
    lattices = decoding.lattices
    return segmentation_of(lattices.ids, answers, lattices.symbols, run.word_names())


def entropy(run: Run, transcripts: Transcripts, workers: Workers) -> Entropy:
    """The cross-entropy of these symbols, whatever their words, under the mean of the samples."""
    lines = [unsegmented(words) for words in transcripts.values()]
    symbols = tuple(dict.fromkeys([*run.symbols, *unsegmented(lines)]))
    numbers = numbering(symbols)
    lattices = [linear_lattice([numbers[symbol] for symbol in line], symbols) for line in lines]
    pack = workers.share(LatticePack.from_lattices(lattices))
    futures = [
        workers.submit(_best_and_total, run.family, sample, len(run.symbols), pack)
        for sample in run.voters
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


def _best_and_total(
    family: Family, sample: Snapshot, alphabet_size: int, pack: LatticePack
) -> list[Floats]:
    model = family.language_model(sample, alphabet_size)
    return [search_lattices(model, pack, Search("fused", Weights(), draws))[1] for draws in (0, 1)]
