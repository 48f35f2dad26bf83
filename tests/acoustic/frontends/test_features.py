import numpy as np
import pytest
import soundfile

from tests.small_speech import RATE, speak
from wfst_lm.acoustic.frontends.features import FeatureTransform, extract_features
from wfst_lm.acoustic.frontends.mfcc import analyse
from wfst_lm.errors import InputError
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.notes import collecting_notes
from wfst_lm.options.features import FeatureOptions


def corpus_of(recordings, kind="features", speakers=None, **fields):
    ids = tuple(f"r{number}" for number in range(len(recordings)))
    speakers = speakers or ("",) * len(ids)
    return SpeechCorpus(
        ids=ids, kind=kind, recordings=tuple(recordings), speakers=speakers, **fields
    )


def written(path, samples, rate=RATE):
    soundfile.write(path, samples, rate)
    return path


def test_frame_t_is_centred_between_t_and_the_next(tmp_path):
    samples = np.zeros(RATE)
    samples[50 * 160 : 51 * 160] = np.sin(np.arange(160))
    analysis = analyse(written(tmp_path / "a.wav", 0.5 * samples))
    assert len(analysis.layers[0]) == 100
    assert analysis.layers[0][:, 0].argmax() == 50
    assert analysis.layers[0][49, 0] == pytest.approx(analysis.layers[0][51, 0], abs=5)


def test_gain_rate_and_channels_hardly_matter(tmp_path):
    samples = speak(["aiu"], np.random.default_rng(0), lead=0.01)[0]
    loud = analyse(written(tmp_path / "a.wav", samples)).layers[0]
    doubled = np.fft.irfft(np.fft.rfft(samples), 2 * len(samples))
    quiet = analyse(written(tmp_path / "b.flac", np.c_[doubled, doubled], 2 * RATE)).layers[0]
    assert np.abs(loud - quiet).mean() < 0.1 * loud.std(axis=0).mean()


def test_bad_recordings_are_named_and_give_finite_features(tmp_path):
    samples = speak(["aiu", "ia"], np.random.default_rng(0))[0]
    variants = [samples, np.zeros(RATE), samples[:40], np.clip(30 * samples, -1, 1)]
    paths = [written(tmp_path / f"{number}.wav", each) for number, each in enumerate(variants)]
    with collecting_notes() as notes:
        features = extract_features(corpus_of(paths, "audio"), FeatureOptions())
    assert all(np.isfinite(frames).all() for frames in features.frames)
    wordless, clipped = notes
    assert "silent or too short" in wordless and wordless.endswith(": r1, r2")
    assert "clipped" in clipped and clipped.endswith(": r3")


def test_each_speaker_is_normalised_apart():
    matrix = np.random.default_rng(0).normal(size=(20_000, 3))
    corpus = corpus_of([matrix, 1.5 * matrix + 2], speakers=("x", "y"))
    first, second = extract_features(corpus, FeatureOptions()).frames
    assert first.shape == (20_000, 9)
    np.testing.assert_allclose(first, second, atol=0.1)


def test_wide_features_keep_their_principal_components():
    generator = np.random.default_rng(0)
    signal = generator.normal(size=(500, 2))
    wide = signal @ generator.normal(size=(2, 60)) + generator.normal(0, 0.01, (500, 60))
    (reduced,) = extract_features(corpus_of([wide]), FeatureOptions(feature_dimensions=2)).frames
    residuals = np.linalg.lstsq(reduced, signal - signal.mean(axis=0))[1]
    assert reduced.shape == (500, 2) and residuals.max() < 0.1


def test_raw_features_are_left_alone():
    matrix = np.random.default_rng(0).normal(5, 3, (30, 4))
    (frames,) = extract_features(corpus_of([matrix]), FeatureOptions(raw_features=True)).frames
    np.testing.assert_array_equal(frames, matrix)


def test_a_saved_transform_repeats_itself_and_refuses_other_features():
    matrix, options = np.random.default_rng(0).normal(size=(30, 4)), FeatureOptions()
    first = extract_features(corpus_of([matrix]), options)
    transform = FeatureTransform.restore(first.transform.state())
    again = extract_features(corpus_of([matrix]), options, transform=transform)
    np.testing.assert_array_equal(again.frames, first.frames)
    for other in (corpus_of([matrix[:, :3]]), corpus_of([matrix], frame_rate=50.0)):
        with pytest.raises(InputError, match="learned from 4-dimensional features at 100 frames"):
            extract_features(other, options, transform=transform)


@pytest.mark.parametrize(
    ("second", "cause"), [(np.zeros((5, 3)), "r1 have shape"), (np.full((5, 2), np.nan), "NaN")]
)
def test_matrices_that_do_not_fit_are_named(second, cause):
    with pytest.raises(InputError, match=cause):
        extract_features(corpus_of([np.zeros((5, 2)), second]), FeatureOptions())
