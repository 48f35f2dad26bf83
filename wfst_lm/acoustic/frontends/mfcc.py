"""One recording as MFCCs and loudness, with a word on whatever is wrong with it."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from wfst_lm.acoustic.frontends.pauses import speech_level
from wfst_lm.formats.sound.audio import read_audio
from wfst_lm.lattice.record import Floats

SAMPLE_RATE = 16_000
FRAME_RATE = 100.0
CEPSTRA = 13

_HOP, _WINDOW, _TRANSFORM, _BANDS = 160, 400, 512, 40
_BLOCK = 6_000  # Frames analysed at once, which bounds the memory for a long recording.
_RANGE = 70.0  # Decibels kept below the loud frames, so that digital silence is no outlier.
_EMPHASIS = 0.8
_CLIPPED_SHARE = 0.005


class Analysis(NamedTuple):
    frames: Floats
    """Frame t stands for the time from t to t + 1, in hundredths of a second."""
    levels: Floats
    """Each frame's power, in decibels below full scale."""
    clipped: bool


def analyse(path: Path) -> Analysis:
    samples = read_audio(path, SAMPLE_RATE)
    count = len(samples) // _HOP
    if count == 0:
        return Analysis(np.zeros((0, CEPSTRA)), np.zeros(0), False)
    padded = np.pad(samples, (_WINDOW - _HOP) // 2, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[::_HOP][:count]
    blocks = [_spectra(windows[start : start + _BLOCK]) for start in range(0, count, _BLOCK)]
    bands, levels = (np.concatenate(part).astype(np.float64) for part in zip(*blocks, strict=True))
    # Measuring from the loud frames makes the features independent of the recording's gain.
    bands = np.maximum(bands - speech_level(bands.max(axis=1)), -_RANGE)
    import librosa

    return Analysis(librosa.feature.mfcc(S=bands.T, n_mfcc=CEPSTRA).T, levels, _is_clipped(samples))


def _spectra(windows: NDArray[np.float32]) -> tuple[Floats, Floats]:
    """The mel bands and the total power of each window, in decibels."""
    centred = windows - windows.mean(axis=1, keepdims=True)
    power = (
        np.abs(scipy.fft.rfft(centred * np.hamming(_WINDOW).astype(np.float32), _TRANSFORM)) ** 2
    )
    # Pre-emphasis lifts fricatives above rumble and hum.
    emphasised = centred[:, 1:] - np.float32(_EMPHASIS) * centred[:, :-1]
    return _decibels(power @ _filters()), _decibels((emphasised**2).mean(axis=1))


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 1e-20))


@cache
def _filters() -> Floats:
    import librosa

    mel = librosa.filters.mel(sr=SAMPLE_RATE, n_fft=_TRANSFORM, n_mels=_BANDS, fmin=60, htk=True)
    return mel.T


def _is_clipped(samples: NDArray[np.float32]) -> bool:
    magnitudes = np.abs(samples)
    peak = min(float(magnitudes.max()), 1.0)
    return peak > 0 and bool(np.mean(magnitudes >= 0.98 * peak) > _CLIPPED_SHARE)
