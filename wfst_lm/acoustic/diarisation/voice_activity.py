"""Voice activity detection with Silero VAD, and the segments of speech that it finds."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from wfst_lm.acoustic.diarisation.tuning import TUNING
from wfst_lm.acoustic.frontends.base import SAMPLE_RATE
from wfst_lm.acoustic.frontends.loudness import Samples
from wfst_lm.lattice.frames import stretches_of
from wfst_lm.lattice.record import Floats, Indices

HOP = 512
"""Samples in each of the detector's frames."""
RATE = SAMPLE_RATE / HOP
_PEAK, _FAINTEST = 0.15, 1e-4
"""The root mean square to which loud frames are brought, and below which none is raised."""


def frame_powers(samples: Samples) -> Floats:
    frames = samples[: len(samples) // HOP * HOP].reshape(-1, HOP)
    return np.einsum("ij,ij->i", frames, frames).astype(np.float64) / HOP


def speech_probabilities(samples: Samples) -> Floats:
    """The probability of speech in each whole frame, after automatic gain control."""
    if not len(powers := frame_powers(samples)):
        return powers
    width = round(TUNING.gain_window * RATE)
    peaks = scipy.ndimage.uniform_filter1d(
        scipy.ndimage.maximum_filter1d(powers, width), width // 2
    )
    gains = (_PEAK / np.sqrt(peaks.clip(_FAINTEST**2))).astype(np.float32)
    levelled = samples[: len(gains) * HOP].reshape(-1, HOP) * gains[:, None]
    return _detector().audio_forward(levelled.ravel()).astype(np.float64)


def speech_segments(probabilities: Floats, powers: Floats, channels: Indices) -> Indices:
    """The first and last frames of each stretch of speech, by hysteresis thresholding.

    A stretch is also cut wherever its leading channel changes, and wherever it is too long.
    """
    stretches: list[tuple[int, int]] = []
    for begin, end in stretches_of(probabilities > TUNING.offset):
        if stretches and begin - stretches[-1][1] < TUNING.shortest_pause * RATE:
            begin = stretches.pop()[0]
        stretches.append((begin, end))
    segments = [
        part
        for begin, end in stretches
        if np.sum(probabilities[begin:end] > TUNING.onset) >= TUNING.shortest_speech * RATE
        and probabilities[begin:end].mean() > TUNING.least_mean
        for turn in pairwise([begin, *_channel_changes(channels, begin, end), end])
        for part in _shortened(*turn, powers)
    ]
    return np.array(segments, np.int64).reshape(-1, 2)


def _channel_changes(channels: Indices, begin: int, end: int) -> list[int]:
    """Where one channel takes over from another. A frame that none leads has the channel −1."""
    led = begin + np.flatnonzero(channels[begin:end] >= 0)
    changes = np.flatnonzero(np.diff(channels[led]))
    return ((led[changes] + led[changes + 1] + 1) // 2).tolist()


def _shortened(begin: int, end: int, powers: Floats) -> Iterator[tuple[int, int]]:
    longest = round(TUNING.longest_segment * RATE)
    while end - begin > longest:
        first, last = begin + longest // 4, min(begin + longest, end - longest // 4)
        cut = first + int(scipy.ndimage.uniform_filter1d(powers[first:last], 3).argmin())
        yield begin, cut
        begin = cut
    yield begin, end


@cache
def _detector() -> Any:
    from silero_vad import load_silero_vad

    return load_silero_vad(sequence=True)
