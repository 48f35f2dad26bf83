"""Aligning tokens to posteriors under CTC: the best alignment, and the sum over all of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.acoustic.ctc.network import BLANK, WORD_BOUNDARY, LogPosteriors
from wfst_lm.compiled import kernel
from wfst_lm.lattice.record import Indices

_LEAST_POSTERIOR = 1e-12
_LEAST_MESSAGE = 1e-150
"""Keeps a state that can be reached from underflowing, even in a product of two messages."""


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


def occupancies(posteriors: LogPosteriors, tokens: Indices) -> NDArray[np.float32]:
    """Each frame's distribution over the tokens, given that they are these. They must fit."""
    probabilities = np.exp(posteriors, dtype=np.float64) + _LEAST_POSTERIOR
    return _forward_backward(probabilities, *token_chain(tokens))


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


@kernel
def _forward_backward(
    probabilities: NDArray[np.float64], states: Indices, skips: NDArray[np.bool_]
) -> NDArray[np.float32]:
    """Scaled at each frame, which is several times faster than logarithms."""
    length, size = len(probabilities), len(states)
    # Row t + 1 is frame t, and column s + 2 is state s, so that no edge needs a test.
    alpha = np.zeros((length + 1, size + 2))
    alpha[0, 2] = 1.0
    for time in range(length):
        before, now = alpha[time], alpha[time + 1, 2:]
        for state in range(max(size - 2 * (length - time), 0), size):
            arriving = before[state + 2] + before[state + 1] + skips[state] * before[state]
            now[state] = arriving * probabilities[time, states[state]]
        _rescale(now)
    result, beta = np.zeros(probabilities.shape, np.float32), np.zeros(size + 2)
    beta[max(size - 2, 0) : size] = 1.0
    for time in range(length - 1, -1, -1):
        _rescale(beta)
        now, total = alpha[time + 1, 2:], 0.0
        for state in range(size):
            total += now[state] * beta[state]
        for state in range(size):
            result[time, states[state]] += now[state] * beta[state] / total
            beta[state] *= probabilities[time, states[state]]
        for state in range(size):
            beta[state] += beta[state + 1] + skips[state + 2] * beta[state + 2]
    return result


@kernel
def _rescale(messages: NDArray[np.float64]) -> None:
    scale = 1 / messages.sum()
    for state in range(len(messages)):
        if messages[state] > 0:
            messages[state] = max(messages[state] * scale, _LEAST_MESSAGE)
