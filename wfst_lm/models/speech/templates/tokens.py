"""A piece's words as stretches of frames, and as points in the space of the templates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.base import Frames
from wfst_lm.acoustic.hsmm.directions import DirectionalUnits, normalised
from wfst_lm.acoustic.units import Densities, Segments
from wfst_lm.lattice.paths import STEP, Paths, Steps
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.models.speech.material import Units
from wfst_lm.models.speech.templates.material import TemplatePiece, TemplateSpeech


class WordSpans(NamedTuple):
    """Stretches of one piece, in frames and parts of frames from its start."""

    begins: Floats
    ends: Floats
    spellings: Sequence[Units] = ()

    @classmethod
    def of(cls, steps: Steps, piece: TemplatePiece, rate: float) -> "WordSpans":
        stops = np.flatnonzero(steps["closes"]) + 1
        starts = np.append(0, stops)[:-1]
        units = (steps["symbol"] + 1).tolist()
        spellings = [tuple(units[a:b]) for a, b in zip(starts, stops, strict=True)]
        begins, ends = steps["begin"][starts], steps["end"][stops - 1]
        return cls(begins * rate - piece.begin, ends * rate - piece.begin, spellings)

    @classmethod
    def of_all(cls, paths: Paths, speech: TemplateSpeech) -> list["WordSpans"]:
        return [cls.of(paths.of(at), x, speech.frame_rate) for at, x in enumerate(speech.pieces)]

    def rows(self, length: int) -> tuple[Indices, Indices]:
        """The whole frames of each, of which there is at least one."""
        first = np.clip(np.rint(self.begins), 0, length - 1).astype(np.int64)
        return first, np.clip(np.rint(self.ends).astype(np.int64), first + 1, length)

    def embeddings(self, frames: Frames) -> Frames:
        """The means of each one's two halves, side by side, at unit length."""
        sums = np.zeros((len(frames) + 1, frames.shape[1]), np.float32)
        np.cumsum(frames, axis=0, dtype=np.float32, out=sums[1:])
        first, last = self.rows(len(frames))
        halves = sums[(first + last + 1) // 2] - sums[first], sums[last] - sums[(first + last) // 2]
        return normalised(np.hstack(halves))


class UnitAligner:
    """The unit model's view of one piece."""

    def __init__(self, units: DirectionalUnits, piece: TemplatePiece, rate: float) -> None:
        self._units, self._first, self._rate = units, piece.begin, rate
        self.densities: Densities = units.log_densities(piece.frames)
        self.best = units.hear(self.densities)

    def spellings(self, tokens: WordSpans) -> list[Units]:
        """The heard units whose middles lie in each token, or else the one at its own middle."""
        middles, units = self.best.ends - self.best.durations / 2, self.best.units.tolist()
        first, last = tokens.rows(len(self.densities))
        lows, highs = middles.searchsorted(first).tolist(), middles.searchsorted(last).tolist()
        central = self.best.ends.searchsorted((first + last) // 2, "right").tolist()
        return [
            tuple(units[low:high][:room]) or (units[centre],)
            for low, high, centre, room in zip(lows, highs, central, last - first, strict=True)
        ]

    def align(self, first: int, last: int, spelling: Units) -> tuple[Indices, float]:
        """Where each unit ends in these frames, counted from the piece's start, and the score."""
        ends, score = self._units.align(self.densities[first:last], np.array(spelling))
        return first + ends, score

    def steps(self, tokens: WordSpans) -> Steps:
        """A path of these words. Units that cannot fit their token share it evenly."""
        steps, reached = np.zeros(sum(map(len, tokens.spellings)), STEP), 0
        rows = tokens.rows(len(self.densities))
        for begin, end, spelling, first, last in zip(*tokens, *rows, strict=True):
            ends, score = self.align(first, last, spelling)
            edges = np.array([begin, *ends[:-1], end])
            if score == -np.inf:
                edges = np.linspace(begin, end, len(spelling) + 1)
            word, times = steps[reached : reached + len(spelling)], self.seconds(edges)
            word["symbol"], word["begin"], word["end"] = (
                np.array(spelling) - 1,
                times[:-1],
                times[1:],
            )
            word["closes"][-1] = 1
            reached += len(spelling)
        return steps

    def seconds(self, places: Floats) -> Floats:
        return (self._first + places) / self._rate


def segments_of(steps: Steps, piece: TemplatePiece, rate: float) -> Segments:
    """The units of a path that fills its piece. Those with no frame of their own are left out."""
    ends = np.clip(np.rint(steps["end"] * rate) - piece.begin, 0, len(piece.frames)).astype(
        np.int64
    )
    ends[-1] = len(piece.frames)
    lasting = np.diff(ends, prepend=0) > 0
    return Segments(ends[lasting], steps["symbol"][lasting].astype(np.int64) + 1)
