from itertools import combinations

import numpy as np
import pytest
from scipy.special import log_softmax

from wfst_lm.acoustic.ctc.alignment import align_tokens
from wfst_lm.acoustic.ctc.spotting import PosteriorIndex
from wfst_lm.acoustic.ctc.tuning import TUNING


@pytest.mark.parametrize("seed", range(8))
def test_the_best_match_is_the_best_alignment_to_any_stretch(seed):
    generator = np.random.default_rng(seed)
    recordings = [np.float32(log_softmax(generator.normal(0, 3, (n, 5)), 1)) for n in (9, 0, 12)]
    tokens = generator.integers(2, 5, 3)
    scores = []
    for place, posteriors in enumerate(recordings):
        gains = posteriors - (1 - TUNING.clearness) * posteriors.max(axis=1, keepdims=True)
        for first, last in combinations(range(len(gains) + 1), 2):
            if found := align_tokens(gains[first:last], tokens):
                scores.append((found.score, place, *(first + found.starts[[0, -1]])))
    score, *where = max(scores)
    match = next(PosteriorIndex(recordings).search(tokens))
    assert list(match[:3]) == where and match.loss == pytest.approx(-score, abs=1e-4)


def test_a_whole_word_beats_part_of_one_and_may_begin_its_recording():
    said = [[4, 4, 2, 0, 3, 1], [2, 2, 3, 0, 1, 4, 1], [4, 1, 2], [3, 1]]
    index = PosteriorIndex([np.float32(9 * np.eye(5)[each] - 9) for each in said])
    matches = list(index.search(np.array([1, 2, 3, 1])))
    assert matches[0] == (1, 0, 2, 0) and (matches[1].recording, matches[1].loss) == (0, 9)
