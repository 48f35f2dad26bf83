"""Subsequence dynamic time warping: how well an example matches each stretch of the speech."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Frames = NDArray[np.float32]
Places = NDArray[np.int32]

NO_MATCH = np.float32(-1e9)
"""The similarity of a frame that no match may include."""


def best_matches(similarity: Frames) -> tuple[Frames, Places]:
    """For each frame, the mean similarity of the best match that ends there, and its first frame.

    `similarity` is (example frames, speech frames). A match is from half to twice as long as the
    example, and each frame of the example counts once, so that all matches are comparable:

        S[i, t] = max(S[i-1, t-1] + s[i, t],
                      S[i-1, t-2] + (s[i, t-1] + s[i, t]) / 2,
                      S[i-2, t-1] + s[i-1, t] + s[i, t])

    Each row needs only the rows before it, so NumPy does as well as a kernel that must be loaded.
    """
    rows, frames = similarity.shape
    # Rows of S and of its first frames are shifted right by two, so that no step leaves them.
    before, last = np.full((2, frames + 2), NO_MATCH, np.float32)
    before_begun, last_begun = np.zeros((2, frames + 2), np.int32)
    before[1:-1], last[2:] = 0, similarity[0]
    before_begun[1:-1] = last_begun[2:] = np.arange(frames)
    lagging = np.full(frames, NO_MATCH)
    for above, here in pairwise(similarity):
        lagging[1:] = here[:-1]
        even = last[1:-1] + here
        slower = last[:-2] + np.float32(0.5) * (lagging + here)
        faster = before[1:-1] + above + here
        best = np.maximum(even, slower)
        begun = _either(slower > even, last_begun[:-2], last_begun[1:-1])
        before_begun[2:] = _either(faster > best, before_begun[1:-1], begun)
        before[1], before[2:] = NO_MATCH, np.maximum(best, faster)
        before, last, before_begun, last_begun = last, before, last_begun, before_begun
    return last[2:] / np.float32(rows), last_begun[2:]


def _either(mask: NDArray[np.bool_], chosen: Places, other: Places) -> Places:
    """`np.where` branches, which is several times as slow on a mask like noise."""
    return other + mask * (chosen - other)


def best_nearby(scores: Frames, reach: int) -> Frames:
    """Each frame's best score within so many frames. SciPy's filter is slow to import."""
    padded = np.pad(scores, reach, "edge")
    return sliding_window_view(padded, len(scores)).max(axis=0)
