import numpy as np
import pytest

from tests.small_speech import RATE, speak
from wfst_lm.acoustic.ctc.silence import silent_examples, voiceless_stretches
from wfst_lm.acoustic.frontends.loudness import measure_loudness


class Recording:
    def cut(self, start, stop):
        return start / 50, stop / 50


@pytest.mark.parametrize("gain", [1, 0.03])
def test_pauses_are_examples_of_silence_and_speech_never_is_however_faint(gain):
    generator = np.random.default_rng(0)
    first, second = (speak(["aiu", "eau", "ia"], generator, lead=0.6)[0] for _ in range(2))
    loudness = measure_loudness(np.concatenate([first, gain * second]).astype(np.float32))
    ((begin, end),) = voiceless_stretches(Recording(), loudness, 50)
    assert len(first) / RATE - 0.6 < begin < end < len(first) / RATE + 0.6


def test_a_tenth_as_many_join_the_sentences_and_have_no_tokens():
    examples = silent_examples([Recording()] * 30, 40, np.random.default_rng(0))
    assert [len(each.tokens) for each in examples] == [0] * 4
    assert voiceless_stretches(Recording(), measure_loudness(np.zeros(0, np.float32)), 50) == []
