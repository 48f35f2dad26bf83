import numpy as np
import pytest

from wfst_lm.acoustic.ctc.normalisation import Normalisation, fit_normalisation


def drifting_recordings(count=300, length=40):
    generator = np.random.default_rng(0)
    drift = 2 * np.sin(np.arange(length) / 5)[:, None] * generator.normal(size=8)
    shape = (count, 2, length, 8)
    return list((generator.normal(size=shape) + drift + np.arange(8)).astype(np.float16))


def test_frames_are_standardised_and_lose_the_trace_of_their_place():
    recordings = drifting_recordings()
    normalisation = fit_normalisation(recordings, np.arange)
    frames = np.array(
        [normalisation.excerpt(each, np.arange, np.zeros(0)).read() for each in recordings]
    )
    assert frames.shape == (300, 40, 16)
    assert np.abs(frames.mean(axis=0)).max() < 0.2
    assert frames.std(axis=(0, 1)) == pytest.approx(1, abs=0.02)


def test_a_saved_normalisation_reads_any_cut_of_a_new_and_longer_recording(tmp_path):
    fitted = fit_normalisation(drifting_recordings(), np.arange)
    np.savez(tmp_path / "saved.npz", **fitted._asdict())
    with np.load(tmp_path / "saved.npz") as saved:
        loaded = Normalisation(**saved)
    (layers,) = drifting_recordings(1, 100)
    cut = loaded.excerpt(layers, np.arange, np.zeros(0)).cut(10, 90).cut(20, 500)
    assert np.array_equal(cut.read(), fitted.excerpt(layers, np.arange, np.zeros(0)).read()[30:90])


def test_constant_frames_and_empty_recordings_do_no_harm():
    recordings = [[np.ones((5, 4), np.float16)], [np.ones((0, 4), np.float16)]]
    normalisation = fit_normalisation(recordings, np.arange)
    assert not normalisation.excerpt(recordings[0], np.arange, np.zeros(0)).read().any()
    assert normalisation.excerpt(recordings[1], np.arange, np.zeros(0)).read().shape == (0, 4)
