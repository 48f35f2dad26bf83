"""Applying a run's samples to new input."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import logsumexp

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.words import Segmentation, Transcripts
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.models.family import Family, Search
from wfst_lm.models.nested.family import search_lattices
from wfst_lm.notes import note
from wfst_lm.progress import stage
from wfst_lm.runs.run import Run
from wfst_lm.sampling.chain import blaming_largest
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.spelling import numbering, segmentation_of
from wfst_lm.sampling.text_vote import WordEnds, is_text, vote_on_text, word_ends
from wfst_lm.sampling.voting import vote
from wfst_lm.search.combine import Consensus
from wfst_lm.search.given.composition import GivenModel
from wfst_lm.search.nearest import within_lattice
from wfst_lm.search.weights import Weights
from wfst_lm.tasks.decode.given import POSTERIOR_DRAWS, given_answers
from wfst_lm.tasks.decode.preparation import Decoding
from wfst_lm.workers import Workers

_ARCS_A_BLOCK = 1_000_000
_UTTERANCES_A_BLOCK = 2_000
_TEXT_DRAWS_AT_ONCE = 16
"""A drawn step takes about 50 bytes until it is packed. Each batch repeats the forward pass."""
_LONG_LINE = 10_000
"""Symbols. Each thread keeps a chart for the longest line that it has met."""
_UTTERANCES_A_TASK = 20

Result = TypeVar("Result")


class Entropy(NamedTuple):
    """Bits a symbol."""

    best: float
    """By each utterance's best segmentation."""
    summed: float
    """Summed over all segmentations."""


def decode(decoding: Decoding, workers: Workers) -> Segmentation:
    """Under `skip_bad`, the utterances for which a given model allows no path are left out."""
    if decoding.given:
        return _decode_with_given(decoding, decoding.given, workers)
    run, options, lattices = decoding.run, decoding.options, decoding.lattices
    voters = run.voters[:1] if options.combine == "best" else run.voters
    samples = [workers.share(sample) for sample in voters]
    keep_first = options.combine == "best" or run.source_type.voting.whole_words
    answers: list[Consensus] = []
    with stage("searching the lattices", len(lattices)) as searching:
        for block in blocks_of(lattices.pack):
            tasks = _searches(decoding, samples, len(answers))
            members = len(answers) + np.arange(block.size)
            with blaming_largest(lattices.ids, members, lattices.pack.arc_offsets):
                answers += _answers(run, block, tasks, workers, keep_first=keep_first)
            searching.advance(block.size)
    if decoding.transducer and not keep_first:
        longest = run.description.settings.max_word_length
        answers = list(map(within_lattice, answers, lattices, repeat(longest)))
    timed = filter(None, decoding.retimed(answers, workers))
    return run.words_of(lattices.ids, timed, lattices.symbols)


def _searches(
    decoding: Decoding, samples: Sequence[Snapshot], done: int
) -> list[tuple[Snapshot, Search]]:
    """The passes whose paths vote on the block that follows `done` utterances."""
    options, voting = decoding.options, decoding.run.source_type.voting
    viterbi = Search(options.engine, decoding.weights, 0)
    if options.combine == "rover":
        return [(sample, viterbi) for sample in samples]
    power = voting.sharpening if options.combine == "mbr" else 1.0
    sharpened = decoding.weights._replace(inverse_temperature=power)
    draws = math.ceil(POSTERIOR_DRAWS / len(samples))
    seeds = np.random.default_rng([options.seed, done]).integers(2**63, size=len(samples))
    drawn = (Search(options.engine, sharpened, draws, seed) for seed in seeds.tolist())
    # The first sample's best path is the answer, or a good spine to align the others to.
    return [(samples[0], viterbi), *zip(samples, drawn, strict=True)]


def _answers(
    run: Run,
    block: LatticePack,
    tasks: list[tuple[Snapshot, Search]],
    workers: Workers,
    *,
    keep_first: bool,
) -> list[Consensus]:
    family, size, pack = run.family, len(run.symbols), workers.share(block)
    longest = family.settings.max_word_length
    rows = [(sample, size, pack, search) for sample, search in tasks]
    if not is_text(block):
        ballots = workers.map(family.find_paths, *zip(*rows, strict=True))
        return vote(ballots, block.size, keep_first=keep_first, longest=longest)
    (first,) = _on_text(block, workers, family.find_paths, rows[:1])
    batches = [(family, *row[:-1], part) for row in rows[1:] for part in _in_batches(row[-1])]
    others = _on_text(block, workers, _word_ends, batches)
    return vote_on_text(first.compact(), others, keep_first=keep_first, longest=longest)


