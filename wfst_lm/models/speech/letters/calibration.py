"""Confidences that are probabilities: Platt scaling of the vote, fitted on held-out sentences."""

from collections.abc import Container, Sequence

import numpy as np
import scipy
from rapidfuzz.distance import Levenshtein

from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.words import Spelling
from wfst_lm.models.speech.letters.tuning import TUNING
from wfst_lm.sampling.spelling import spellings_of
from wfst_lm.search.combine import Consensus

NO_TRIALS = np.zeros((0, 3))


def trials_of(
    draft: Consensus, truth: Sequence[Spelling], letters: Sequence[str], known: Container[Spelling]
) -> Floats:
    """A row for each drafted word: its share of the vote, and whether it is known and right."""
    words = spellings_of(draft.steps, letters)
    is_right = np.zeros(len(words))
    for block in Levenshtein.opcodes(words, list(truth)):
        is_right[block.src_start : block.src_end] = block.tag == "equal"
    shares = draft.word_confidence[draft.steps["closes"] > 0]
    return np.column_stack([shares, [word in known for word in words], is_right])


class Calibrator:
    """With too few trials to go by, every confidence is NaN, which stands for none."""

    def __init__(self, trials: Floats, letters: Sequence[str], known: Container[Spelling]) -> None:
        self._letters, self._known, self._weights = letters, known, np.full(3, np.nan)
        if len(trials) >= TUNING.fewest_trials:
            features, signs = _features(*trials.T[:2]), 2 * trials[:, 2] - 1

            def loss(weights: Floats) -> float:
                penalty = 0.1 * weights @ weights  # Keeps it finite where every word is right.
                return float(penalty - scipy.special.log_expit(signs * (features @ weights)).sum())

            self._weights = scipy.optimize.minimize(loss, np.zeros(3)).x

    def calibrated(self, draft: Consensus) -> Consensus:
        """The draft, with each word's confidence the probability that the word is right."""
        ends, confidence = draft.steps["closes"] > 0, np.zeros(len(draft.steps))
        is_known = [word in self._known for word in spellings_of(draft.steps, self._letters)]
        odds = _features(draft.word_confidence[ends], np.array(is_known)) @ self._weights
        confidence[ends] = scipy.special.expit(odds)
        return draft._replace(word_confidence=confidence)


def _features(shares: Floats, is_known: Floats) -> Floats:
    smoothed = (shares * TUNING.draws + 0.5) / (TUNING.draws + 1)
    return np.column_stack([scipy.special.logit(smoothed), is_known, np.ones(len(shares))])
