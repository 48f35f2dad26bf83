"""The paper's baseline: a three-state left-to-right GMM-HMM for each phone, trained by hmmlearn."""

import logging
import warnings

import numpy as np
from hmmlearn.hmm import GMMHMM
from scipy.linalg import block_diag
from sklearn.mixture import GaussianMixture

from wfst_lm.acoustic.hdphmm.hmm import Hmm
from wfst_lm.acoustic.hdphmm.inventory import Inventory
from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.acoustic.phones.training import Examples
from wfst_lm.lattice.record import Floats

STATES = 3
ITERATIONS = 4
_FRAMES_A_GAUSSIAN = 20
_SEGMENTS_A_SEQUENCE = 100
_FAR_AWAY = 100.0


def train_baseline(examples: Examples, gaussians: int) -> PhoneHmms:
    """With `gaussians` diagonal Gaussians a state. Our decoder scores it, as it does the others."""
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):  # The iterations are few on purpose.
        hmms = {slot: _train(segments, gaussians) for slot, segments in examples.segments.items()}
    inventory = Inventory(len(examples.names), hmms)
    return PhoneHmms(examples.names, inventory, examples.transform, examples.pair_counts)


def _train(segments: list[Floats], gaussians: int) -> Hmm:
    """hmmlearn has no non-emitting states, and spends milliseconds on each sequence.

    So segments are strung together with a far-away frame between them. A fourth state emits those
    frames, and stands for both the initial and the final state.
    """
    frames, dimensions = np.concatenate(segments), segments[0].shape[1]
    gaussians = max(min(gaussians, len(frames) // (STATES * _FRAMES_A_GAUSSIAN)), 1)
    # hmmlearn starts its states in no order, so each is first fitted to its third of the segments.
    thirds = np.concatenate([STATES * np.arange(len(one)) // len(one) for one in segments])
    mixture = {"covariance_type": "diag", "reg_covar": 0.01, "max_iter": 15, "random_state": 0}
    starts = [
        GaussianMixture(gaussians, **mixture).fit(frames[thirds == state])
        for state in range(STATES)
    ]
    # These priors keep a variance from collapsing, as two frames of variance 0.5 would.
    priors = {
        "weights_prior": 1.1,
        "means_weight": 1e-6,
        "covars_prior": -0.5,
        "covars_weight": 0.5,
    }
    model = GMMHMM(
        STATES + 1,
        gaussians,
        n_iter=ITERATIONS,
        tol=-np.inf,
        init_params="",
        random_state=0,
        **priors,
    )
    model.startprob_ = np.eye(STATES + 1)[STATES]
    model.transmat_ = np.array(
        [[0.6, 0.39, 0, 0.01], [0, 0.6, 0.39, 0.01], [0, 0, 0.6, 0.4], [1, 0, 0, 0]]
    )
    ones = np.ones((gaussians, dimensions))
    model.weights_ = np.array([*(one.weights_ for one in starts), ones[:, 0] / gaussians])
    model.means_ = np.array([*(one.means_ for one in starts), _FAR_AWAY * ones])
    model.covars_ = np.array([*(one.covariances_ for one in starts), ones])
    sequences = [
        _strung_together(segments[first : first + _SEGMENTS_A_SEQUENCE])
        for first in range(0, len(segments), _SEGMENTS_A_SEQUENCE)
    ]
    model.fit(np.concatenate(sequences), [len(sequence) for sequence in sequences])
    return Hmm(
        model.transmat_[STATES, :STATES].copy(),
        model.transmat_[:STATES, :STATES].copy(),
        model.transmat_[:STATES, STATES].copy(),
        block_diag(*model.weights_[:STATES]),
        model.means_[:STATES].reshape(-1, dimensions),
        np.eye(dimensions) / model.covars_[:STATES].reshape(-1, 1, dimensions),
    )


def _strung_together(segments: list[Floats]) -> Floats:
    separator = np.full(segments[0].shape[1], _FAR_AWAY)
    return np.vstack([separator, *(part for one in segments for part in (one, separator))])
