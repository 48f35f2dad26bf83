from itertools import product

import numpy as np
import pytest

from wfst_lm.evaluate.significance import bootstrap_interval, paired_p_value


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
    found = paired_p_value(errors, others, np.random.default_rng(0))
    assert found == pytest.approx(exact, abs=0.015)


def test_equal_systems_do_not_differ():
    errors = np.arange(5)
    assert paired_p_value(errors, errors, np.random.default_rng(0)) == 1
