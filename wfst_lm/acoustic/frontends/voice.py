"""Telling speech from other loud sound, and placing its edges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from wfst_lm.acoustic.frontends.base import LEVEL_RATE, Flags, Frames, Loudness
from wfst_lm.acoustic.frontends.pauses import SHORTEST_SPEECH, find_speech, speech_level
from wfst_lm.acoustic.regression import Moments
from wfst_lm.lattice.frames import stretches_of
from wfst_lm.lattice.record import Floats


class _VoiceTuning(NamedTuple):
    """Times are in seconds, and levels in decibels."""

    voiced: float = 0.19
    """The periodicity of a voice. More loses creaky speech, and less lets noise in."""
    reach: float = 0.25
    """How far speech may lie from a voiced sound: the longest cluster of voiceless consonants."""
    steady: tuple[float, float] = (2.0, 3.0)
    """A sound that stays for so long within so many decibels is a hum or a tone."""
    above_floor: float = 14.0
    below_vowels: float = 40.0
    """Speech fades until it is this near the noise floor, or this far below its vowels."""
    above_vowels: float = 6.0
    """No sound of speech is louder than this, beside its vowels."""
    slack: float = 0.06
    """How far loudness may move an edge that the frames have placed."""
    shortest_pause: float = 0.08
    """The frames tell a pause from a stop's closure, so it may be shorter than by loudness."""
    penalty: float = 0.05
    least_silence: float = 2.0
    """With less than this to learn from, loudness alone decides."""


_TUNING = _VoiceTuning()
_DIGITAL_SILENCE = -120.0


def may_be_voice(loudness: Loudness) -> Flags:
    """Wherever the sound is near a voiced one, and is no hum."""
    levels = loudness.levels
    if len(levels) == 0 or loudness.periodicity is None:
        return np.ones(len(levels), bool)
    voiced = _voiced(loudness.periodicity)
    width, spread = round(_TUNING.steady[0] * LEVEL_RATE), _TUNING.steady[1]
    smooth = scipy.ndimage.uniform_filter1d(levels, 5)
    steady = (
        scipy.ndimage.maximum_filter1d(smooth, width)
        - scipy.ndimage.minimum_filter1d(smooth, width)
        < spread
    )
    steady = scipy.ndimage.maximum_filter1d(steady, width + 6)
    near = scipy.ndimage.maximum_filter1d(voiced & ~steady, 2 * round(_TUNING.reach * LEVEL_RATE))
    return near & ~steady


def _voiced(periodicity: Floats) -> Flags:
    return scipy.ndimage.median_filter(periodicity, 7, mode="nearest") > _TUNING.voiced


def voice_levels(loudness: Loudness) -> Floats:
    """The levels, lowered to the noise floor wherever the sound cannot be a voice.

    A bang beside a word is lowered too, or the speech would be a pause by comparison.
    """
    levels, is_voice = loudness.levels, may_be_voice(loudness)
    if loudness.periodicity is not None and (voiced := _voiced(loudness.periodicity)).any():
        levels = np.minimum(levels, np.percentile(levels[voiced], 95) + _TUNING.above_vowels)
    if is_voice.all():
        return levels
    if not is_voice.any():
        return np.full(len(levels), _DIGITAL_SILENCE)
    floor = min(_noise_floor(levels), speech_level(levels[is_voice]) - _TUNING.below_vowels)
    return np.where(is_voice, levels, np.minimum(levels, floor))


def frame_levels(levels: Floats, length: int, frame_rate: float) -> Floats:
    """The levels at the middles of frames that come at another rate."""
    if len(levels) == 0:
        return np.full(length, _DIGITAL_SILENCE)
    middles = (np.arange(length) + 0.5) * LEVEL_RATE / frame_rate - 0.5
    return np.interp(middles, np.arange(len(levels)), levels)


def loud_frames(levels: Floats, length: int, frame_rate: float) -> Flags:
    """Which of a recording's frames are speech by their loudness."""
    loud = np.zeros(length, bool)
    for stretch in find_speech(levels, LEVEL_RATE):
        loud[slice(*(round(edge * frame_rate / LEVEL_RATE) for edge in stretch))] = True
    return loud


def fit_voice_detector(frames: Sequence[Frames], loud: Sequence[Flags], rate: float) -> Floats:
    """A regression from an encoder's frames to whether they are loud, away from the edges.

    Clicks and breaths that loudness took for speech resemble the pauses, and so come out as those.
    """
    moments, silent = Moments(frames[0].shape[1]), 0
    for matrix, flags in zip(frames, loud, strict=True):
        quiet = scipy.ndimage.binary_erosion(
            ~flags, iterations=_steps(_TUNING.slack, rate), border_value=True
        )
        sure = scipy.ndimage.binary_erosion(flags) | quiet
        moments.add(matrix[sure], flags[sure])
        silent += int(quiet.sum())
    if silent < _TUNING.least_silence * rate:
        return np.append(np.zeros(frames[0].shape[1]), 1.0)
    return moments.solve(_TUNING.penalty)


def spoken_frames(
    frames: Frames, detector: Floats, levels: Floats, loud: Flags, rate: float
) -> Flags:
    """The frames say what is speech, and loudness says where it begins and fades."""
    if not loud.any():
        return loud
    slack, vowels = _steps(_TUNING.slack, rate), speech_level(levels)
    level = frame_levels(levels, len(frames), rate)
    faintest = min(_noise_floor(levels) + _TUNING.above_floor, vowels - _TUNING.above_floor)
    audible = level > max(faintest, vowels - _TUNING.below_vowels)
    core = frames @ detector[:-1].astype(np.float32) + detector[-1] > 0.5
    core = _tidied(core & scipy.ndimage.binary_dilation(loud, iterations=2 * slack), rate)
    core &= ~scipy.ndimage.binary_dilation(~core, iterations=slack + 1, mask=~audible | ~core)
    return _tidied(scipy.ndimage.binary_dilation(core, iterations=slack, mask=audible | core), rate)


def _tidied(flags: Flags, rate: float) -> Flags:
    """Without the gaps too short for a pause, and then without the sounds too short for a word."""
    flags = flags.copy()
    for begin, end in stretches_of(~flags):
        if begin > 0 and end < len(flags) and end - begin < _steps(_TUNING.shortest_pause, rate):
            flags[begin:end] = True
    for begin, end in stretches_of(flags):
        flags[begin:end] = end - begin >= _steps(SHORTEST_SPEECH, rate)
    return flags


def _noise_floor(levels: Floats) -> float:
    return float(np.percentile(levels, 5))


def _steps(seconds: float, rate: float) -> int:
    return max(round(seconds * rate), 1)
