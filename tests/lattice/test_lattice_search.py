from collections import Counter

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein
from scipy.special import logsumexp
from scipy.stats import chisquare

from tests.small_lattices import all_paths, language, shuffled_lattice
from wfst_lm.errors import InputError
from wfst_lm.lattice import search
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.oracle import oracle_path
from wfst_lm.lattice.prune import prune


@pytest.fixture(params=range(12))
def lattice(request):
    return shuffled_lattice(request.param)


def test_best_total_and_posteriors_match_enumeration(lattice):
    paths = dict(all_paths(lattice))
    total = -logsumexp([-cost for cost in paths.values()])
    posteriors = np.zeros(len(lattice.arcs.cost))
    for arcs, cost in paths.items():
        posteriors[list(arcs)] += np.exp(total - cost)
    best = search.best_path(lattice)
    assert paths[tuple(best)] == pytest.approx(min(paths.values()))
    assert search.path_cost(lattice, best) == pytest.approx(min(paths.values()))
    assert search.total_cost(lattice) == pytest.approx(total)
    assert search.arc_posteriors(lattice) == pytest.approx(posteriors)


def test_samples_follow_the_path_weights():
    lattice = search.reweighted(shuffled_lattice(3, nodes=5), scale=0.4)
    generator = np.random.default_rng(0)
    counts = Counter(tuple(search.sample_path(lattice, generator)) for _ in range(5000))
    paths = dict(all_paths(lattice))
    expected = 5000 * np.exp(search.total_cost(lattice) - np.array(list(paths.values())))
    assert chisquare([counts[arcs] for arcs in paths], expected).pvalue > 0.001


def test_reweighting_scales_costs_and_rewards_symbols(lattice):
    changed = dict(all_paths(search.reweighted(lattice, scale=0.2, bonus=1.5)))
    for arcs, cost in all_paths(lattice):
        length = len(search.symbols_of(lattice, np.array(arcs, int)))
        assert changed[arcs] == pytest.approx(0.2 * cost - 1.5 * length)


@pytest.mark.parametrize("beam", [0, 1.005, 100])
def test_pruning_keeps_just_the_arcs_of_paths_in_the_beam(lattice, beam):
    paths = dict(all_paths(lattice))
    ceiling = min(paths.values()) + beam + 1e-9
    wanted = {arc for arcs, cost in paths.items() if cost <= ceiling for arc in arcs}
    pruned = prune(lattice, beam=beam)
    assert len(pruned.arcs.cost) == len(wanted)
    assert {path for path in language(lattice) if path[1] <= ceiling} <= set(language(pruned))


def test_a_negative_beam_is_refused():
    with pytest.raises(InputError, match="negative"):
        prune(shuffled_lattice(0), beam=-1)


@pytest.mark.parametrize("reference", ["", "b", "abc", "cxab", "aabbccaabb"])
def test_the_oracle_has_the_fewest_edits_and_then_the_least_cost(lattice, reference):
    def edits(arcs):
        return Levenshtein.distance(
            search.symbols_of(lattice, np.array(arcs, int)), list(reference)
        )

    scores = {arcs: (edits(arcs), round(cost, 6)) for arcs, cost in all_paths(lattice)}
    assert scores[tuple(oracle_path(lattice, reference))] == min(scores.values())


def test_a_lattice_of_one_node_has_the_empty_path():
    lattice = linear_lattice([], ("a",))
    assert len(search.best_path(lattice)) == len(oracle_path(lattice, "a")) == 0
    assert search.total_cost(prune(lattice, beam=1)) == 0
