"""The front end that needs no download: mel-frequency cepstral coefficients."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import scipy

from wfst_lm.acoustic.frontends.base import LEVEL_RATE, SAMPLE_RATE, Analysis
from wfst_lm.acoustic.frontends.loudness import (
    WINDOW,
    Samples,
    decibels,
    measure_loudness,
    window_blocks,
)
from wfst_lm.acoustic.frontends.pauses import speech_level
from wfst_lm.formats.sound.audio import read_audio
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import Floats
from wfst_lm.workers import Map

CEPSTRA = 13

_TRANSFORM, _BANDS = 512, 40
_RANGE = 70.0  # Decibels kept below the loud frames, so that digital silence is no outlier.


class Mfccs:
    """A `FrontEnd`. The first coefficient stands for loudness."""

    frame_rate = LEVEL_RATE
    identity: Mapping[str, Any] = {"type": "mfcc"}

    def analyse(self, corpus: SpeechCorpus, map: Map = map) -> list[Analysis]:
        return list(map(analyse, corpus.recordings))


def analyse(path: Any) -> Analysis:
    samples = read_audio(path, SAMPLE_RATE)
    loudness = measure_loudness(samples)
    if len(loudness.levels) == 0:
        return Analysis([np.zeros((0, CEPSTRA))], loudness)
    cepstra = scipy.fft.dct(log_mel_bands(samples), norm="ortho")
    return Analysis([cepstra[:, :CEPSTRA].copy()], loudness)


def log_mel_bands(samples: Samples) -> Floats:
    """The mel spectrogram, in decibels from the loud frames, so that the gain does not matter."""
    blocks = [_mel_bands(block) for block in window_blocks(samples, WINDOW)]
    bands = np.concatenate(blocks).astype(np.float64)
    return np.maximum(bands - speech_level(bands.max(axis=1)), -_RANGE)


def _mel_bands(windows: Samples) -> Floats:
    spectrum = scipy.fft.rfft(windows * np.hamming(WINDOW).astype(np.float32), _TRANSFORM)
    return decibels(np.abs(spectrum) ** 2 @ _filters())


@cache
def _filters() -> Floats:
    import librosa

    mel = librosa.filters.mel(sr=SAMPLE_RATE, n_fft=_TRANSFORM, n_mels=_BANDS, fmin=60, htk=True)
    return mel.T
