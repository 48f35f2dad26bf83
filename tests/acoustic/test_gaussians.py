import numpy as np
import pytest
from scipy import stats

from wfst_lm.acoustic.gaussians import NormalInverseWishart, Statistics, log_densities

PRIOR = NormalInverseWishart(np.array([1.0, -1.0]), 0.5, np.array([[2.0, 0.3], [0.3, 1.0]]), 7.0)
FRAMES = np.random.default_rng(0).normal(size=(12, 2)) @ [[1.0, 0.8], [0.0, 0.5]]


def statistics(frames):
    return Statistics.of(frames, np.zeros(len(frames), np.int64), 1)


def test_log_densities_match_scipy():
    gaussians = PRIOR.draw(Statistics.of(FRAMES, np.arange(12) % 3, 4), np.random.default_rng(1))
    wanted = [
        stats.multivariate_normal(mean, np.linalg.inv(precision)).logpdf(FRAMES)
        for mean, precision in zip(*gaussians, strict=True)
    ]
    np.testing.assert_allclose(log_densities(FRAMES, gaussians.coefficients()).T, wanted)


def test_frames_of_another_width_are_refused():
    coefficients = PRIOR.expected(statistics(FRAMES)).coefficients()
    with pytest.raises(ValueError, match="not 3-dimensional"):
        log_densities(np.zeros((1, 3)), coefficients)


def test_draws_have_the_posterior_moments():
    many = statistics(FRAMES).take(np.zeros(20_000, np.int64))
    means, precisions = PRIOR.draw(many, np.random.default_rng(2))
    (mean,), (precision,) = PRIOR.expected(statistics(FRAMES))
    covariance = np.linalg.inv(precision)
    np.testing.assert_allclose(means.mean(axis=0), mean, atol=0.01)
    np.testing.assert_allclose(np.linalg.inv(precisions).mean(axis=0), covariance, rtol=0.02)
    np.testing.assert_allclose(np.cov(means.T), covariance / (0.5 + 12), rtol=0.05)


def test_evidence_is_the_product_of_student_predictions():
    total = 0.0
    for seen, frame in enumerate(FRAMES):
        (mean,), (precision,) = PRIOR.expected(statistics(FRAMES[:seen]))
        degrees, strength = PRIOR.degrees + seen - 1, PRIOR.strength + seen
        shape = np.linalg.inv(precision) * (degrees - 2) / degrees * (strength + 1) / strength
        total += stats.multivariate_t(mean, shape, degrees).logpdf(frame)
    assert PRIOR.log_evidence(statistics(FRAMES))[0] == pytest.approx(total)


def test_constant_frames_give_no_singular_covariance():
    frames = np.full((50, 3), 7.0)
    gaussians = NormalInverseWishart.around(frames).draw(
        statistics(frames), np.random.default_rng(0)
    )
    assert np.isfinite(log_densities(frames, gaussians.coefficients())).all()
