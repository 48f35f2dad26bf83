"""Forced alignment of tokens to posteriors under CTC."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.acoustic.alignment import viterbi_alignment
from wfst_lm.acoustic.ctc.network import BLANK, WORD_BOUNDARY, LogPosteriors
from wfst_lm.lattice.record import Indices


class TokenAlignment(NamedTuple):
    starts: Indices
    """Each token's first frame."""
    score: float
    """The alignment's log probability."""


def best_tokens(posteriors: LogPosteriors) -> Indices:
    """Greedy CTC decoding: each frame's best token, without repeats and blanks."""
    best = posteriors.argmax(axis=1)
    return best[(best != BLANK) & (np.diff(best, prepend=BLANK) != 0)]


def blind_to_boundaries(posteriors: LogPosteriors) -> LogPosteriors:
    """The posteriors with the word boundary's probability given to the blank."""
    merged = posteriors.copy()
    merged[:, BLANK] = np.logaddexp(posteriors[:, BLANK], posteriors[:, WORD_BOUNDARY])
    merged[:, WORD_BOUNDARY] = -np.inf
    return merged


def fewest_frames(tokens: Indices) -> int:
    """The frames that these tokens need: one each, and a blank between repeated ones."""
    return len(tokens) + int((tokens[1:] == tokens[:-1]).sum())


def align_tokens(posteriors: LogPosteriors, tokens: Indices) -> TokenAlignment | None:
    """The Viterbi alignment, or None if the frames are too few. It takes 2 bytes a cell."""
    if len(posteriors) < fewest_frames(tokens):
        return None
    path, score = viterbi_alignment(posteriors, *token_chain(tokens))
    return TokenAlignment(path.searchsorted(2 * np.arange(len(tokens)) + 1), score)


def misfit(posteriors: LogPosteriors, tokens: Indices) -> float:
    """The nats a token by which the forced alignment loses to greedy decoding."""
    alignment = align_tokens(posteriors, tokens)
    if alignment is None:
        return np.inf
    loss = float(posteriors.max(axis=1).sum(dtype=np.float64)) - alignment.score
    return max(loss, 0.0) / max(len(tokens), 1)


def token_chain(tokens: Indices) -> tuple[Indices, NDArray[np.bool_]]:
    """CTC's chain of states: each one's token, and whether the blank before it may be skipped."""
    states = np.full(2 * len(tokens) + 1, BLANK)
    states[1::2] = tokens
    skips = np.zeros(len(states) + 2, np.bool_)
    skips[3:-2:2] = tokens[1:] != tokens[:-1]
    return states, skips
