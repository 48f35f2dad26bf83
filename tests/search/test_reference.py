import math

import numpy as np
import pytest

from tests.small_models import (
    STRUCTURES,
    SYMBOLS,
    check_path_frequencies,
    check_total_and_best_path,
    delimited_lattice,
    random_lattice,
    random_model,
    search_lattice,
)
from wfst_lm.lattice.build import build_lattice, linear_lattice
from wfst_lm.lattice.record import PAUSE
from wfst_lm.lm.nested import NestedModel
from wfst_lm.search import fused, reference
from wfst_lm.search.weights import Weights

pytest.importorskip("pywrapfst")
every_model = pytest.mark.parametrize("structure", STRUCTURES.values(), ids=STRUCTURES)
WEIGHTS = Weights(acoustic_scale=0.7, insertion_bonus=1.1, inverse_temperature=0.8)


def search(engine, model, lattice, best=False):
    return search_lattice(engine.find_paths, model, lattice, WEIGHTS, best=best)


@every_model
@pytest.mark.parametrize("make", [random_lattice, delimited_lattice])
def test_total_and_best_path_match_enumeration(structure, make):
    for seed in range(5):
        model, lattice = random_model(structure, seed), make(seed, nodes=6)
        check_total_and_best_path(reference.find_paths, model, lattice, WEIGHTS)


@every_model
@pytest.mark.parametrize("make", [random_lattice, delimited_lattice])
def test_path_frequencies_match_enumeration(structure, make):
    model, lattice = random_model(structure, 0), make(10)
    check_path_frequencies(reference.find_paths, model, lattice, WEIGHTS, draws=1500)


@every_model
def test_the_engines_agree_on_an_empty_model_and_on_unseen_symbols(structure):
    lattice = linear_lattice([0, 3, 1, 4, 4, 2], (*SYMBOLS, "d", "e"))
    for model in (NestedModel(structure), random_model(structure, 0)):
        assert search(reference, model, lattice)[0] == pytest.approx(
            search(fused, model, lattice)[0]
        )


@pytest.mark.parametrize("labels", [[0, PAUSE, 1, 2], [PAUSE] * 4])
def test_the_engines_report_the_same_times_and_cost(labels):
    nodes, final_cost = np.arange(5), [math.inf] * 4 + [0.5]
    lattice = build_lattice(
        nodes[:-1], nodes[1:], labels, [1, 2, 3, 4], final_cost,
        start=0, symbols=SYMBOLS, times=nodes / 10,
    )  # fmt: skip
    model = random_model(STRUCTURES["bigram"], 0)
    ours, theirs = (search(engine, model, lattice, best=True)[1] for engine in (reference, fused))
    assert np.array_equal(ours.of(0), theirs.of(0))
    assert ours.costs == theirs.costs == 10.5
