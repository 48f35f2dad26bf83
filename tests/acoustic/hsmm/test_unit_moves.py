import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from wfst_lm.acoustic.hsmm.clustering import revise_units
from wfst_lm.acoustic.units import Segments

TRUTH = np.random.default_rng(0).integers(0, 4, 300)
CENTRES = 6.0 * np.eye(4)
FRAMES = CENTRES[TRUTH.repeat(10)] + np.random.default_rng(1).normal(size=(3000, 4))


def revised(units, size):
    segments, generator = [Segments(10 * np.arange(1, 301), units)], np.random.default_rng(2)
    for _ in range(6):
        segments = revise_units([FRAMES], segments, 100, size, generator)
    return segments[0].units


@pytest.mark.parametrize(
    "start", [np.minimum(TRUTH, 1), np.where(TRUTH > 0, TRUTH + 3 * (np.arange(300) % 3), 0)]
)
def test_too_few_or_too_many_units_become_the_true_ones(start):
    units = revised(start, 12)
    assert adjusted_rand_score(TRUTH, units) == 1
    np.testing.assert_array_equal(units == 0, TRUTH == 0)


def test_splits_stay_within_the_slots():
    assert set(revised(np.minimum(TRUTH, 1), 3)) == {0, 1, 2}
