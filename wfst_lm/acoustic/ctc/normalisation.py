"""The network's input: an encoder's layers side by side, standardised.

Nothing is normalised by speaker or by file, so a long recording is treated just as separate
sentences are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.acoustic.ctc.tuning import TUNING
from wfst_lm.acoustic.frontends.base import Frames
from wfst_lm.compiled import kernel
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import Floats, Indices

_HALVES = np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float32)
"""The value of each half-precision bit pattern, since Numba has no such type."""
_LEAST_DEVIATION = 1e-3


class Normalisation(NamedTuple):
    means: Frames
    """(places, channels). A place in the encoder's window past the last row takes that row.

    A new run has one row. Runs that encoded each sentence alone have one for each place.
    """
    deviations: Frames
    """One for each channel of the layers side by side."""

    def excerpt(self, layers: Sequence[Frames], places: Indices, levels: Floats) -> "Excerpt":
        """The whole of a recording."""
        return Excerpt(self, layers, places, levels, 0)


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A stretch of a recording, whose frames stay in the cache until they are read."""

    normalisation: Normalisation
    layers: Sequence[Frames]
    places: Indices
    """In the encoder's window, for the frames of this stretch."""
    levels: Floats
    """Their loudness in decibels."""
    start: int

    def __len__(self) -> int:
        return len(self.places)

    def cut(self, start: int, stop: int) -> "Excerpt":
        """These frames, counted from the excerpt's first. `stop` may lie past its end."""
        return replace(
            self,
            places=self.places[start:stop],
            levels=self.levels[start:stop],
            start=self.start + start,
        )

    def in_memory(self) -> "Excerpt":
        rows = slice(self.start, self.start + len(self))
        return replace(self, layers=[np.array(layer[rows]) for layer in self.layers], start=0)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker on another machine has no cache, so the frames travel."""
        return Excerpt, (self.normalisation, self.in_memory().layers, self.places, self.levels, 0)

    def read(self) -> Frames:
        means, deviations = self.normalisation
        frames = _levelled(self.layers, slice(self.start, self.start + len(self)))
        frames -= means[np.minimum(self.places, len(means) - 1)] if len(means) > 1 else means
        frames /= deviations
        return frames


def joined(excerpts: Sequence[Excerpt]) -> Excerpt:
    parts = [excerpt.in_memory() for excerpt in excerpts]
    layers = [np.concatenate(layer) for layer in zip(*(part.layers for part in parts), strict=True)]
    places, levels = (
        np.concatenate([x.places for x in parts]),
        np.concatenate([x.levels for x in parts]),
    )
    return Excerpt(parts[0].normalisation, layers, places, levels, 0)


def fit_normalisation(recordings: Sequence[Sequence[Frames]]) -> Normalisation:
    """Fit to evenly spread frames of each recording's layers. There must be at least one frame."""
    step = -(-sum(len(layers[0]) for layers in recordings) // TUNING.normalising_frames)
    frames = np.concatenate([_levelled(layers, slice(None, None, step)) for layers in recordings])
    deviations = np.maximum(frames.std(axis=0), _LEAST_DEVIATION)
    return Normalisation(frames.mean(axis=0, keepdims=True), deviations)


def _levelled(layers: Sequence[Frames], rows: slice) -> Frames:
    """The layers side by side, each frame of each with a mean of 0 and a variance of 1."""
    halves = [np.array(layer[rows], np.float16).view(np.uint16) for layer in layers]
    firsts = offsets_of([bits.shape[1] for bits in halves])
    frames = np.empty((len(halves[0]), firsts[-1]), np.float32)
    for bits, first in zip(halves, firsts, strict=False):
        _standardise_rows(bits, _HALVES, frames, first)
    return frames


@kernel
def _standardise_rows(bits: NDArray[np.uint16], values: Frames, frames: Frames, first: int) -> None:
    width = bits.shape[1]
    for time in range(len(bits)):
        row, total, squares = frames[time, first : first + width], 0.0, 0.0
        for channel in range(width):
            row[channel] = value = values[bits[time, channel]]
            total += value
            squares += value * value
        mean = total / width
        scale = 1 / max(max(squares / width - mean * mean, 0.0) ** 0.5, _LEAST_DEVIATION)
        for channel in range(width):
            row[channel] = (row[channel] - mean) * scale
