import numpy as np
import pytest
import soundfile

from tests.small_speech import RATE, speak
from wfst_lm.acoustic.diarisation.segments import _listen

pytest.importorskip("silero_vad")


def sentence(seed):
    return speak(["aiu", "eau", "ia", "ue"], np.random.default_rng(seed))[0]


def segments_in(path, samples):
    soundfile.write(path, samples, RATE, "FLOAT")
    return _listen(path, None, map, lambda _: None)


def test_faint_speech_is_kept_and_hiss_and_silence_are_not(tmp_path):
    generator, pause = np.random.default_rng(0), np.zeros(3 * RATE)
    parts = sentence(0), pause, generator.normal(0, 0.05, 3 * RATE), pause, sentence(1) / 100
    edges = np.cumsum([0, *map(len, parts)]) / RATE
    found = segments_in(tmp_path / "a.wav", np.concatenate(parts))
    assert edges.searchsorted(found.spans.mean(axis=1)).tolist() == [1, 5]
    assert found.noises == pytest.approx(edges[None, 2:4], abs=0.1)


def test_speech_is_cut_where_another_channel_takes_over(tmp_path):
    one, other = sentence(0)[: -RATE // 3], sentence(1)[RATE // 3 :]
    samples = np.concatenate([np.outer(one, [1, 0.1]), np.outer(other, [0.1, 1])])
    found = segments_in(tmp_path / "a.wav", samples)
    assert found.channels.tolist() == [0, 1]
    assert found.spans[0, 1] == pytest.approx(len(one) / RATE, abs=0.15)
