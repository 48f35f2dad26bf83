"""Forced alignment of tokens to posteriors under CTC."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.acoustic.ctc.network import BLANK, WORD_BOUNDARY, LogPosteriors
from wfst_lm.compiled import kernel
from wfst_lm.lattice.record import Indices


class TokenAlignment(NamedTuple):
    starts: Indices
    """Each token's first frame."""
    score: float
    """The alignment's log probability."""


def best_tokens(posteriors: LogPosteriors) -> Indices:
    """What the network reads by itself."""
    best = posteriors.argmax(axis=1)
    return best[(best != BLANK) & (np.diff(best, prepend=BLANK) != 0)]


def blind_to_boundaries(posteriors: LogPosteriors) -> LogPosteriors:
    merged = posteriors.copy()
    merged[:, BLANK] = np.logaddexp(posteriors[:, BLANK], posteriors[:, WORD_BOUNDARY])
    merged[:, WORD_BOUNDARY] = -np.inf
    return merged


def fewest_frames(tokens: Indices) -> int:
    """A token that is repeated needs a blank in between."""
    return len(tokens) + int((tokens[1:] == tokens[:-1]).sum())


def align_tokens(posteriors: LogPosteriors, tokens: Indices) -> TokenAlignment | None:
    """None if the frames are too few. It takes two bytes for each frame times each token."""
    if len(posteriors) < fewest_frames(tokens):
        return None
    return TokenAlignment(*_viterbi(posteriors, *token_chain(tokens)))


def misfit(posteriors: LogPosteriors, tokens: Indices) -> float:
    """The nats a token by which these tokens lose to the network's own reading."""
    alignment = align_tokens(posteriors, tokens)
    if alignment is None:
        return np.inf
    loss = float(posteriors.max(axis=1).sum(dtype=np.float64)) - alignment.score
    return max(loss, 0.0) / max(len(tokens), 1)


def token_chain(tokens: Indices) -> tuple[Indices, NDArray[np.bool_]]:
    """Each state's token, with blanks around them all, and whether a blank may be skipped to it."""
    states = np.full(2 * len(tokens) + 1, BLANK)
    states[1::2] = tokens
    skips = np.zeros(len(states) + 2, np.bool_)
    skips[3:-2:2] = tokens[1:] != tokens[:-1]
    return states, skips


@kernel
def _viterbi(
    posteriors: LogPosteriors, states: Indices, skips: NDArray[np.bool_]
) -> tuple[Indices, float]:
    size = len(states)
    moves, best = np.zeros((len(posteriors), size), np.int8), np.full(size, -np.inf)
    best[0] = 0.0
    for time in range(len(posteriors)):
        for state in range(size - 1, -1, -1):
            score = best[state]
            if state > 0 and best[state - 1] > score:
                score, moves[time, state] = best[state - 1], 1
            if skips[state] and best[state - 2] > score:
                score, moves[time, state] = best[state - 2], 2
            best[state] = score + posteriors[time, states[state]]
    state = size - 2 if size > 1 and best[-2] > best[-1] else size - 1
    score, starts = best[state], np.zeros(size // 2, np.int64)
    for time in range(len(posteriors) - 1, -1, -1):
        if state % 2:
            starts[state // 2] = time
        state -= moves[time, state]
    return starts, score
