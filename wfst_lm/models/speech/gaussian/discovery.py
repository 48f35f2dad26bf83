"""Acoustic unit discovery with no words, from which joint learning starts."""

from collections.abc import Sequence

import numpy as np

from wfst_lm.acoustic.hsmm.clustering import first_segments, revise_units
from wfst_lm.acoustic.units import SILENT_UNIT, Segments, UnitModel
from wfst_lm.lattice.record import Floats
from wfst_lm.models.speech.gaussian.acoustics import Acoustics
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech
from wfst_lm.models.speech.gaussian.regenerate import is_brief_gap

_ROUNDS = 12
_SETTLING_ROUNDS = 2
_MOST_SECONDS = 1800


def discover_units(
    acoustics: Acoustics[UnitModel], speech: GaussianSpeech, generator: np.random.Generator
) -> None:
    """Find the units in a sample of the speech, then fit them to all of it."""
    order = generator.permutation(speech.spoken)
    lengths = np.array([len(speech.frames[index]) for index in order])
    chosen = order[np.cumsum(lengths) - lengths < _MOST_SECONDS * speech.frame_rate]
    frames = [speech.frames[index] for index in chosen]
    statics = [matrix[:, : speech.statics] for matrix in frames]
    pieces, size = [speech.pieces[index].extent for index in chosen], acoustics.model.size
    fine = speech.has_fine_units
    segments = first_segments(statics, pieces, speech.frame_rate, size - 1, generator, fine=fine)
    resample_acoustics(acoustics, frames, segments, generator)
    for number in range(_ROUNDS + _SETTLING_ROUNDS):
        if number == _ROUNDS:
            frames = [speech.frames[index] for index in order]
        segments = [_recognize(acoustics, matrix) for matrix in frames]
        if number % 2 and number < _ROUNDS and not fine:
            segments = revise_units(statics, segments, speech.frame_rate, size, generator)
        elif fine and number == _ROUNDS - 1:
            segments = _renumbered(segments)
        resample_acoustics(acoustics, frames, segments, generator)


def _renumbered(segments: Sequence[Segments]) -> list[Segments]:
    """Many of a fine inventory's units fall out of use, and the others close up from `u1`."""
    used = np.union1d([SILENT_UNIT], np.concatenate([own.units for own in segments]))
    return [own._replace(units=used.searchsorted(own.units)) for own in segments]


def resample_acoustics(
    acoustics: Acoustics[UnitModel],
    frames: Sequence[Floats],
    segments: Sequence[Segments],
    generator: np.random.Generator,
) -> None:
    acoustics.model.resample(frames, segments, generator)
    units = np.concatenate([labelling.units for labelling in segments])
    acoustics.take_counts(np.bincount(units, minlength=acoustics.model.size).astype(np.float64))


def _recognize(acoustics: Acoustics[UnitModel], frames: Floats) -> Segments:
    """The best labelling, with any silence too brief for a pause given to the best other unit."""
    model, densities = acoustics.model, acoustics.densities(frames)
    segments = model.recognize(densities, acoustics.log_entry)
    if segments is None:
        return Segments(np.array([len(frames)]), np.array([SILENT_UNIT]))
    begins, ends = segments.begins, segments.ends
    brief = is_brief_gap(begins, ends, len(frames), acoustics.transform.frame_rate)
    brief &= segments.units == SILENT_UNIT
    if brief.any():
        scores = model.segment_scores(densities, begins[brief], ends[brief]) + acoustics.log_entry
        scores[:, SILENT_UNIT] = -np.inf
        segments.units[brief] = scores.argmax(axis=1)
    return segments
