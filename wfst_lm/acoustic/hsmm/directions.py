"""Units as directions in a learned projection of the frames.

The frames of a network are too wide for a full Gaussian a unit, and their length says little.
Linear discriminant analysis keeps the axes on which the units differ, and a frame's density
under a unit is von Mises-Fisher: it grows with the cosine between the two.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from wfst_lm.acoustic.frontends.base import Frames
from wfst_lm.acoustic.hsmm.durations import NegativeBinomialDurations
from wfst_lm.acoustic.hsmm.model import HsmmScorer
from wfst_lm.acoustic.regression import discriminant_axes
from wfst_lm.acoustic.units import SILENT_UNIT, Densities, Segments
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.record import Floats, Indices


class _DirectionTuning(NamedTuple):
    axes: int = 32
    shrinkage: float = 0.1
    """Added to the variance within units, so that a little speech cannot overfit the axes."""
    concentration: float = 1100.0
    """Nats a second for a cosine of 1. More gives more and shorter segments."""
    longest: float = 0.36
    """Seconds. Beyond it a unit's durations fall geometrically."""
    first_axes: int = 64
    first_frames: int = 12_000
    first_rounds: int = 12
    """k-means starts from so many principal components of so many frames."""
    settling_rounds: int = 4
    rounds: int = 10
    """Of labelling and refitting. Discriminant analysis begins once the labels have settled."""
    seconds_a_unit: float = 2.0
    """Less speech than this for each unit gives fewer units."""


_TUNING = _DirectionTuning()
_PAUSE_FRAMES = 25
_UNHEARD = -1e3


class UnitStatistics:
    """Σ 1, Σ x and Σ x xᵀ of labelled frames, and the labels' durations. They add."""

    def __init__(self, size: int, dimensions: int) -> None:
        self.counts, self.sums = np.zeros(size), np.zeros((size, dimensions))
        self.squares = np.zeros((dimensions, dimensions))
        self.segments: list[Segments] = []

    def add(self, frames: Frames, segments: Segments) -> None:
        frames = frames[:, : len(self.squares)].astype(np.float32)
        labels = segments.units.repeat(segments.durations)
        self.counts += np.bincount(labels, minlength=len(self.counts))
        self.sums += group_sums(frames, labels, len(self.counts))
        spoken = frames[labels != SILENT_UNIT]
        self.squares += spoken.T @ spoken
        self.segments.append(segments)

    def add_silence(self, frames: Frames) -> None:
        for start in range(0, len(frames), _PAUSE_FRAMES):
            pause = frames[start : start + _PAUSE_FRAMES]
            self.add(pause, Segments(np.array([len(pause)]), np.array([SILENT_UNIT])))

    def discriminant_axes(self) -> Floats:
        counts, sums = self.counts[SILENT_UNIT + 1 :], self.sums[SILENT_UNIT + 1 :]
        total = max(counts.sum(), 1.0)
        mean, means = sums.sum(axis=0) / total, sums / np.maximum(counts, 1)[:, None]
        between = ((means - mean).T * counts) @ (means - mean) / total
        within = self.squares / total - np.outer(mean, mean) - between
        count = min(_TUNING.axes, max(int(np.count_nonzero(counts)), 2))
        return discriminant_axes(between, within, _TUNING.shrinkage, count)


