"""The tiers of an ELAN file or a TextGrid, in one shape. Times are seconds of the recording."""

import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Generic, Protocol, Self, TypeVar

from wfst_lm.lattice.words import Interval

_ROUNDING_SECONDS = 0.0015

Tiers = Mapping[str, Sequence[Interval]]
"""Tiers to be written, by name."""


@dataclass(frozen=True)
class Tier:
    name: str
    intervals: tuple[Interval, ...]
    """In time order, with labels exactly as they were typed, empty ones too."""
    speaker: str = ""
    kind: str = ""
    """ELAN's linguistic type."""
    parent: str = ""
    untimed: frozenset[Interval] = frozenset()
    """The intervals that the user has put in order but not aligned, so their times are guesses."""
    points: bool = False
    blanks_are_gaps: bool = False
    """Praat fills the gaps of a tier with empty intervals; in ELAN the user made each one."""

    @property
    def labelled(self) -> list[Interval]:
        tidied = (Interval(begin, end, tidy(label)) for begin, end, label in self.intervals)
        return [interval for interval in tidied if interval.label]


@dataclass(frozen=True)
class Document:
    tiers: tuple[Tier, ...]
    media: tuple[str, ...] = ()
    """The names of the linked sound and video files, without their folders."""


def tidy(label: str) -> str:
    return " ".join(unicodedata.normalize("NFC", label).split())


def without_overlaps(intervals: Iterable[Interval], *, digits: int) -> list[Interval]:
    """Rounded intervals as editors need them: in order, apart, and none without length."""
    result: list[Interval] = []
    for begin, end, label in sorted(intervals, key=lambda interval: interval[:2]):
        begin = max(round(float(begin), digits), result[-1].end if result else 0.0)
        result.append(Interval(begin, round(max(float(end), begin + 0.001), digits), label))
    return result


class Span(Protocol):
    @property
    def begin(self) -> float: ...
    @property
    def end(self) -> float: ...


class Row(Span, Protocol):
    """A span that is a named tuple."""

    def _replace(self, *, begin: float, end: float) -> Self: ...


SpanT = TypeVar("SpanT", bound=Span)
RowT = TypeVar("RowT", bound=Row)


def coincide(one: Span, other: Span) -> bool:
    """Whether the two share more than half of the shorter one."""
    shared = min(one.end, other.end) - max(one.begin, other.begin)
    return 2 * shared > min(one.end - one.begin, other.end - other.begin)


def same_times(one: Span, other: Span) -> bool:
    return max(abs(one.begin - other.begin), abs(one.end - other.end)) < _ROUNDING_SECONDS


class Timeline(Generic[SpanT]):
    """Spans, which may overlap, looked up by time."""

    def __init__(self, spans: Iterable[SpanT]) -> None:
        self._spans = sorted(spans, key=lambda span: span.begin)
        self._reach = list(accumulate((span.end for span in self._spans), max))

    def __bool__(self) -> bool:
        return bool(self._spans)

    def overlapping(self, span: Span) -> list[SpanT]:
        first = bisect_right(self._reach, span.begin)
        last = bisect_left(self._spans, span.end, key=lambda other: other.begin)
        return [other for other in self._spans[first:last] if other.end > span.begin]

    def coinciding(self, span: Span) -> list[SpanT]:
        return [other for other in self.overlapping(span) if coincide(span, other)]

    def gaps(self, span: Span) -> Iterator[tuple[float, float]]:
        """The parts of `span` that no span here covers."""
        begin = span.begin
        for other in self.overlapping(span):
            if begin < other.begin:
                yield begin, other.begin
            begin = max(begin, other.end)
        if begin < span.end:
            yield begin, span.end

    def trimmed(self, row: RowT) -> RowT:
        """`row` without the edges that the spans here cover."""
        begin, end = row.begin, row.end
        for other in self.overlapping(row):
            if other.begin + other.end < row.begin + row.end:
                begin = max(begin, other.end)
            else:
                end = min(end, other.begin)
        return row._replace(begin=begin, end=end)
