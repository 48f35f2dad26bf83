import math
from functools import partial

import numpy as np
import pytest

from tests.small_models import (
    STRUCTURES,
    SYMBOLS,
    check_path_frequencies,
    check_total_and_best_path,
    delimited_lattice,
    derivations,
    random_lattice,
    random_model,
    search_lattice,
)
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.record import EPSILON, WORD_END
from wfst_lm.search.fused import arc_posteriors, find_paths
from wfst_lm.search.weights import Weights

every_model = pytest.mark.parametrize("structure", STRUCTURES.values(), ids=STRUCTURES)
WEIGHTS = Weights(acoustic_scale=0.7, insertion_bonus=1.1)


search = partial(search_lattice, find_paths)


@every_model
@pytest.mark.parametrize("weights", [WEIGHTS, WEIGHTS._replace(inverse_temperature=0.6)])
@pytest.mark.parametrize("make", [random_lattice, delimited_lattice])
def test_total_best_path_and_posteriors_match_enumeration(structure, weights, make):
    for seed in range(6):
        model, lattice = random_model(structure, seed), make(seed, nodes=6)
        check_total_and_best_path(find_paths, model, lattice, weights)
        everything = list(derivations(model, lattice, weights))
        total = sum(weight for _, _, weight in everything)
        expected = np.zeros(len(lattice.arcs.cost))
        for arcs, _, weight in everything:
            expected[list(arcs)] += weight / total
        assert arc_posteriors(model, lattice, weights) == pytest.approx(expected)


@every_model
@pytest.mark.parametrize("make", [random_lattice, delimited_lattice])
def test_path_frequencies_match_enumeration(structure, make):
    for seed in range(2):
        model, lattice = random_model(structure, seed), make(seed + 10)
        check_path_frequencies(find_paths, model, lattice, WEIGHTS, draws=4000)


@pytest.mark.parametrize("beam", [math.inf, 0.01])
def test_words_end_at_the_word_ends_of_a_delimited_lattice_and_nowhere_else(beam):
    labels = np.random.default_rng(0).integers(0, 3, (300, 7))
    labels[:, 3], labels[:, -1] = EPSILON, WORD_END
    model, lattice = random_model(STRUCTURES["trigram"], 0), linear_lattice(labels.ravel(), SYMBOLS)
    steps = search(model, lattice, Weights(beam=beam))[1].of(0)
    assert steps["closes"].tolist() == [0, 0, 0, 0, 1] * 300


def test_a_path_reports_its_cost_in_the_lattice():
    model, lattice = random_model(STRUCTURES["bigram"], 0), random_lattice(3)
    score, paths = search(model, lattice, WEIGHTS, best=True)
    steps = paths.of(0)
    assert score == pytest.approx(model.score(steps) - 0.7 * paths.costs[0] + 1.1 * len(steps))


@pytest.mark.parametrize("beam", [math.inf, 0.01])
def test_ten_thousand_symbols_neither_underflow_nor_get_lost(beam):
    model = random_model(STRUCTURES["trigram"], 0)
    labels = np.random.default_rng(0).integers(0, 3, 10_000)
    lattice, weights = linear_lattice(labels, SYMBOLS), Weights(beam=beam)
    total, sample = search(model, lattice, weights)
    score, best = search(model, lattice, weights, best=True)
    assert np.array_equal(sample.of(0)["symbol"], labels)
    assert score == pytest.approx(model.score(best.of(0)))
    exact_total = search(model, lattice, Weights())[0]
    assert -30_000 < score <= exact_total + 1e-6
    assert -30_000 < total <= exact_total + 1e-6


def test_a_wide_beam_loses_little_and_a_narrow_one_only_loses():
    model, lattice = random_model(STRUCTURES["trigram"], 1), random_lattice(1, 30, 40)
    exact, wide, narrow = (
        search(model, lattice, WEIGHTS._replace(beam=beam))[0] for beam in (math.inf, 15, 1)
    )
    assert narrow < wide <= exact < wide + 1e-3
