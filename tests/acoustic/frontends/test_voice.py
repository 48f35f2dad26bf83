import numpy as np
import pytest

from tests.small_speech import RATE, speak
from wfst_lm.acoustic.frontends.loudness import measure_loudness
from wfst_lm.acoustic.frontends.pauses import find_speech
from wfst_lm.acoustic.frontends.voice import voice_levels

NOISES = {
    "hiss": np.random.default_rng(0).normal(0, 0.2, 3 * RATE),
    "tone": 0.3 * np.sin(2 * np.pi * 200 * np.arange(3 * RATE) / RATE),
}


@pytest.mark.parametrize("noise", NOISES)
def test_loud_sound_without_a_voice_is_a_pause(noise):
    speech, _, words = speak(["aiu", "eau"], np.random.default_rng(0), lead=0.6)
    loudness = measure_loudness(np.concatenate([speech, NOISES[noise], speech]).astype(np.float32))
    first, _ = find_speech(voice_levels(loudness), 100)
    assert np.array(first) / 100 == pytest.approx([words[0].begin, words[-1].end], abs=0.02)
