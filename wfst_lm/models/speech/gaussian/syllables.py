"""The initial segmentation of a chain on speech.

An empty language model makes each utterance one long word, and where units are noisy nothing in
those ever repeats, so the sampler stays there. Syllables repeat at once, and grow into words.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wfst_lm.lattice.record import Floats
from wfst_lm.models.speech.gaussian.tokens import Token, segments_of


def as_syllables(
    utterances: Sequence[list[Token]], frames: Sequence[Floats], size: int
) -> list[list[Token]]:
    """Cut every word after each unit that is louder than both its neighbours.

    The first feature stands for loudness. Where it is something else the cuts are still
    consistent, which is all that a start needs.
    """
    units = np.concatenate(
        [each.units.repeat(each.durations) for each in map(segments_of, utterances)]
    )
    totals = np.bincount(units, np.concatenate([matrix[:, 0] for matrix in frames]), size)
    loudness = totals / np.maximum(np.bincount(units, minlength=size), 1)
    return [[part for token in tokens for part in _cut(token, loudness)] for tokens in utterances]


def _cut(token: Token, loudness: Floats) -> list[Token]:
    slopes = np.diff(loudness[list(token.units)])
    cuts = [0, *(np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] < 0)) + 2), len(token.units)]
    begins = (token.begin, *token.ends)
    return [
        Token(token.units[first:last], begins[first], token.ends[first:last], token.closes)
        for first, last in pairwise(cuts)
    ]
