import numpy as np
import pytest

from wfst_lm.acoustic.ctc.normalisation import Normalisation, fit_normalisation


def recordings_of(count, length):
    shape = (count, 2, length, 8)
    return list((np.random.default_rng(0).normal(size=shape) + np.arange(8)).astype(np.float16))


def whole(normalisation, layers):
    return normalisation.excerpt(layers, np.arange(len(layers[0])), np.zeros(0))


def test_frames_are_standardised():
    normalisation = fit_normalisation(recordings := recordings_of(300, 40))
    frames = np.array([whole(normalisation, each).read() for each in recordings])
    assert frames.shape == (300, 40, 16)
    assert np.abs(frames.mean(axis=(0, 1))).max() < 0.05
    assert frames.std(axis=(0, 1)) == pytest.approx(1, abs=0.02)


def test_a_mean_for_each_place_is_taken_from_any_cut_of_a_longer_recording():
    means, (layers,) = np.random.default_rng(1).normal(size=(41, 16)), recordings_of(1, 100)
    plain = whole(Normalisation(np.zeros((1, 16)), np.ones(16)), layers).read()
    cut = whole(Normalisation(means, np.ones(16)), layers).cut(10, 90).cut(20, 500)
    wanted = plain[30:90] - np.vstack([means[30:], np.tile(means[-1], (49, 1))])
    assert cut.read() == pytest.approx(wanted, abs=1e-5)


def test_constant_frames_and_empty_recordings_do_no_harm():
    recordings = [[np.ones((5, 4), np.float16)], [np.ones((0, 4), np.float16)]]
    normalisation = fit_normalisation(recordings)
    assert not whole(normalisation, recordings[0]).read().any()
    assert whole(normalisation, recordings[1]).read().shape == (0, 4)
