"""A corpus's feature vectors: analysis, reduction, deltas and normalisation for each speaker."""

from collections.abc import Callable, Sequence
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import correlate1d

from wfst_lm.acoustic.frontends import mfcc
from wfst_lm.acoustic.frontends.pauses import SHORTEST_SPEECH, find_speech
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import Floats
from wfst_lm.options.features import FeatureOptions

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

    def state(self) -> Arrays:
        return {name: np.asarray(value) for name, value in self._asdict().items()}

    @classmethod
    def restore(cls, state: Arrays) -> "FeatureTransform":
        values: list[Any] = [state[name] for name in cls._fields]
        return cls(*(value.item() if value.ndim == 0 else value for value in values))

    def describe_input(self) -> str:
        return _describe(self.from_audio, len(self.projection), self.frame_rate)


class Features(NamedTuple):
    frames: list[Floats]
    """(frames, dimensions) for each recording. Frame t begins at t ÷ the frame rate."""
    levels: list[Floats] | None
    """Each frame's loudness in decibels; None for feature matrices."""
    transform: FeatureTransform
    notes: tuple[str, ...]
    """Which recordings are silent, too short or clipped."""


def extract_features(
    corpus: SpeechCorpus,
    options: FeatureOptions,
    map: Callable[..., Any] = map,
    transform: FeatureTransform | None = None,
    *,
    cepstra: int = mfcc.CEPSTRA,
) -> Features:
    """Audio gives `cepstra` MFCCs and their deltas. A trained model passes its `transform`."""
    from_audio = corpus.kind == "audio"
    frame_rate = mfcc.FRAME_RATE if from_audio else corpus.frame_rate
    levels: list[Floats] | None = None
    if from_audio:
        inputs, loudness, clipped = zip(*map(mfcc.analyse, corpus.recordings), strict=True)
        levels = list(loudness)
        notes = _notes(corpus.ids, [not find_speech(each, frame_rate) for each in levels], clipped)
    else:
        inputs = _checked_matrices(corpus)
        notes = _notes(
            corpus.ids, [len(each) < SHORTEST_SPEECH * frame_rate for each in inputs], ()
        )
    if transform is None:
        transform = _fit(inputs, options, from_audio, frame_rate, cepstra)
    given = _describe(from_audio, inputs[0].shape[1], frame_rate)
    if given != transform.describe_input():
        raise InputError(f"the model was learned from {transform.describe_input()}, not {given}")
    frames = [_expand(matrix, transform.projection, transform.delta_orders) for matrix in inputs]
    if transform.normalised:
        _normalise(frames, corpus.speakers, transform)
    return Features(frames, levels, transform, notes)


def _describe(from_audio: bool, dimensions: int, frame_rate: float) -> str:
    if from_audio:
        return "audio"
    return f"{dimensions}-dimensional features at {frame_rate:g} frames a second"


def _notes(
    ids: Sequence[str], wordless: Sequence[bool], clipped: Sequence[bool]
) -> tuple[str, ...]:
    findings = {
        "these recordings are silent or too short to hold a word": list(compress(ids, wordless)),
        "these recordings are clipped, which may distort their units": list(compress(ids, clipped)),
    }
    return tuple(f"{what}: {listed(names)}" for what, names in findings.items() if names)


def _checked_matrices(corpus: SpeechCorpus) -> tuple[Floats, ...]:
    matrices = tuple(matrix for matrix in corpus.recordings if not isinstance(matrix, Path))
    for name, matrix in zip(corpus.ids, matrices, strict=True):
        if matrix.ndim != 2 or matrix.shape[1:] != matrices[0].shape[1:]:
            raise InputError(
                f"the features of {name} have shape {matrix.shape}, "
                f"but those of {corpus.ids[0]} have {matrices[0].shape}"
            )
        if not np.isfinite(matrix).all():
            raise InputError(f"the features of {name} hold NaN or infinite values")
    return matrices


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
            projection = _principal_axes(inputs, options.feature_dimensions)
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
    )


def _principal_axes(inputs: Sequence[Floats], dimensions: int) -> Floats:
    count = sum(map(len, inputs))
    mean = sum(matrix.sum(axis=0, dtype=np.float64) for matrix in inputs) / count
    scatter = sum(centred.T @ centred for centred in (matrix - mean for matrix in inputs))
    return np.ascontiguousarray(np.linalg.eigh(scatter)[1][:, ::-1][:, :dimensions])


def _expand(matrix: Floats, projection: Floats, delta_orders: int) -> Floats:
    parts = [matrix @ projection]
    for _ in range(delta_orders):
        parts.append(correlate1d(parts[-1], _SLOPE, axis=0, mode="nearest"))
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
