"""What decoding can give besides its answer: n-best lists, rescored lattices, tuned weights."""

import dataclasses
from collections import Counter
from collections.abc import Iterator

import numpy as np

from wfst_lm.formats.text.transcripts import format_words
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.record import Floats, Lattice
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.lattice.words import Transcripts
from wfst_lm.sampling.development import transcript_score
from wfst_lm.sampling.spelling import transcripts_of
from wfst_lm.search.fused import arc_posteriors, filled_chart
from wfst_lm.search.nbest import best_segmentations
from wfst_lm.search.weights import Weights
from wfst_lm.tasks.decode.search import Decoding, decode
from wfst_lm.workers import Workers

NBEST_COLUMNS = ("id", "rank", "log_weight", "posterior", "words")
_LEAST_POSTERIOR = 1e-12


def _widened(weights: Weights) -> Weights:
    """A beam that serves the best path cuts off the runners-up."""
    return weights._replace(beam=weights.beam + 10)


def piece_names(ids: tuple[str, ...]) -> tuple[str, ...]:
    """The ids, with a number after each piece of a recording that was cut."""
    totals, seen, names = Counter(ids), Counter[str](), []
    for name in ids:
        seen[name] += 1
        names.append(name if totals[name] == 1 else f"{name}-{seen[name]:04}")
    return tuple(names)


def nbest_rows(decoding: Decoding, count: int) -> Iterator[tuple[str, int, float, float, str]]:
    """The best segmented paths under the most probable sample."""
    model, weights = decoding.run.language_model(), _widened(decoding.weights)
    for index, name in enumerate(piece_names(decoding.lattices.ids)):
        lattice = decoding.lattices[index]
        _, total = filled_chart(model, lattice, weights)
        found = best_segmentations(model, lattice, weights, count)
        for rank, (words, weight) in enumerate(found.items(), 1):
            posterior = float(f"{min(np.exp(weight - total), 1):.4g}")
            yield name, rank, round(weight, 3), posterior, format_words(list(words))


def rescored_lattices(decoding: Decoding) -> LatticeCorpus:
    """The same lattices, weighted so that each arc has its posterior under the samples' mean."""
    corpus, voters = decoding.lattices, len(decoding.run.voters)
    offsets, posteriors = corpus.pack.arc_offsets, np.zeros(len(corpus.pack.arcs.cost))
    for model in map(decoding.run.language_model, range(voters)):
        for index in range(len(corpus)):
            share = arc_posteriors(model, corpus[index], _widened(decoding.weights)) / voters
            posteriors[offsets[index] : offsets[index + 1]] += share
    writer = PackWriter()
    for index in range(len(corpus)):
        writer.append(
            _with_posteriors(corpus[index], posteriors[offsets[index] : offsets[index + 1]])
        )
    return dataclasses.replace(corpus, ids=piece_names(corpus.ids), pack=writer.finish())


def _with_posteriors(lattice: Lattice, posteriors: Floats) -> Lattice:
    """Cost each arc, and each ending, −log P(it | its source)."""
    source, target, label, _ = lattice.arcs
    nodes, posteriors = len(lattice.final_cost), np.maximum(posteriors, _LEAST_POSTERIOR)
    entering, leaving = (
        np.bincount(target, posteriors, nodes),
        np.bincount(source, posteriors, nodes),
    )
    entering[0] = 1.0
    ending = np.maximum(entering - leaving, _LEAST_POSTERIOR) * np.isfinite(lattice.final_cost)
    passing = leaving + ending
    with np.errstate(divide="ignore"):
        cost, final_cost = np.log(passing[source] / posteriors), np.log(passing / ending)
    return build_lattice(
        source,
        target,
        label,
        cost,
        final_cost,
        start=0,
        symbols=lattice.symbols,
        times=lattice.times,
    )


def tune_weights(development: Decoding, references: Transcripts, workers: Workers) -> Weights:
    """Climb from the run's scale and bonus to those that score best on the development set."""
    scores: dict[tuple[int, int], float] = {}
    start = development.weights

    def weights_at(place: tuple[int, int]) -> Weights:
        scale, bonus = start.acoustic_scale * 1.25 ** place[0], start.insertion_bonus + place[1] / 3
        return start._replace(acoustic_scale=round(scale, 4), insertion_bonus=round(bonus, 2))

    here = (0, 0)
    while True:
        around = [(here[0] + one, here[1] + other) for one in (0, -1, 1) for other in (0, -1, 1)]
        for place in around:
            if place not in scores:
                found = decode(dataclasses.replace(development, weights=weights_at(place)), workers)
                scores[place] = transcript_score(transcripts_of(found), references)
        if (best := max(around, key=scores.__getitem__)) == here:
            return weights_at(here)
        here = best
