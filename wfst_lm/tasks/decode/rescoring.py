"""What decoding can give besides its answer: n-best lists and two kinds of lattice."""

import dataclasses
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wfst_lm.formats.lattices.word_lattices import WordLattice
from wfst_lm.formats.text.transcripts import format_words
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.record import Floats, Lattice
from wfst_lm.lattice.search import total_cost
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.lattice.words import Spelling
from wfst_lm.search.derivations import ChartDerivations, Derivations
from wfst_lm.search.fused import arc_posteriors, filled_chart
from wfst_lm.search.given.composition import Composition
from wfst_lm.search.nbest import best_segmentations
from wfst_lm.search.weights import Weights
from wfst_lm.search.word_lattice import word_lattice
from wfst_lm.tasks.decode.given import compose_weighted
from wfst_lm.tasks.decode.preparation import Decoding

NBEST_COLUMNS = ("id", "rank", "log_weight", "posterior", "words", "acoustic_score", "lm_score")
_LEAST_POSTERIOR = 1e-12


class Hypothesis(NamedTuple):
    """One entry of an n-best list. Scores are natural logarithms.

    `log_weight` is scale · `acoustic_score` + `lm_score` + bonus · the number of symbols.
    """

    words: list[Spelling]
    log_weight: float
    posterior: float
    """This path's share of the weight of all paths."""
    acoustic_score: float
    """Minus the path's cost in the lattice, unscaled."""
    lm_score: float
    """log P(words)."""


def widened(weights: Weights) -> Weights:
    """A beam that serves the best path cuts off the runners-up."""
    return weights._replace(beam=weights.beam + 10)


def piece_names(ids: tuple[str, ...]) -> tuple[str, ...]:
    """The ids, with a number after each piece of a recording that was cut."""
    totals, seen, names = Counter(ids), Counter[str](), []
    for name in ids:
        seen[name] += 1
        names.append(name if totals[name] == 1 else f"{name}-{seen[name]:04}")
    return tuple(names)


def nbest_lists(decoding: Decoding, count: int) -> Iterator[tuple[str, list[Hypothesis]]]:
    """The best segmented paths under the most probable sample."""
    scale, bonus = decoding.weights.acoustic_scale, decoding.weights.insertion_bonus
    for name, lattice, derivations, total in _searched(decoding, summed=True):
        hypotheses = []
        for words, (weight, cost) in best_segmentations(derivations, lattice, count).items():
            language = weight + scale * cost - bonus * sum(map(len, words))
            posterior = min(float(np.exp(weight - total)), 1.0)
            hypotheses.append(Hypothesis(list(words), weight, posterior, 0 - cost, language))
        yield name, hypotheses


def nbest_rows(decoding: Decoding, count: int) -> Iterator[tuple[object, ...]]:
    for name, hypotheses in nbest_lists(decoding, count):
        for rank, (words, weight, posterior, acoustic, language) in enumerate(hypotheses, 1):
            shown = round(weight, 3), float(f"{posterior:.4g}"), format_words(words)
            yield name, rank, *shown, round(acoustic, 4), round(language, 4)


def word_lattices(decoding: Decoding) -> Iterator[tuple[str, WordLattice]]:
    """Under the most probable sample, so that each one's best path heads its n-best list."""
    names = decoding.given.names if decoding.given else {}
    for name, lattice, derivations, _ in _searched(decoding, summed=False):
        yield name, word_lattice(derivations, lattice, decoding.weights.acoustic_scale, names)


def _searched(
    decoding: Decoding, *, summed: bool
) -> Iterator[tuple[str, Lattice, Derivations, float]]:
    """Each lattice's name, itself, its derivations and, if `summed`, the log of their weight."""
    if decoding.given:
        for name, lattice, composed in _composed(decoding):
            yield name, lattice, composed, -total_cost(composed.graph)
        return
    model, weights = decoding.run.language_model(), widened(decoding.weights)
    for name, lattice in zip(piece_names(decoding.lattices.ids), decoding.lattices, strict=True):
        total = filled_chart(model, lattice, weights)[1] if summed else np.nan
        yield name, lattice, ChartDerivations(model, lattice, weights), total


def _composed(decoding: Decoding) -> Iterator[tuple[str, Lattice, Composition]]:
    """The lattices in which the given model allows a path."""
    assert decoding.given
    for name, lattice in zip(piece_names(decoding.lattices.ids), decoding.lattices, strict=True):
        if composed := compose_weighted(decoding.given, lattice, decoding.weights):
            yield name, lattice, composed


def rescored_lattices(decoding: Decoding) -> LatticeCorpus:
    """The same lattices, weighted so that each arc has its posterior under the samples' mean."""
    ids, writer = [], PackWriter()
    for name, lattice, posteriors in _posteriors(decoding):
        ids.append(name)
        writer.append(_with_posteriors(lattice, posteriors))
    return dataclasses.replace(decoding.lattices, ids=tuple(ids), pack=writer.finish())


def _posteriors(decoding: Decoding) -> Iterator[tuple[str, Lattice, Floats]]:
    if decoding.given:
        yield from ((name, x, each.arc_posteriors()) for name, x, each in _composed(decoding))
        return
    corpus, voters = decoding.lattices, len(decoding.run.voters)
    shares = np.split(np.zeros(len(corpus.pack.arcs.cost)), corpus.pack.arc_offsets[1:-1])
    for model in map(decoding.run.language_model, range(voters)):
        for lattice, own in zip(corpus, shares, strict=True):
            own += arc_posteriors(model, lattice, widened(decoding.weights)) / voters
    yield from zip(piece_names(corpus.ids), corpus, shares, strict=True)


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
