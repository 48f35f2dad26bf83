"""A recording's energy and periodicity, a hundred times a second."""

from collections.abc import Iterator

import numpy as np
import scipy
from numpy.typing import NDArray

from wfst_lm.acoustic.frontends.base import Loudness
from wfst_lm.lattice.record import Floats

Samples = NDArray[np.float32]

WINDOW = 400
_HOP = 160
_BLOCK = 6_000  # Frames analysed at once, which bounds the memory for a long recording.
_EMPHASIS = 0.8
_CLIPPED_SHARE = 0.005
_PITCH_WINDOW, _PITCH_TRANSFORM = 640, 1024
_PITCH_BINS = 128  # Up to 2 kHz, so lags are counted at 4 kHz.
_PITCH_LAGS = slice(8, 64)  # From 500 Hz down to 63 Hz.


def measure_loudness(samples: Samples) -> Loudness:
    if len(samples) < _HOP:
        return Loudness(np.zeros(0), np.zeros(0), False)
    levels = np.concatenate([_levels(block) for block in window_blocks(samples, WINDOW)])
    periodicity = [_periodicity(block) for block in window_blocks(samples, _PITCH_WINDOW)]
    return Loudness(levels.astype(np.float64), np.concatenate(periodicity), _is_clipped(samples))


def window_blocks(samples: Samples, width: int) -> Iterator[Samples]:
    """Windows that are centred on each hundredth of a second, less their means."""
    count = len(samples) // _HOP
    padded = np.pad(samples, (width - _HOP) // 2, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, width)[::_HOP][:count]
    for start in range(0, count, _BLOCK):
        block = windows[start : start + _BLOCK]
        yield block - block.mean(axis=1, keepdims=True)


def decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 1e-20))


def _levels(windows: Samples) -> Floats:
    # Pre-emphasis lifts fricatives above rumble and hum.
    emphasised = windows[:, 1:] - np.float32(_EMPHASIS) * windows[:, :-1]
    return decibels((emphasised**2).mean(axis=1))


def _periodicity(windows: Samples) -> Floats:
    """The highest autocorrelation at the period of a voice.

    It is taken from the magnitude spectrum, not the power, so that rumble is not periodic.
    """
    tapered = windows * np.hanning(_PITCH_WINDOW).astype(np.float32)
    spectrum = np.abs(scipy.fft.rfft(tapered, _PITCH_TRANSFORM)[:, : _PITCH_BINS + 1])
    spectrum[:, :4] = 0
    correlation = scipy.fft.irfft(spectrum)
    return correlation[:, _PITCH_LAGS].max(axis=1) / np.maximum(correlation[:, 0], 1e-20)


def _is_clipped(samples: Samples) -> bool:
    magnitudes = np.abs(samples)
    peak = min(float(magnitudes.max()), 1.0)
    return peak > 0 and bool(np.mean(magnitudes >= 0.98 * peak) > _CLIPPED_SHARE)
