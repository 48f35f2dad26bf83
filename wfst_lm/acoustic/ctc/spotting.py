"""Keyword spotting in CTC posteriors, by a Viterbi pass that may start at any frame."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.acoustic.ctc.alignment import token_chain
from wfst_lm.acoustic.ctc.network import WORD_BOUNDARY, LogPosteriors
from wfst_lm.acoustic.ctc.tuning import TUNING
from wfst_lm.compiled import kernel
from wfst_lm.lattice.record import Floats, Indices


class Match(NamedTuple):
    recording: int
    first: int
    last: int
    """The frames at which its first and last letters are read."""
    loss: float
    """The nats by which it loses to the network's own reading of those frames."""


class PosteriorIndex:
    """A corpus's posteriors end to end, with a forced word boundary between recordings."""

    def __init__(self, recordings: Sequence[LogPosteriors]) -> None:
        wall = np.full((1, recordings[0].shape[1]), -np.inf, np.float32)
        wall[0, WORD_BOUNDARY] = 0
        self._starts = np.cumsum([1, *(len(each) + 1 for each in recordings)])
        self._gains = np.concatenate([*(x for each in recordings for x in (wall, each)), wall])
        # Among exact readings, a little of their own probability puts the clearest first.
        self._gains -= np.float32(1 - TUNING.clearness) * self._gains.max(axis=1, keepdims=True)

    def search(self, tokens: Indices) -> Iterator[Match]:
        """The matches of these tokens, best first, with none overlapping another."""
        states, skips = token_chain(tokens)
        letters = np.flatnonzero(states > WORD_BOUNDARY)
        scores, spans = _best_endings(self._gains, states[1:-1], skips[1:], *letters[[0, -1]] - 1)
        peaks = np.flatnonzero((scores >= np.roll(scores, 1)) & (scores > np.roll(scores, -1)))
        taken = np.zeros(len(scores), bool)
        for end in peaks[np.argsort(-scores[peaks], kind="stable")]:
            first, last = spans[end].tolist()
            place, other = self._starts.searchsorted([first, last], "right") - 1
            if place == other and not taken[first : last + 1].any():
                taken[first : last + 1], start = True, int(self._starts[place])
                yield Match(int(place), first - start, last - start, -float(scores[end]))


@kernel
def _best_endings(
    gains: LogPosteriors, states: Indices, skips: NDArray[np.bool_], opening: int, closing: int
) -> tuple[Floats, Indices]:
    """For each frame, the best score that ends there, and when it entered the two states."""
    best, entered = np.full(len(states), -np.inf), np.zeros((len(states), 2), np.int64)
    scores, spans = np.empty(len(gains)), np.empty((len(gains), 2), np.int64)
    for time in range(len(gains)):
        for state in range(len(states) - 1, -1, -1):
            source = state
            if state > 0 and best[state - 1] > best[source]:
                source = state - 1
            if state > 1 and skips[state] and best[state - 2] > best[source]:
                source = state - 2
            is_new = source != state or state == 0
            best[state] = (best[source] if state else 0.0) + gains[time, states[state]]
            entered[state, 0] = time if is_new and state == opening else entered[source, 0]
            entered[state, 1] = time if is_new and state == closing else entered[source, 1]
        scores[time], spans[time, 0], spans[time, 1] = best[-1], entered[-1, 0], entered[-1, 1]
    return scores, spans
