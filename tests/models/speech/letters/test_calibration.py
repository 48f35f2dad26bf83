import numpy as np
import pytest

from wfst_lm.models.speech.letters.calibration import Calibrator, trials_of
from wfst_lm.sampling.spelling import steps_of
from wfst_lm.search.combine import Consensus

KA, AK = ("k", "a"), ("a", "k")


def draft(words, share):
    steps = steps_of(words, {"a": 0, "k": 1})
    return Consensus(steps, np.ones(len(steps)), np.full(len(steps), share))


def test_a_trial_says_whether_each_word_was_known_and_right():
    trials = trials_of(draft([KA, AK, AK], 0.5), [AK, AK], "ak", {KA})
    assert trials.tolist() == [[0.5, 1, 0], [0.5, 0, 1], [0.5, 0, 1]]


def test_a_confidence_is_how_often_such_words_were_right():
    trials = [(1, 1, at < 90) for at in range(100)] + [(1, 0, at < 30) for at in range(100)]
    found = Calibrator(np.array(trials * 5, float), "ak", {KA}).calibrated(draft([KA, AK], 1))
    assert found.word_confidence[1::2] == pytest.approx([0.9, 0.3], abs=0.01)


def test_with_too_few_trials_there_is_no_confidence():
    found = Calibrator(np.ones((3, 3)), "ak", {KA}).calibrated(draft([KA], 1))
    assert np.isnan(found.word_confidence[-1])
