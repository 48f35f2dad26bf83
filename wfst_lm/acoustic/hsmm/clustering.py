"""The inventory of units: k-means to start with, and then splits and merges.

Moves relabel whole segments, so they serve any unit model. They are judged by the evidence
Σₖ log p(frames of k), under one Gaussian a unit whose parameters are integrated out.
Neighbouring frames say much the same, so a segment of the usual length counts as one observation.
"""

from collections.abc import Sequence

import numpy as np

from wfst_lm.acoustic.frontends.pauses import Extent
from wfst_lm.acoustic.gaussians import NormalInverseWishart, Statistics, log_densities
from wfst_lm.acoustic.hsmm.directions import runs_of
from wfst_lm.acoustic.units import SILENT_UNIT, Segments
from wfst_lm.lattice.record import Floats, Indices

_CHUNK_SECONDS = 0.06
_OBSERVATIONS, _SHORT_SECONDS = (5.0, 18.0), 62.0
"""The fewest and the most in a second of a short corpus, and the length from which they grow."""
VARIED_SECONDS = 240
"""Less speech than this has too few contexts to support many units."""
_PRIOR_WEIGHT = 30.0
_CHUNKS_A_UNIT = 120
_FEWEST_FIRST_UNITS = 6
_CHUNKS_A_FINE_UNIT, _FEWEST_CHUNKS, _FINE_UNITS = 12, 3, 80
"""A fine inventory has at least so many units, as long as each can have so few chunks."""


