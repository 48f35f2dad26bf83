"""MFCCs or given matrices in the place of an encoder's three layers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from wfst_lm.acoustic.frontends.base import LEVEL_RATE, Analysis, Frames, FrontEnd, Loudness
from wfst_lm.acoustic.frontends.mfcc import CEPSTRA
from wfst_lm.acoustic.frontends.pauses import levels_from_edges
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.workers import Map

_RATE = 50.0
"""Faster frames are averaged down to about this rate."""
_SMOOTHING = (0.015, 0.015, 0.03)
"""Seconds over which each layer's slopes are taken."""


class Stacked:
    """A `LayeredFrontEnd`. Narrow frames get their slopes, since they see no context."""

    def __init__(self, plain: FrontEnd) -> None:
        self._plain, self._step = plain, max(round(plain.frame_rate / _RATE), 1)

    @property
    def frame_rate(self) -> float:
        return self._plain.frame_rate / self._step

    @property
    def identity(self) -> Mapping[str, Any]:
        return {"type": "stacked", "plain": self._plain.identity}

    def positions(self, length: int) -> Indices:
        return np.zeros(length, np.int64)

    def analyse(self, corpus: SpeechCorpus, map: Map = map) -> list[Analysis]:
        analyses = self._plain.analyse(corpus, map)
        matrices = [each.layers[0] for each in analyses]
        guessed = (
            None if analyses[0].loudness else levels_from_edges(matrices, self._plain.frame_rate)
        )
        return [
            Analysis(
                [self._layer(matrix, seconds) for seconds in _SMOOTHING],
                analysis.loudness or self._loudness(levels),
            )
            for analysis, matrix, levels in zip(
                analyses,
                matrices,
                guessed or [np.zeros(len(each)) for each in matrices],
                strict=True,
            )
        ]

    def _layer(self, matrix: Frames, seconds: float) -> Frames:
        if matrix.shape[1] <= CEPSTRA:
            width = max(seconds * self._plain.frame_rate, 0.5)
            slopes = [scipy.ndimage.gaussian_filter1d(matrix, width, 0, order) for order in (1, 2)]
            matrix = np.hstack([matrix, *slopes])
        count = len(matrix) // self._step
        groups = matrix[: count * self._step].reshape(count, self._step, matrix.shape[1])
        return groups.mean(axis=1, dtype=np.float32)

    def _loudness(self, levels: Floats) -> Loudness:
        step = self._plain.frame_rate / LEVEL_RATE
        return Loudness(
            levels[(np.arange(int(len(levels) / step)) * step).astype(int)], None, False
        )
