"""All the speech as one matrix of unit vectors, and the search in it for one word."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from wfst_lm.lattice.record import Floats
from wfst_lm.tasks.spot.tuning import TUNING
from wfst_lm.tasks.spot.warping import NO_MATCH, Frames, Places, best_matches

_BLOCK_FRAMES = 8192
"""Searched at once, which keeps the similarities in the processor's cache."""
_FRAMES_FOR_AXES = 20_000


class Stretch(NamedTuple):
    """Part of the recording at this place in the corpus, in seconds."""

    recording: int
    begin: float
    end: float


class Index:
    """The recordings lie end to end, each followed by one frame that no match may cross."""

    def __init__(
        self, frames: Sequence[Floats], levels: Sequence[Floats] | None, frame_rate: float
    ) -> None:
        """`frames` are standardised features, and `levels` their loudness in decibels."""
        step = max(round(frame_rate / TUNING.frame_rate), 1)
        self._rate = frame_rate / step
        self._starts = np.cumsum([0, *(len(matrix) // step + 1 for matrix in frames)])
        axes = _principal_axes(frames)
        self._vectors = np.zeros((self._starts[-1], axes.shape[1]), np.float32)
        self._levels = np.zeros(self._starts[-1], np.float32)
        for place, matrix in enumerate(frames):
            own = slice(self._starts[place], self._starts[place + 1] - 1)
            vectors = _in_groups(matrix.astype(np.float32) @ axes, step).mean(axis=1)
            lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
            self._vectors[own] = vectors / np.maximum(lengths, 1e-9)
            if levels is not None:
                self._levels[own] = _in_groups(levels[place], step).max(axis=1)

    def covers(self, stretch: Stretch) -> bool:
        frames = self._frames_of(stretch)
        return bool(frames.start < frames.stop)

    def mask(self, stretches: Sequence[Stretch]) -> NDArray[np.bool_]:
        marked = np.zeros(len(self._vectors), bool)
        for stretch in stretches:
            marked[self._frames_of(stretch)] = True
        return marked

    def search(
        self, examples: Sequence[Stretch], excluded: NDArray[np.bool_]
    ) -> Iterator[tuple[Stretch, float]]:
        """The stretches that are most like the examples, best first, with their similarity."""
        scores, firsts = self._match_together(examples)
        peaks = np.flatnonzero((scores == maximum_filter1d(scores, 5)) & (scores > -1))
        taken = excluded.copy()
        for last in peaks[np.argsort(-scores[peaks], kind="stable")]:
            frames = slice(firsts[last], last + 1)
            if taken[frames].mean() <= TUNING.shared_frames:
                taken[frames] = True
                yield self._stretch_of(frames), float(scores[last])

    def _match_together(self, examples: Sequence[Stretch]) -> tuple[Frames, Places]:
        width = 2 * round(TUNING.agreement_seconds * self._rate) + 1
        best, firsts = self._match(examples[0])
        if len(examples) == 1:
            return best, firsts
        total = maximum_filter1d(best, width).clip(-1)
        for example in examples[1:]:
            scores, starts = self._match(example)
            total += maximum_filter1d(scores, width).clip(-1)
            best, firsts = np.maximum(scores, best), np.where(scores > best, starts, firsts)
        weight = TUNING.best_example_weight
        return weight * best + (1 - weight) * total / len(examples), firsts

    def _match(self, example: Stretch) -> tuple[Frames, Places]:
        query, count = self._query(example), len(self._vectors)
        scores, firsts = np.empty(count, np.float32), np.empty(count, np.int32)
        walls = self._starts[1:] - 1
        for begin in range(0, count, _BLOCK_FRAMES):
            early, end = max(begin - 2 * len(query), 0), begin + _BLOCK_FRAMES
            similarity = query @ self._vectors[early:end].T
            similarity[:, walls[(early <= walls) & (walls < end)] - early] = NO_MATCH
            found, starts = best_matches(similarity)
            scores[begin:end] = found[begin - early :]
            firsts[begin:end] = starts[begin - early :] + early
        return scores, firsts

    def _query(self, example: Stretch) -> Frames:
        """People select a word generously, and the silence around it would match any silence."""
        frames = self._frames_of(example)
        levels = self._levels[frames]
        loud = np.flatnonzero(levels >= levels.max() - TUNING.quiet_decibels)
        vectors = self._vectors[frames][loud[0] : loud[-1] + 1]
        weights = np.hanning(len(vectors) + 2)[1:-1, None] ** TUNING.taper
        return (vectors * weights / weights.mean()).astype(np.float32)

    def _frames_of(self, stretch: Stretch) -> slice:
        start, following = self._starts[stretch.recording : stretch.recording + 2]
        first = start + round(stretch.begin * self._rate)
        stop = max(start + round(stretch.end * self._rate), first + 1)
        return slice(first, min(stop, following - 1))

    def _stretch_of(self, frames: slice) -> Stretch:
        recording = int(np.searchsorted(self._starts, frames.start, "right")) - 1
        begin, end = (np.array([frames.start, frames.stop]) - self._starts[recording]) / self._rate
        return Stretch(recording, float(begin), float(end))


def _in_groups(values: NDArray[np.floating], step: int) -> NDArray[np.floating]:
    count = len(values) // step
    return values[: count * step].reshape(count, step, *values.shape[1:])


def _principal_axes(frames: Sequence[Floats]) -> Frames:
    if (width := frames[0].shape[1]) <= TUNING.dimensions:
        return np.eye(width, dtype=np.float32)
    stride = max(sum(map(len, frames)) // _FRAMES_FOR_AXES, 1)
    sample = np.concatenate([matrix[::stride] for matrix in frames], dtype=np.float32)
    return np.ascontiguousarray(np.linalg.eigh(sample.T @ sample)[1][:, -TUNING.dimensions :])
