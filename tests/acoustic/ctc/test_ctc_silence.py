import numpy as np

from wfst_lm.acoustic.ctc.normalisation import Normalisation
from wfst_lm.acoustic.ctc.silence import silent_examples, voiceless_stretches


def test_only_long_voiceless_stretches_are_silence():
    periodicity = np.full(600, 0.9)
    periodicity[100:140] = periodicity[300:450] = 0.1
    periodicity[370] = 0.9
    plain = Normalisation(np.zeros((1, 2)), np.ones(2))
    recording = plain.excerpt([np.zeros((300, 2))], np.arange)
    (stretch,) = voiceless_stretches(recording, periodicity, 50.0)
    assert 155 < stretch.start < stretch.start + len(stretch) < 220
    assert len(stretch) > 55
    examples = silent_examples([stretch] * 30, 20, np.random.default_rng(0))
    assert [len(each.tokens) for each in examples] == [0] * 4
    assert voiceless_stretches(recording.cut(0, 0), periodicity[:0], 50.0) == []
