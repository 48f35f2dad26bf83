"""The windows that a pretrained network reads: long recordings are cut, and short ones packed."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

LEAST_FILL = 2 / 3
"""The share of its window that Whisper needs. On a lone sentence its frames are clearly worse."""
_MARGIN = 0.05
"""The share of a window at each inner end that only gives context."""


class Window(NamedTuple):
    """The network reads frames `start` to `stop`, and those from `first` to `last` are kept."""

    start: int
    stop: int
    first: int
    last: int


def windows_of(length: int, size: int) -> list[Window]:
    """Overlapping windows over so many frames: as few as will do, and all of one size."""
    if length <= size:
        return [Window(0, length, 0, length)]
    margin = round(_MARGIN * size)
    edges = np.linspace(0, length, -(-length // (size - 2 * margin)) + 1).astype(int).tolist()
    return [
        Window(max(first - margin, 0), min(last + margin, length), first, last)
        for first, last in pairwise(edges)
    ]


def packs_of(lengths: Sequence[int], digests: Sequence[str], size: int) -> list[range]:
    """Runs of neighbouring recordings that share a window. One that overfills it stands alone.

    Of the recordings that could end a pack, the one with the highest digest does (content-defined
    chunking). So a new recording changes only the packs near it, and the rest stay cached.
    """
    ends, packs, first = np.cumsum([0, *lengths]), [], 0
    while first < len(lengths):
        stop = max(int(ends.searchsorted(ends[first] + size, "right")) - 1, first + 1)
        if stop < len(lengths):
            least = min(int(ends.searchsorted(ends[first] + LEAST_FILL * size)), stop)
            stop = max(range(least, stop + 1), key=lambda end: digests[end - 1])
        packs.append(range(first, stop))
        first = stop
    return packs
