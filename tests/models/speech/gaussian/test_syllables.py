import numpy as np

from wfst_lm.models.speech.gaussian.syllables import as_syllables
from wfst_lm.models.speech.gaussian.tokens import Token


def test_words_are_cut_after_their_loud_units():
    units = (1, 3, 1, 2, 4, 2, 3)
    tokens = [Token((0,), 0, (1,)), Token(units, 1, tuple(range(2, 9)))]
    loudness = np.array([0, *units], float)[:, None]
    assert as_syllables([tokens], [loudness], 5) == [
        [
            tokens[0],
            Token((1, 3), 1, (2, 3)),
            Token((1, 2, 4), 3, (4, 5, 6)),
            Token((2, 3), 6, (7, 8)),
        ]
    ]