def first_segments(
    frames: Sequence[Floats],
    pieces: Sequence[Extent],
    frame_rate: float,
    most_units: int,
    generator: np.random.Generator,
    *,
    fine: bool = False,
) -> list[Segments]:
    """Label the quiet margins as silence, and short chunks of the rest by k-means.

    There are few clusters, to be split later, unless a `fine` inventory is wanted at once.
    """
    from sklearn.cluster import KMeans

    step = max(round(_CHUNK_SECONDS * frame_rate), 1)
    edges = []
    for matrix, piece in zip(frames, pieces, strict=True):
        first, last = piece.lead, len(matrix) - piece.trail
        edges.append(np.linspace(first, last, max((last - first) // step, 1) + 1).astype(np.int64))
    chunks = np.concatenate([_means(*pair) for pair in zip(frames, edges, strict=True)])
    distinct = len(np.unique(chunks, axis=0))
    count = distinct // _CHUNKS_A_UNIT
    if fine:
        count = max(distinct // _CHUNKS_A_FINE_UNIT, min(distinct // _FEWEST_CHUNKS, _FINE_UNITS))
    count = min(max(count, _FEWEST_FIRST_UNITS), distinct, most_units)
    clusters = KMeans(count, n_init=1, random_state=generator.integers(2**31)).fit_predict(chunks)
    labels = np.split(clusters + 1, np.cumsum([len(chunk_edges) - 1 for chunk_edges in edges]))
    segments = []
    for matrix, chunk_edges, units in zip(frames, edges, labels, strict=False):
        frame_units = np.full(len(matrix), SILENT_UNIT)
        frame_units[chunk_edges[0] : chunk_edges[-1]] = units.repeat(np.diff(chunk_edges))
        segments.append(runs_of(frame_units))
    return segments


def revise_units(
    frames: Sequence[Floats],
    segments: Sequence[Segments],
    frame_rate: float,
    size: int,
    generator: np.random.Generator,
) -> list[Segments]:
    """Merge the pairs of units that are better as one, and split those that are better as two."""
    inventory = _Inventory(frames, segments, frame_rate, size)
    merged = inventory.merge()
    inventory.split([unit for unit in inventory.used() if unit not in merged], generator)
    units = np.split(inventory.units, np.cumsum([len(labelling.ends) for labelling in segments]))
    return [old._replace(units=new) for old, new in zip(segments, units, strict=False)]


class _Inventory:
    def __init__(
        self, frames: Sequence[Floats], segments: Sequence[Segments], frame_rate: float, size: int
    ) -> None:
        self.units = np.concatenate([labelling.units for labelling in segments])
        self._durations = np.concatenate([labelling.durations for labelling in segments])
        self._frames = np.concatenate(frames)
        self._size = size
        self._weight = _frame_weight(self._durations[self.units != SILENT_UNIT], frame_rate)
        self._prior = NormalInverseWishart.around(self._frames, weight=_PRIOR_WEIGHT)

    def used(self) -> list[int]:
        return [unit for unit in np.unique(self.units).tolist() if unit != SILENT_UNIT]

    def merge(self) -> set[int]:
        """Merge disjoint pairs, best first, and return the units that took part."""
        used = np.array(self.used(), np.int64)
        merged: set[int] = set()
        if len(used) < 2:
            return merged
        statistics = Statistics.of(self._frames, self.units.repeat(self._durations), self._size)
        first, second = (used[side] for side in np.triu_indices(len(used), 1))
        alone = self._scores(statistics)
        gains = self._scores(statistics.take(first).plus(statistics.take(second)))
        gains -= alone[first] + alone[second]
        for pair in np.argsort(-gains)[: np.sum(gains > 0)]:
            if merged.isdisjoint((first[pair], second[pair])):
                self.units[self.units == second[pair]] = first[pair]
                merged.update((first[pair], second[pair]))
        return merged

    def split(self, candidates: list[int], generator: np.random.Generator) -> None:
        """Give the free slots to the units that gain most from a split."""
        free = sorted(set(range(1, self._size)) - set(self.used()))
        proposals = [self._propose_split(unit, generator) for unit in candidates if free]
        proposals.sort(key=lambda proposal: -proposal[0])
        for slot, (gain, leaving) in zip(free, proposals, strict=False):
            if gain > 0:
                self.units[leaving] = slot

    def _propose_split(self, unit: int, generator: np.random.Generator) -> tuple[float, Indices]:
        """Halve the segments in a random direction, and let two Gaussians refine the halves."""
        members = np.flatnonzero(self.units == unit)
        frames = self._frames[(self.units == unit).repeat(self._durations)]
        durations = self._durations[members]
        edges = np.append(0, np.cumsum(durations))
        means = _means(frames, edges)
        positions = means @ (means[generator.integers(len(means))] - means.mean(axis=0))
        sides = (positions > np.median(positions)).astype(np.int64)
        for _ in range(3):
            halves = Statistics.of(frames, sides.repeat(durations), 2).scaled(self._weight)
            densities = log_densities(frames, self._prior.expected(halves).coefficients())
            sides = _means(densities, edges).argmax(axis=1)
        if sides.min() == sides.max():
            return -np.inf, members
        halves = Statistics.of(frames, sides.repeat(durations), 2)
        whole = Statistics(*(part.sum(axis=0, keepdims=True) for part in halves))
        return float(self._scores(halves).sum() - self._scores(whole)[0]), members[sides == 1]

    def _scores(self, statistics: Statistics) -> Floats:
        return self._prior.log_evidence(statistics.scaled(self._weight))


def _frame_weight(durations: Indices, frame_rate: float) -> float:
    """The share of an observation that a frame counts for.

    In a long corpus a segment is one observation. A short one has a fixed number a second, which
    is lowest for a minute of speech, since that repeats a few contexts.
    """
    seconds = durations.sum() / frame_rate
    if seconds > VARIED_SECONDS:
        return float(len(durations) / durations.sum())
    fewest, most = _OBSERVATIONS
    return float(
        min(np.clip(fewest * (seconds / _SHORT_SECONDS) ** 3, fewest, most) / frame_rate, 1)
    )


def _means(frames: Floats, edges: Indices) -> Floats:
    return np.add.reduceat(frames[: edges[-1]], edges[:-1]) / np.diff(edges)[:, None]