def _in_batches(search: Search) -> Iterator[Search]:
    for done in range(0, max(search.draws, 1), _TEXT_DRAWS_AT_ONCE):
        yield search._replace(skipped=done, draws=min(done + _TEXT_DRAWS_AT_ONCE, search.draws))


def _word_ends(
    family: Family[Any], sample: Snapshot, alphabet_size: int, pack: LatticePack, search: Search
) -> WordEnds:
    return word_ends(family.find_paths(sample, alphabet_size, pack, search), pack.size)


def _on_text(
    text: LatticePack, workers: Workers, task: Callable[..., Result], rows: Sequence[Sequence[Any]]
) -> list[Result]:
    """Run `task` on each row of arguments; for a long line, all in this thread."""
    if workers.is_local and np.diff(text.arc_offsets).max() > _LONG_LINE:
        return [task(*row) for row in rows]
    return workers.map(task, *zip(*rows, strict=True))


def _decode_with_given(decoding: Decoding, model: GivenModel, workers: Workers) -> Segmentation:
    lattices, options, shared = decoding.lattices, decoding.options, workers.share(model)
    futures = [
        workers.submit(
            given_answers,
            shared,
            lattices.pack.take(np.arange(first, min(first + _UTTERANCES_A_TASK, len(lattices)))),
            lattices.symbols,
            decoding.weights,
            options.combine,
            [options.seed, first],
            bool(decoding.transducer) or not model.is_open,
        )
        for first in range(0, len(lattices), _UTTERANCES_A_TASK)
    ]
    answers = [answer for future in futures for answer in future.result()]
    pairs = list(zip(lattices.ids, decoding.retimed(answers, workers), strict=True))
    pathless = dict.fromkeys(name for name, answer in pairs if answer is None)
    kept = [(name, answer) for name, answer in pairs if answer and name not in pathless]
    if pathless and not (kept and lattices.skip_bad):
        advice = " (--skip-bad goes on with the rest)" if kept else ""
        raise InputError(f"the given model allows no path of {listed(pathless)}{advice}")
    note(*(f"Skipped {name}: the given model allows no path of it" for name in pathless))
    ids, found = zip(*kept, strict=True)
    words = segmentation_of(ids, found, lattices.symbols, model.names)
    return decoding.namer.named(words) if decoding.namer else words


def entropy(run: Run, transcripts: Transcripts, workers: Workers) -> Entropy:
    """The cross-entropy of these symbols, whatever their words, under the mean of the samples."""
    lines = [unsegmented(words) for words in transcripts.values()]
    symbols = tuple(dict.fromkeys([*run.symbols, *unsegmented(lines)]))
    numbers = numbering(symbols)
    lattices = [linear_lattice([numbers[symbol] for symbol in line], symbols) for line in lines]
    text = LatticePack.from_lattices(lattices)
    pack = workers.share(text)
    rows = [(run.family, sample, len(run.symbols), pack) for sample in run.voters]
    totals = logsumexp(_on_text(text, workers, _best_and_total, rows), axis=0) - math.log(len(rows))
    return Entropy(*(-totals.sum(axis=1) / math.log(2) / max(sum(map(len, lines)), 1)).tolist())


def blocks_of(pack: LatticePack) -> Iterator[LatticePack]:
    """Parts small enough that all their draws fit in memory."""
    numbers = pack.arc_offsets[:-1] // _ARCS_A_BLOCK + np.arange(pack.size) // _UTTERANCES_A_BLOCK
    for members in np.split(np.arange(pack.size), np.flatnonzero(np.diff(numbers)) + 1):
        yield pack.take(members)


def _best_and_total(
    family: Family[Any], sample: Snapshot, alphabet_size: int, pack: LatticePack
) -> list[Floats]:
    model = family.language_model(sample, alphabet_size)
    return [search_lattices(model, pack, Search("fused", Weights(), draws))[1] for draws in (0, 1)]
