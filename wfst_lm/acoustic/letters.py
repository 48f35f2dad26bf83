"""Forced alignment of transcripts from a flat start, by Viterbi training of a unit a letter.

The letters first share each utterance's speech evenly. Then the units are fitted to the
alignment, and the alignment to the units, in turn.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.alignment import viterbi_alignment
from wfst_lm.acoustic.frontends.base import Flags, Frames
from wfst_lm.acoustic.hsmm.directions import DirectionalUnits, UnitStatistics, runs_of
from wfst_lm.acoustic.units import SILENT_UNIT, Segments


class _AlignerTuning(NamedTuple):
    rounds: int = 14
    continued_rounds: int = 2
    pause_weights: tuple[float, float] = (-6.0, 4.0)
    """Nats a frame for silence against the best letter, in speech and in a pause."""
    longest_training: float = 3600.0
    """Seconds to learn from. The rest is only aligned."""


_TUNING = _AlignerTuning()
MOST_CELLS = 300_000_000
"""Frames times letters of one utterance: about ten minutes of speech."""


class Transcribed(NamedTuple):
    """One utterance."""

    layers: Sequence[Frames]
    spoken: Flags
    words: Sequence[Sequence[int]]
    """Each word's letters, as slots from 1."""

    @property
    def fits(self) -> bool:
        count = sum(map(len, self.words))
        return 0 < count <= len(self.spoken) and count * len(self.spoken) <= MOST_CELLS


def learn_letters(
    utterances: Sequence[Transcribed],
    size: int,
    frame_rate: float,
    start: DirectionalUnits | None = None,
) -> DirectionalUnits:
    """Units in `size` slots. The same transcripts always give the same ones."""
    seconds = sum(len(each.spoken) for each in utterances) / frame_rate
    utterances = utterances[:: math.ceil(seconds / _TUNING.longest_training)]
    units, generator = start, np.random.default_rng(0)
    for _ in range(_TUNING.continued_rounds if start else _TUNING.rounds):
        statistics = UnitStatistics(size, sum(layer.shape[1] for layer in utterances[0].layers))
        for utterance in utterances:
            segments = align_letters(utterance, units) if units else _shared_evenly(utterance)
            statistics.add(np.hstack(utterance.layers), segments)
        units = DirectionalUnits.fitted(statistics, frame_rate, generator)
    assert units is not None
    return units


def align_letters(utterance: Transcribed, units: DirectionalUnits) -> Segments:
    """A segment for each letter in turn, and silence between words where there is a pause."""
    densities = units.densities_by_slot(np.hstack(utterance.layers))
    pause = np.where(utterance.spoken, *_TUNING.pause_weights)
    densities[:, SILENT_UNIT] = densities[:, SILENT_UNIT + 1 :].max(axis=1) + pause
    states = np.array([SILENT_UNIT, *(x for word in utterance.words for x in (*word, SILENT_UNIT))])
    skips = np.append([False, False], states[1:-1] == SILENT_UNIT)
    ends, visited = runs_of(viterbi_alignment(densities, states, skips)[0])
    return Segments(ends, states[visited])


def _shared_evenly(utterance: Transcribed) -> Segments:
    spelled = np.concatenate(utterance.words)
    spoken = utterance.spoken | (utterance.spoken.sum() < len(spelled))
    labels = np.full(len(spoken), SILENT_UNIT)
    labels[spoken] = spelled[np.arange(spoken.sum()) * len(spelled) // spoken.sum()]
    return runs_of(labels)
