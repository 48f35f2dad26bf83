"""The decoders against enumeration of every state sequence."""

from itertools import combinations, pairwise, product

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from wfst_lm.acoustic.hdphmm.hmm import Hmm, Sequences
from wfst_lm.acoustic.hdphmm.inventory import Inventory
from wfst_lm.acoustic.lattices import Spans

LENGTH = 5


def random_hmm(states, generator):
    rows = np.triu(generator.random((states, states + 1)), -1) + np.eye(states, states + 1)
    rows /= rows.sum(axis=1, keepdims=True)
    return Hmm(
        generator.dirichlet(np.ones(states)),
        rows[:, :-1].copy(),
        rows[:, -1].copy(),
        generator.dirichlet(np.ones(states + 1), states),
        generator.normal(size=(states + 1, 2)),
        np.tile([[2.0, 0.5], [0.5, 1.0]], (states + 1, 1, 1)),
    )


@pytest.fixture(params=range(3))
def case(request):
    generator = np.random.default_rng(request.param)
    inventory = Inventory(3, {0: random_hmm(2, generator), 2: random_hmm(3, generator)})
    return inventory, generator.normal(size=(LENGTH, 2)), generator


def path_scores(hmm, frames):
    gaussians = zip(hmm.means, np.linalg.inv(hmm.precisions), strict=True)
    densities = np.column_stack([stats.multivariate_normal.pdf(frames, *one) for one in gaussians])
    emissions = densities @ hmm.mixtures.T
    paths = np.array(list(product(range(len(hmm.initial)), repeat=len(frames))))
    weights = (
        hmm.initial[paths[:, 0]]
        * hmm.transitions[paths[:, :-1], paths[:, 1:]].prod(axis=1)
        * hmm.final[paths[:, -1]]
        * emissions[range(len(frames)), paths].prod(axis=1)
    )
    return np.log(weights[weights > 0])


def labellings(inventory, frames):
    """The score of the best state sequence of each (ends, units)."""
    best = {
        (begin, end, unit): path_scores(hmm, frames[begin:end]).max()
        for begin, end in combinations(range(LENGTH + 1), 2)
        for unit, hmm in inventory.hmms.items()
    }
    return {
        ((*cuts, LENGTH), units): sum(
            best[*span, unit]
            for span, unit in zip(pairwise((0, *cuts, LENGTH)), units, strict=True)
        )
        for count in range(LENGTH)
        for cuts in combinations(range(1, LENGTH), count)
        for units in product(inventory.hmms, repeat=count + 1)
    }


def test_segment_scores_sum_over_state_sequences(case):
    inventory, frames, _ = case
    spans = Spans.between(np.arange(LENGTH + 1), LENGTH)
    scores = inventory.segment_scores(inventory.log_densities(frames), *spans)
    assert np.isneginf(scores[:, 1]).all()
    for unit, hmm in inventory.hmms.items():
        expected = [logsumexp(path_scores(hmm, frames[b:e])) for b, e in zip(*spans, strict=True)]
        assert scores[:, unit] == pytest.approx(expected, abs=1e-4)


def test_recognition_finds_the_best_labelling_under_a_bigram(case):
    inventory, frames, generator = case
    bigram = generator.normal(1, 1, (4, 3))
    scores = {
        (ends, units): score + bigram[(3, *units[:-1]), units].sum()
        for (ends, units), score in labellings(inventory, frames).items()
    }
    found = inventory.recognize(inventory.log_densities(frames), bigram)
    assert scores[tuple(found.ends), tuple(found.units)] == pytest.approx(max(scores.values()))


def test_alignment_finds_the_best_ends(case):
    inventory, frames, _ = case
    densities = inventory.log_densities(frames)
    scores = labellings(inventory, frames)
    best = max((key for key in scores if key[1] == (2, 0, 2)), key=scores.get)
    ends, score = inventory.align(densities, np.array([2, 0, 2]))
    assert (tuple(ends), score) == (best[0], pytest.approx(scores[best], abs=1e-4))
    assert inventory.align(densities, np.array([0, 1]))[1] == -np.inf
    assert inventory.align(densities, np.zeros(LENGTH + 1, np.int64))[1] == -np.inf


def test_the_walks_of_the_graph_sum_to_the_segment_scores(case):
    inventory, frames, _ = case
    graph, densities = inventory.graph(), inventory.log_densities(frames)
    expected = inventory.segment_scores(densities, np.array([0]), np.array([LENGTH]))[0]
    for unit in inventory.hmms:
        mass = np.eye(graph.target.max() + 1)[0]
        for row in densities:
            flow = mass[graph.source] * np.exp(graph.log_weight + row[graph.emission])
            mass = np.bincount(graph.target, flow * (graph.unit == unit))
            returned, mass[0] = mass[0], 0
        assert np.log(returned) == pytest.approx(expected[unit], abs=1e-4)


def test_a_long_segment_far_from_the_model_does_not_underflow(case):
    inventory, _, generator = case
    frames = generator.normal(0, 20, (10_000, 2))
    scores = inventory.segment_scores(
        inventory.log_densities(frames), np.array([0]), np.array([len(frames)])
    )
    expected = inventory.hmms[2].forward(Sequences.of([frames])).log_likelihoods[0]
    assert np.isfinite(expected)
    assert scores[0, 2] == pytest.approx(expected, rel=1e-5)
