"""Dimensionality reduction of an encoder's layer, without the effects of voice and position."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.base import Analysis, Flags, Frames
from wfst_lm.acoustic.regression import principal_axes
from wfst_lm.lattice.record import Indices

Positions = Callable[[int], Indices]
"""The place in its window of each of a recording's frames, given their number."""

_SAMPLE = 20_000
"""Frames to fit to. More cost time, and change little."""
_BORROWED_FRAMES = 25
"""Pseudo-frames of the corpus's mean, which smooth each speaker's mean."""
_WAVES, _LONGEST_PERIOD, _WAVE_PENALTY = 384, 10_000, 300.0
_FAINTEST_AXIS = 1e-3
_BLOCK = 20_000


class Reduction(NamedTuple):
    """Principal components, scaled to unit variance."""

    projection: Frames
    """(the layer's width, kept dimensions)."""
    drift: Frames
    """(places in a window, kept dimensions): the mean of the frames at each place."""
    variances: Frames
    """Each component's variance before scaling."""

    def apply(
        self,
        analyses: Sequence[Analysis],
        layer: int,
        spoken: Sequence[Flags],
        speakers: Sequence[Indices],
        positions: Positions,
    ) -> list[Frames]:
        """Each recording's frames in half precision, less the mean of their speaker's speech."""
        voices = 1 + max(each.max(initial=0) for each in speakers)
        sums, counts = np.zeros((voices, len(self.variances))), np.zeros(voices)
        reduced = []
        for analysis, is_speech, speaker in zip(analyses, spoken, speakers, strict=True):
            frames = np.empty((len(speaker), len(self.variances)), np.float16)
            places = np.minimum(positions(len(frames)) + analysis.offset, len(self.drift) - 1)
            for block in _blocks(len(frames)):
                projected = analysis.layers[layer][block].astype(np.float32) @ self.projection
                frames[block] = projected = projected - self.drift[places[block]]
                for voice in np.unique(speaker[block]):
                    own = is_speech[block] & (speaker[block] == voice)
                    sums[voice] += projected[own].sum(axis=0)
                    counts[voice] += own.sum()
            reduced.append(frames)
        means = (sums / (counts[:, None] + _BORROWED_FRAMES)).astype(np.float32)
        for frames, speaker in zip(reduced, speakers, strict=True):
            for block in _blocks(len(frames)):
                frames[block] = frames[block] - means[speaker[block]]
        return reduced


def fit_reduction(
    analyses: Sequence[Analysis],
    layer: int,
    spoken: Sequence[Flags],
    speakers: Sequence[Indices],
    positions: Positions,
    dimensions: int,
) -> Reduction:
    """`spoken` and `speakers` say of each frame whether it is speech, and whose."""
    step = max(sum(int(each.sum()) for each in spoken) // _SAMPLE, 1)
    rows = [np.flatnonzero(each)[index % step :: step] for index, each in enumerate(spoken)]
    frames = np.concatenate(
        [each.layers[layer][chosen] for each, chosen in zip(analyses, rows, strict=True)],
        dtype=np.float32,
    )
    pairs = list(zip(speakers, rows, strict=True))
    voices = np.concatenate([speaker[chosen] for speaker, chosen in pairs])
    places = np.concatenate([positions(len(speaker))[chosen] for speaker, chosen in pairs])
    places += np.repeat([each.offset for each in analyses], list(map(len, rows)))
    mean = frames.mean(axis=0)
    frames -= mean
    for voice in np.unique(voices):
        own = voices == voice
        frames[own] -= frames[own].sum(axis=0) / (own.sum() + _BORROWED_FRAMES)
    drift = _fit_drift(frames, places)
    frames -= drift[places]
    deviations = np.maximum(frames.std(axis=0), 1e-6)
    frames /= deviations
    variances, axes = principal_axes(frames.T @ frames / len(frames), dimensions)
    variances = np.maximum(variances, _FAINTEST_AXIS)
    projection = axes / np.sqrt(variances) / deviations[:, None]
    projection = np.ascontiguousarray(projection, np.float32)
    return Reduction(projection, ((drift + mean) @ projection).astype(np.float32), variances)


def _fit_drift(frames: Frames, places: Indices) -> Frames:
    """A ridge regression of the frames on the sinusoids by which Whisper marks their places."""
    counts = np.bincount(places)
    if len(counts) == 1:
        return np.zeros((1, frames.shape[1]), np.float32)
    angles = np.outer(np.arange(len(counts)), np.geomspace(1, 1 / _LONGEST_PERIOD, _WAVES))
    waves = np.hstack([np.sin(angles), np.cos(angles)])
    sums = np.zeros((len(counts), frames.shape[1]), np.float32)
    order = np.argsort(places, kind="stable")
    sums[counts > 0] = np.add.reduceat(frames[order], (np.cumsum(counts) - counts)[counts > 0])
    gram = (waves.T * counts) @ waves + _WAVE_PENALTY * np.eye(2 * _WAVES)
    return (waves @ np.linalg.solve(gram, waves.T @ sums)).astype(np.float32)


def _blocks(length: int) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, length, _BLOCK)]
