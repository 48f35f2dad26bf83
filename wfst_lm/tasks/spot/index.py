"""All the speech as one matrix of unit vectors, and the search in it for one word."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wfst_lm.acoustic.regression import principal_axes
from wfst_lm.lattice.record import Floats
from wfst_lm.tasks.spot.tuning import TUNING
from wfst_lm.tasks.spot.warping import NO_MATCH, Frames, Places, best_matches, best_nearby

_BLOCK_FRAMES = 8192
"""Searched at once, which keeps the similarities in the processor's cache."""
_FRAMES_FOR_AXES = 20_000


class Stretch(NamedTuple):
    """Part of the recording at this place in the corpus, in seconds."""

    recording: int
    begin: float
    end: float


@dataclass(frozen=True, eq=False)
class Index:
    """The recordings lie end to end, each followed by one frame that no match may cross."""

    vectors: Frames
    levels: Frames
    """Each frame's loudness in decibels."""
    starts: NDArray[np.int64]
    """Each recording's first frame, and then the number of frames."""
    rate: float

    @classmethod
    def of(cls, frames: Sequence[Floats], levels: Sequence[Floats] | None, rate: float) -> Self:
        """`frames` are each recording's standardised features, at `rate` a second."""
        step, axes = max(round(rate / TUNING.frame_rate), 1), _projection(frames)
        starts = np.cumsum([0, *(len(matrix) // step + 1 for matrix in frames)])
        blank = np.zeros((starts[-1], axes.shape[1]), np.float32)
        index = cls(blank, np.zeros(len(blank), np.float32), starts, rate / step)
        for place, matrix in enumerate(frames):
            own = slice(starts[place], starts[place + 1] - 1)
            vectors = _in_groups(matrix.astype(np.float32) @ axes, step).mean(axis=1)
            lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
            index.vectors[own] = vectors / np.maximum(lengths, 1e-9)
            if levels is not None:
                index.levels[own] = _in_groups(levels[place], step).max(axis=1)
        return index

    def covers(self, stretch: Stretch) -> bool:
        frames = self._frames_of(stretch)
        return bool(frames.start < frames.stop)

    def mask(self, stretches: Sequence[Stretch]) -> NDArray[np.bool_]:
        marked = np.zeros(len(self.vectors), bool)
        for stretch in stretches:
            marked[self._frames_of(stretch)] = True
        return marked

    def search(
        self, examples: Sequence[Stretch], excluded: NDArray[np.bool_]
    ) -> Iterator[tuple[Stretch, float]]:
        """The stretches that are most like the examples, best first, with their similarity."""
        scores, firsts = self._match_together(examples)
        peaks = np.flatnonzero((scores == best_nearby(scores, 2)) & (scores > -1))
        taken = excluded.copy()
        for last in peaks[np.argsort(-scores[peaks], kind="stable")]:
            frames = slice(firsts[last], last + 1)
            if taken[frames].mean() <= TUNING.shared_frames:
                taken[frames] = True
                yield self._stretch_of(frames), float(scores[last])

    def _match_together(self, examples: Sequence[Stretch]) -> tuple[Frames, Places]:
        reach = round(TUNING.agreement_seconds * self.rate)
        best, firsts = self._match(examples[0])
        if len(examples) == 1:
            return best, firsts
        total = best_nearby(best, reach).clip(-1)
        for example in examples[1:]:
            scores, starts = self._match(example)
            total += best_nearby(scores, reach).clip(-1)
            best, firsts = np.maximum(scores, best), np.where(scores > best, starts, firsts)
        weight = TUNING.best_example_weight
        return weight * best + (1 - weight) * total / len(examples), firsts

    def _match(self, example: Stretch) -> tuple[Frames, Places]:
        query, count = self._query(example), len(self.vectors)
        scores, firsts = np.empty(count, np.float32), np.empty(count, np.int32)
        walls = self.starts[1:] - 1
        for begin in range(0, count, _BLOCK_FRAMES):
            early, end = max(begin - 2 * len(query), 0), begin + _BLOCK_FRAMES
            similarity = query @ self.vectors[early:end].T
            similarity[:, walls[(early <= walls) & (walls < end)] - early] = NO_MATCH
            found, starts = best_matches(similarity)
            scores[begin:end] = found[begin - early :]
            firsts[begin:end] = starts[begin - early :] + early
        return scores, firsts

    def _query(self, example: Stretch) -> Frames:
        """People select a word generously, and the silence around it would match any silence."""
        frames = self._frames_of(example)
        levels = self.levels[frames]
        loud = np.flatnonzero(levels >= levels.max() - TUNING.quiet_decibels)
        vectors = self.vectors[frames][loud[0] : loud[-1] + 1]
        weights = np.hanning(len(vectors) + 2)[1:-1, None] ** TUNING.taper
        return (vectors * weights / weights.mean()).astype(np.float32)

    def _frames_of(self, stretch: Stretch) -> slice:
        start, following = self.starts[stretch.recording : stretch.recording + 2]
        first = start + round(stretch.begin * self.rate)
        stop = max(start + round(stretch.end * self.rate), first + 1)
        return slice(first, min(stop, following - 1))

    def _stretch_of(self, frames: slice) -> Stretch:
        recording = int(np.searchsorted(self.starts, frames.start, "right")) - 1
        begin, end = (np.array([frames.start, frames.stop]) - self.starts[recording]) / self.rate
        return Stretch(recording, float(begin), float(end))


def _in_groups(values: NDArray[np.floating], step: int) -> NDArray[np.floating]:
    count = len(values) // step
    return values[: count * step].reshape(count, step, *values.shape[1:])


def _projection(frames: Sequence[Floats]) -> Frames:
    if (width := frames[0].shape[1]) <= TUNING.dimensions:
        return np.eye(width, dtype=np.float32)
    stride = max(sum(map(len, frames)) // _FRAMES_FOR_AXES, 1)
    sample = np.concatenate([matrix[::stride] for matrix in frames], dtype=np.float32)
    return np.ascontiguousarray(principal_axes(sample.T @ sample, TUNING.dimensions)[1][:, ::-1])
