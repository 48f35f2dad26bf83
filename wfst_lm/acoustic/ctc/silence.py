"""Examples of what is not speech. Without them, the network reads letters into long pauses.

They are told by having no voice, and not by being quiet, since quiet speech is still speech.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from wfst_lm.acoustic.ctc.examples import Example
from wfst_lm.acoustic.ctc.normalisation import Excerpt
from wfst_lm.acoustic.ctc.tuning import TUNING
from wfst_lm.acoustic.frontends.base import LEVEL_RATE
from wfst_lm.lattice.record import Floats

_VOICED = 0.6
_VOTERS = 5
"""Measures of periodicity. Most of them must agree, since noise has a periodic moment at times."""
_MARGIN, _SHORTEST, _LONGEST = 0.15, 0.3, 2.0
"""Seconds. The margin is left to the voiceless consonants on either side of a voice."""


def voiceless_stretches(
    recording: Excerpt, periodicity: Floats, frame_rate: float
) -> list[Excerpt]:
    """`periodicity` is that of the recording's `Loudness`."""
    if len(periodicity) < (_SHORTEST + 2 * _MARGIN) * LEVEL_RATE:
        return []
    voiced = np.convolve(periodicity > _VOICED, np.ones(_VOTERS), "same") > _VOTERS / 2
    near = np.convolve(voiced, np.ones(2 * round(_MARGIN * LEVEL_RATE) + 1), "same") > 0
    times = np.flatnonzero(np.diff(near, prepend=True, append=True)).reshape(-1, 2) / LEVEL_RATE
    return [
        recording.cut(int(start * frame_rate), int(min(end, start + _LONGEST) * frame_rate))
        for start, end in times.tolist()
        if end - start >= _SHORTEST
    ]


def silent_examples(
    stretches: Sequence[Excerpt], sentences: int, generator: Generator
) -> list[Example]:
    """As many as should join so many transcribed examples."""
    chosen = generator.permutation(len(stretches))[: round(TUNING.silence_share * sentences)]
    return [Example(stretches[index], np.zeros(0, np.int64)) for index in chosen]
