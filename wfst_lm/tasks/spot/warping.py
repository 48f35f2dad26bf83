"""Subsequence dynamic time warping: how well an example matches each stretch of the speech."""

import numpy as np
from numpy.typing import NDArray

from wfst_lm.compiled import kernel

Frames = NDArray[np.float32]
Places = NDArray[np.int32]

NO_MATCH = np.float32(-1e9)
"""The similarity of a frame that no match may include."""


@kernel
def best_matches(similarity: Frames) -> tuple[Frames, Places]:
    """For each frame, the mean similarity of the best match that ends there, and its first frame.

    `similarity` is (example frames, speech frames). A match is from half to twice as long as the
    example, and each frame of the example counts once, so that all matches are comparable:

        S[i, t] = max(S[i-1, t-1] + s[i, t],
                      S[i-1, t-2] + (s[i, t-1] + s[i, t]) / 2,
                      S[i-2, t-1] + s[i-1, t] + s[i, t])
    """
    rows, frames = similarity.shape
    # Three rows of S in turn, each shifted right by two, so that no step needs a test of bounds.
    total = np.full((3, frames + 2), NO_MATCH, np.float32)
    first = np.zeros((3, frames + 2), np.int32)
    for t in range(frames):
        total[2, t + 1], first[2, t + 1] = 0, t
        total[0, t + 2], first[0, t + 2] = similarity[0, t], t
    for i in range(1, rows):
        now, last, before = total[i % 3], total[(i - 1) % 3], total[(i + 1) % 3]
        begun, last_begun, before_begun = first[i % 3], first[(i - 1) % 3], first[(i + 1) % 3]
        here, above = similarity[i], similarity[i - 1]
        now[1], previous = NO_MATCH, NO_MATCH
        for t in range(frames):
            best, start = last[t + 1] + here[t], last_begun[t + 1]
            slower = last[t] + np.float32(0.5) * (previous + here[t])
            faster = before[t + 1] + above[t] + here[t]
            start = last_begun[t] if slower > best else start
            best = max(best, slower)
            begun[t + 2] = before_begun[t + 1] if faster > best else start
            now[t + 2], previous = max(best, faster), here[t]
    total /= np.float32(rows)
    return total[(rows - 1) % 3, 2:], first[(rows - 1) % 3, 2:]
