from itertools import product

import numpy as np
import pytest

from wfst_lm.metrics.significance import bootstrap_interval, p_value_over_seeds, paired_p_value


def over(errors, lengths):
    return np.column_stack(np.broadcast_arrays(errors, lengths))


def test_the_interval_matches_the_normal_approximation():
    generator = np.random.default_rng(0)
    errors = generator.binomial(20, 0.3, 400)
    low, high = bootstrap_interval(errors, np.full(400, 20), generator)
    margin = 1.96 * errors.std() / 20 / np.sqrt(400)
    assert (low, high) == pytest.approx(errors.mean() / 20 + np.array([-margin, margin]), abs=1e-3)


def test_the_p_value_matches_enumeration():
    errors, others = np.array([3, 5, 2, 7, 4, 4, 6, 1]), np.array([1, 4, 3, 4, 4, 2, 5, 2])
    differences = errors - others
    swaps = np.array(list(product([-1, 1], repeat=8)))
    exact = np.mean(np.abs(swaps @ differences) >= differences.sum())
    found = paired_p_value(over(errors, 9), over(others, 9), np.random.default_rng(0))
    assert found == pytest.approx(exact, abs=0.015)


def test_the_p_value_of_a_ratio_matches_enumeration():
    generator = np.random.default_rng(1)
    counts = generator.integers(1, 5, (2, 9, 2)).cumsum(axis=2)
    gaps = []
    for swap in np.array(list(product([0, 1], repeat=9))):
        one, other = (counts[side, np.arange(9)].sum(axis=0) for side in (swap, 1 - swap))
        gaps.append(abs(one[0] / one[1] - other[0] / other[1]))
    exact = np.mean(np.array(gaps) >= gaps[0] - 1e-12)
    assert paired_p_value(*counts, generator) == pytest.approx(exact, abs=0.015)


def test_equal_systems_do_not_differ():
    errors = over(np.arange(5), 9)
    assert paired_p_value(errors, errors, np.random.default_rng(0)) == 1


def test_seeds_of_one_system_differ_as_seldom_as_the_level_says():
    generator, values = np.random.default_rng(0), []
    for _ in range(400):
        usual = generator.poisson(12, 200)
        luck = generator.normal(0, 0.3, (2, 3, 1))
        errors = usual + luck + generator.normal(0, 1, (2, 3, 200))
        values.append(p_value_over_seeds(*errors))
    assert np.mean(np.array(values) < 0.05) < 0.08
    assert p_value_over_seeds(errors[0] + 3, errors[1]) < 0.01