class DirectionalUnits(HsmmScorer):
    """A `UnitScorer` that reads as many of the leading dimensions as it was fitted to."""

    log_entry: Floats
    """A unigram of the units, under which silence never comes."""

    @classmethod
    def fitted(
        cls,
        statistics: UnitStatistics,
        frame_rate: float,
        generator: np.random.Generator,
        projection: Floats | None = None,
    ) -> "DirectionalUnits":
        projection = statistics.discriminant_axes() if projection is None else projection
        units = np.concatenate([each.units for each in statistics.segments])
        durations = np.concatenate([each.durations for each in statistics.segments])
        used, size = np.flatnonzero(statistics.counts), len(statistics.counts)
        family = NegativeBinomialDurations(1, max(round(_TUNING.longest * frame_rate), 3))
        centres = normalised(statistics.sums[used] @ projection)
        state: Arrays = {
            "used": used,
            "log_durations": family.draw(durations, used.searchsorted(units), len(used), generator),
            "projection": np.ascontiguousarray(projection, np.float32),
            "centres": (centres * _TUNING.concentration / frame_rate).astype(np.float32),
            "counts": np.bincount(units, minlength=size),
        }
        return cls.restored(state)

    @classmethod
    def restored(cls, state: Arrays) -> "DirectionalUnits":
        model = cls(len(state["counts"]))
        model.restore(state)
        return model

    @property
    def dimensions(self) -> int:
        return len(self._state["projection"])

    def restore(self, state: Arrays) -> None:
        self._restore_durations(state, ("projection", "centres", "counts"))
        counts = state["counts"] + 0.5
        self.log_entry = np.log(counts / counts[SILENT_UNIT + 1 :].sum())
        self.log_entry[SILENT_UNIT] = -np.inf

    def log_densities(self, frames: Frames) -> Densities:
        projected = frames[:, : self.dimensions].astype(np.float32) @ self._state["projection"]
        return normalised(projected) @ self._state["centres"].T

    def densities_by_slot(self, frames: Frames) -> Densities:
        """With a column for every slot, used or not."""
        densities = np.full((len(frames), self.size), _UNHEARD, np.float32)
        densities[:, self._used] = self.log_densities(frames)
        return densities

    def hear(self, densities: Densities) -> Segments:
        """The best labelling of frames that are all speech."""
        segments = self.recognize(densities, self.log_entry)
        assert segments is not None
        return segments


def discover_directions(
    pieces: Sequence[Frames],
    silence: Frames,
    variances: Floats,
    frame_rate: float,
    most_units: int,
    generator: np.random.Generator,
) -> DirectionalUnits:
    """Units for speech whose leading dimensions are whitened components of these variances."""
    # Half whitened: the first components would drown the rest, and the last are mostly noise.
    projection = np.diag(variances**0.25)[:, : _TUNING.first_axes]
    frames = np.concatenate([each[:, : len(variances)] for each in pieces])
    enough = len(frames) / frame_rate / _TUNING.seconds_a_unit
    sample = normalised(generator.permutation(frames)[: _TUNING.first_frames] @ projection)
    centres = sample[: max(min(most_units, max(int(enough), 8), len(sample)), 1)]
    for _ in range(_TUNING.first_rounds):
        centres = normalised(group_sums(sample, (sample @ centres.T).argmax(axis=1), len(centres)))
    nearest = (
        1 + (each[:, : len(variances)] @ projection @ centres.T).argmax(1) for each in pieces
    )
    labellings: Iterable[Segments] = map(runs_of, nearest)
    for number in range(_TUNING.rounds):
        statistics = UnitStatistics(most_units + 1, len(variances))
        for piece, labelling in zip(pieces, labellings, strict=True):
            statistics.add(piece, labelling)
        statistics.add_silence(silence)
        settling = projection if number < _TUNING.settling_rounds else None
        units = DirectionalUnits.fitted(statistics, frame_rate, generator, settling)
        labellings = map(units.hear, map(units.log_densities, pieces))
    return units


def runs_of(labels: Indices) -> Segments:
    ends = np.flatnonzero(np.diff(labels, append=-1)) + 1
    return Segments(ends, labels[ends - 1])


def normalised(rows: Frames) -> Frames:
    return rows / np.maximum(np.sqrt(np.einsum("ij,ij->i", rows, rows)), 1e-9)[:, None]


def group_sums(rows: Frames, groups: Indices, size: int) -> Frames:
    ones, columns = np.ones(len(groups), rows.dtype), np.arange(len(groups) + 1)
    return scipy.sparse.csc_array((ones, groups, columns), (size, len(groups))) @ rows
