"""A corpus's feature vectors: analysis, reduction, deltas and normalisation for each speaker."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from wfst_lm.acoustic.frontends import mfcc
from wfst_lm.acoustic.frontends.base import note_flaws
from wfst_lm.acoustic.frontends.pauses import SHORTEST_SPEECH, find_speech
from wfst_lm.acoustic.frontends.registry import plain_front_end
from wfst_lm.acoustic.frontends.voice import voice_levels
from wfst_lm.acoustic.regression import principal_axes
from wfst_lm.errors import InputError
from wfst_lm.formats.files.arrays import Arrays, typed
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import Floats
from wfst_lm.options.features import FeatureOptions
from wfst_lm.workers import Map

_SLOPE = np.arange(-2, 3) / 10
_BORROWED_FRAMES = 200
"""A speaker's mean and variance lean on the training corpus's by this many frames."""


class FeatureTransform(NamedTuple):
    """What was fitted to the training features, so that new recordings get the same treatment."""

    from_audio: bool
    frame_rate: float
    projection: Floats
    """(input dimensions, kept dimensions)."""
    delta_orders: int
    normalised: bool
    mean: Floats
    variance: Floats
    ignores_noise: bool = False
    """Whether sound without a voice is a pause. The first release went by loudness alone."""

    def state(self) -> Arrays:
        return typed("features", {name: np.asarray(each) for name, each in self._asdict().items()})

    @classmethod
    def restore(cls, state: Arrays) -> "FeatureTransform":
        values: list[Any] = [state[name] for name in cls._fields if name in state]
        return cls(*(value.item() if value.ndim == 0 else value for value in values))

    def describe_input(self) -> str:
        return _describe(self.from_audio, len(self.projection), self.frame_rate)


class Features(NamedTuple):
    frames: list[Floats]
    """(frames, dimensions) for each recording. Frame t begins at t ÷ the frame rate."""
    levels: list[Floats] | None
    """Each frame's loudness in decibels; None for feature matrices."""
    transform: FeatureTransform


def extract_features(
    corpus: SpeechCorpus,
    options: FeatureOptions,
    map: Map = map,
    transform: FeatureTransform | None = None,
    *,
    cepstra: int = mfcc.CEPSTRA,
) -> Features:
    """Audio gives `cepstra` MFCCs and their deltas. A trained model passes its `transform`."""
    front_end, from_audio = plain_front_end(corpus), corpus.kind == "audio"
    analyses, frame_rate = front_end.analyse(corpus, map), front_end.frame_rate
    inputs = [each.layers[0] for each in analyses]
    if transform is None:
        transform = _fit(inputs, options, from_audio, frame_rate, cepstra)
    given = _describe(from_audio, inputs[0].shape[1], frame_rate)
    if given != transform.describe_input():
        raise InputError(f"the model was learned from {transform.describe_input()}, not {given}")
    frames = [_expand(matrix, transform.projection, transform.delta_orders) for matrix in inputs]
    if transform.normalised:
        _normalise(frames, corpus.speakers, transform)
    levels = [
        voice_levels(each.loudness) if transform.ignores_noise else each.loudness.levels
        for each in analyses
        if each.loudness
    ]
    wordless = [not find_speech(each, frame_rate) for each in levels]
    wordless = wordless or [len(each) < SHORTEST_SPEECH * frame_rate for each in inputs]
    note_flaws(corpus.ids, wordless, analyses)
    return Features(frames, levels or None, transform)


def _describe(from_audio: bool, dimensions: int, frame_rate: float) -> str:
    if from_audio:
        return "audio"
    return f"{dimensions}-dimensional features at {frame_rate:g} frames a second"


def _fit(
    inputs: Sequence[Floats],
    options: FeatureOptions,
    from_audio: bool,
    frame_rate: float,
    cepstra: int,
) -> FeatureTransform:
    if options.feature_dimensions < 1:
        raise InputError("--feature-dimensions must be at least 1")
    if not any(map(len, inputs)):
        raise InputError("every recording is shorter than one frame")
    width = inputs[0].shape[1]
    projection, delta_orders = np.eye(width), 0
    if not options.raw_features:
        if width > options.feature_dimensions and not from_audio:
            projection = _projection(inputs, options.feature_dimensions)
        elif width <= mfcc.CEPSTRA:
            # Wider features have deltas already, or come from a network that sees context.
            delta_orders = 2
        if from_audio:
            projection = projection[:, :cepstra]
    frames = np.concatenate([_expand(matrix, projection, delta_orders) for matrix in inputs])
    return FeatureTransform(
        from_audio=from_audio,
        frame_rate=frame_rate,
        projection=projection,
        delta_orders=delta_orders,
        normalised=not options.raw_features,
        mean=frames.mean(axis=0),
        variance=frames.var(axis=0),
        ignores_noise=True,
    )


def _projection(inputs: Sequence[Floats], dimensions: int) -> Floats:
    count = sum(map(len, inputs))
    mean = sum(matrix.sum(axis=0, dtype=np.float64) for matrix in inputs) / count
    scatter = sum(centred.T @ centred for centred in (matrix - mean for matrix in inputs))
    return np.ascontiguousarray(principal_axes(np.asarray(scatter), dimensions)[1])


def _expand(matrix: Floats, projection: Floats, delta_orders: int) -> Floats:
    parts = [matrix @ projection]
    for _ in range(delta_orders):
        parts.append(scipy.ndimage.correlate1d(parts[-1], _SLOPE, axis=0, mode="nearest"))
    return np.hstack(parts)


def _normalise(frames: list[Floats], speakers: Sequence[str], transform: FeatureTransform) -> None:
    """Give each speaker's frames zero mean and unit variance, in place."""
    groups: dict[str, list[Floats]] = {}
    for speaker, matrix in zip(speakers, frames, strict=True):
        matrix -= transform.mean
        groups.setdefault(speaker, []).append(matrix)
    for group in groups.values():
        count = sum(map(len, group)) + _BORROWED_FRAMES
        mean = sum(matrix.sum(axis=0) for matrix in group) / count
        squares = sum((matrix**2).sum(axis=0) for matrix in group)
        variance = (squares + _BORROWED_FRAMES * transform.variance) / count - mean**2
        for matrix in group:
            matrix -= mean
            matrix /= np.sqrt(np.maximum(variance, 1e-12))
