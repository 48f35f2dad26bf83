"""Forced alignment: the Viterbi path of frames through a left-to-right chain of states."""

import numpy as np
from numpy.typing import NDArray

from wfst_lm.compiled import kernel
from wfst_lm.lattice.record import Indices


@kernel
def viterbi_alignment(
    scores: NDArray[np.floating], states: Indices, skips: NDArray[np.bool_]
) -> tuple[Indices, float]:
    """Each frame's place in the chain, and the path's log score.

    State s emits by column `states[s]` of `scores`. It is entered from itself, from s − 1, or, if
    `skips[s]`, from s − 2. The first and last states are optional, as a blank or a silence is.
    """
    size = len(states)
    moves, best = np.zeros((len(scores), size), np.int8), np.full(size, -np.inf)
    best[0] = 0.0
    for time in range(len(scores)):
        for state in range(size - 1, -1, -1):
            score = best[state]
            if state > 0 and best[state - 1] > score:
                score, moves[time, state] = best[state - 1], 1
            if skips[state] and best[state - 2] > score:
                score, moves[time, state] = best[state - 2], 2
            best[state] = score + scores[time, states[state]]
    state = size - 2 if size > 1 and best[-2] > best[-1] else size - 1
    score, path = best[state], np.empty(len(scores), np.int64)
    for time in range(len(scores) - 1, -1, -1):
        path[time] = state
        state -= moves[time, state]
    return path, score
