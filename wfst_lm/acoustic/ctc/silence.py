"""Examples of what is not speech. Without them, the network reads letters into long pauses.

They are told by having no voice, and not by being quiet, since quiet speech is still speech.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from wfst_lm.acoustic.ctc.examples import Example
from wfst_lm.acoustic.ctc.normalisation import Excerpt
from wfst_lm.acoustic.ctc.tuning import TUNING
from wfst_lm.acoustic.frontends.base import LEVEL_RATE, Loudness
from wfst_lm.acoustic.frontends.voice import may_be_voice
from wfst_lm.lattice.frames import stretches_of

_SHORTEST, _LONGEST = 0.4, 2.0
"""Seconds."""


def voiceless_stretches(recording: Excerpt, loudness: Loudness, frame_rate: float) -> list[Excerpt]:
    times = np.array(stretches_of(~may_be_voice(loudness))) / LEVEL_RATE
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
