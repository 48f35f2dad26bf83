"""An utterance's path in the two shapes that acoustic code needs: segments, and word tokens."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.pauses import Extent
from wfst_lm.acoustic.units import SILENT_UNIT, Segments
from wfst_lm.lattice.paths import STEP, Steps
from wfst_lm.models.speech.material import Units


class Token(NamedTuple):
    """A word or a pause, in frames from the start of its piece."""

    units: Units
    begin: int
    ends: tuple[int, ...]
    closes: int = 1
    """As in a path's steps: one more than the word's class."""

    @property
    def end(self) -> int:
        return self.ends[-1]

    @property
    def is_pause(self) -> bool:
        return self.units[0] == SILENT_UNIT


def tokens_of(steps: Steps, piece: Extent, frame_rate: float) -> list[Token]:
    """The path's words, with a pause in every gap."""
    tokens: list[Token] = []
    units: list[int] = []
    ends: list[int] = []
    reached = 0
    for symbol, closes, begin_time, end_time in steps.tolist():
        begin = round(begin_time * frame_rate) - piece.begin
        if not units and begin > reached:
            tokens.append(Token((SILENT_UNIT,), reached, (begin,)))
            reached = begin
        units.append(symbol + 1)
        ends.append(round(end_time * frame_rate) - piece.begin)
        if closes:
            tokens.append(Token(tuple(units), reached, tuple(ends), closes))
            units, ends, reached = [], [], ends[-1]
    if reached < piece.end - piece.begin:
        tokens.append(Token((SILENT_UNIT,), reached, (piece.end - piece.begin,)))
    return tokens


def steps_of(tokens: Sequence[Token], piece: Extent, frame_rate: float) -> Steps:
    rows = []
    for token in tokens:
        if not token.is_pause:
            begin = token.begin
            for unit, end in zip(token.units, token.ends, strict=True):
                closes = token.closes if end == token.end else 0
                times = (piece.begin + begin) / frame_rate, (piece.begin + end) / frame_rate
                rows.append((unit - 1, closes, *times))
                begin = end
    return np.array(rows, STEP)


def segments_of(tokens: Sequence[Token]) -> Segments:
    ends = [end for token in tokens for end in token.ends]
    units = [unit for token in tokens for unit in token.units]
    return Segments(np.array(ends, np.int64), np.array(units, np.int64))


def with_segments(tokens: Sequence[Token], segments: Segments) -> list[Token]:
    """The same words, with the new units and ends of as many segments as they had."""
    units, ends = segments.units.tolist(), segments.ends.tolist()
    moved, first = [], 0
    for token in tokens:
        last = first + len(token.units)
        begin = ends[first - 1] if first else 0
        moved.append(Token(tuple(units[first:last]), begin, tuple(ends[first:last]), token.closes))
        first = last
    return moved
