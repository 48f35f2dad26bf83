"""The times of a CTC model's frames, stretched so that each symbol covers its sound.

Such a model marks a symbol with a spike of a frame or two, and calls the rest blank.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.lattice.frames import stretches_of
from wfst_lm.lattice.record import Floats


class _SpikeTuning(NamedTuple):
    """In seconds."""

    lead: float = 0.05
    trail: float = 0.12
    """How long speech lasts before its first spike, and after its last."""
    shortest_pause: float = 0.28
    pause_spacings: float = 4.0
    """A pause also outlasts so many of the usual steps between spikes."""
    slope: float = 0.1
    """How fast time passes between spikes, so that a rival symbol there has some duration."""


_TUNING = _SpikeTuning()


def spike_times(is_spike: NDArray[np.bool_], rate: float) -> tuple[Floats, NDArray[np.bool_]]:
    """The time of each edge between frames, and which frames lie in the middle of a pause.

    Neighbouring spikes meet halfway. The frame in the middle of a pause takes up all its silence.
    """
    edges, is_pause = np.arange(len(is_spike) + 1.0), np.zeros(len(is_spike), bool)
    spikes = np.flatnonzero(is_spike)
    if len(spikes) == 0:
        return edges / rate, is_pause
    spacing = np.median(np.diff(spikes)) if len(spikes) > 1 else 0
    shortest = max(_TUNING.shortest_pause * rate, _TUNING.pause_spacings * spacing)
    for begin, end in stretches_of(~is_spike):
        ending = begin + _TUNING.trail * rate if begin > 0 else 0
        starting = end - _TUNING.lead * rate if end < len(is_spike) else end
        middle, is_inner = (begin + end) // 2, begin > 0 and end < len(is_spike)
        if is_inner and end - begin < shortest:
            centre = (begin + end) / 2
            edges[begin : end + 1] = centre + _TUNING.slope * (edges[begin : end + 1] - centre)
        else:
            is_pause[middle] = True
            ending, starting = min(ending, end), max(starting, min(ending, end))
            edges[begin : middle + 1] = ending + _TUNING.slope * np.arange(middle + 1 - begin)
            edges[middle + 1 : end + 1] = starting - _TUNING.slope * np.arange(end - middle)[::-1]
    return np.maximum.accumulate(np.clip(edges, 0, len(is_spike))) / rate, is_pause
