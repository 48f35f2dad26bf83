"""A flat start for a new network: short examples, cut by a simple model's forced alignment.

A new network cannot yet align a long transcript, and may learn a few short ones by heart with every
letter in the wrong place. A mean for each letter has neither fault.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from wfst_lm.acoustic.ctc.examples import Example
from wfst_lm.acoustic.ctc.network import WORD_BOUNDARY
from wfst_lm.acoustic.ctc.tuning import FRAME_RATE, TUNING
from wfst_lm.acoustic.frontends.base import Flags
from wfst_lm.acoustic.frontends.pauses import find_speech
from wfst_lm.acoustic.letters import Transcribed, align_letters, learn_letters
from wfst_lm.acoustic.regression import principal_axes
from wfst_lm.acoustic.units import SILENT_UNIT

_BORROWED_FRAMES = 25
"""Pseudo-frames of the corpus's mean, which smooth each sentence's mean."""
_MOST_CHANNELS = 512
"""Enough to find the leading axes, whose cost grows with the cube of the channels."""


def short_examples(examples: Sequence[Example], generator: Generator) -> list[Example]:
    """The examples cut into pieces of a few letters. Each must be alignable."""
    spoken = [
        examples[at] for at in generator.permutation(len(examples)) if len(examples[at].tokens)
    ]
    before = np.cumsum([0, *(len(each.excerpt) for each in spoken)])
    chosen = spoken[: before.searchsorted(TUNING.flat_start_frames)]
    if not chosen:
        return list(examples)
    utterances = _utterances(chosen)
    units = learn_letters(utterances, max(each.tokens.max() for each in chosen), FRAME_RATE)
    pieces = []
    for (excerpt, tokens), utterance in zip(chosen, utterances, strict=True):
        segments = align_letters(utterance, units)
        edges = np.r_[0, segments.begins[segments.units != SILENT_UNIT][1:], len(excerpt)]
        places = np.append(np.flatnonzero(tokens != WORD_BOUNDARY), len(tokens))
        for first in range(len(edges) - 1):
            last = min(first + TUNING.flat_start_letters, len(edges) - 1)
            own = tokens[places[first] : places[last]]
            pieces.append(Example(excerpt.cut(edges[first], edges[last]), own))
    return [piece for piece in pieces if piece.is_alignable] or list(examples)


def _utterances(examples: Sequence[Example]) -> list[Transcribed]:
    """The aligner's input: mean-normalised frames on a few principal axes, and the letters."""
    step = -(-len(examples[0].excerpt.normalisation.deviations) // _MOST_CHANNELS)
    matrices = [each.excerpt.read()[:, ::step].copy() for each in examples]
    flags = list(map(_loud, examples))
    for frames, loud in zip(matrices, flags, strict=True):
        frames -= frames[loud].sum(axis=0) / (loud.sum() + _BORROWED_FRAMES)
    sample = np.concatenate([frames[loud] for frames, loud in zip(matrices, flags, strict=True)])
    variances, axes = principal_axes(sample.T @ sample / len(sample), TUNING.flat_start_axes)
    axes = axes / np.sqrt(np.maximum(variances, 1e-6))
    utterances = []
    for (_, tokens), frames, loud in zip(examples, matrices, flags, strict=True):
        parts = np.split(tokens, np.flatnonzero(tokens == WORD_BOUNDARY))
        words = [word for part in parts if (word := (part[part != WORD_BOUNDARY] - 1).tolist())]
        utterances.append(Transcribed([frames @ axes], loud, words))
    return utterances


def _loud(example: Example) -> Flags:
    loud = np.zeros(len(example.excerpt), bool)
    for begin, end in find_speech(example.excerpt.levels, FRAME_RATE) or [(0, len(loud))]:
        loud[begin:end] = True
    return loud
