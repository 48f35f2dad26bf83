"""Praat's TextGrids, in the long and the short text form."""

import re
from collections.abc import Iterator

from praatio.utilities.textgrid_io import getTextgridAsStr

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath, blame
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_text
from wfst_lm.lattice.words import Interval

Tiers = dict[str, list[Interval]]

# Praat itself reads only strings and free-standing numbers, which is why both forms are one.
_TOKEN = re.compile(
    r'"((?:[^"]|"")*+)"|![^\n]*|(?<![^\s=])(-?\d{1,18}(?:\.\d*)?(?:[eE][-+]?\d{1,2})?)(?!\S)'
)


def read_textgrid(path: StrPath, encoding: str | None = None) -> Tiers:
    """The labelled intervals of each interval tier. Point tiers and empty labels are left out."""
    # praatio's reader accepts truncated files and drops minus signs, so it is not used.
    values = _Values(read_text(path, encoding))
    tiers: Tiers = {}
    with blame(path):
        if not values.begins_textgrid():
            raise InputError("this is not a TextGrid saved as text")
        values.number(), values.number()
        for _ in range(int(values.number())):
            kind, name, _, _ = values.string(), values.string(), values.number(), values.number()
            count = int(values.number())
            if kind != "IntervalTier":
                for _ in range(count):
                    values.number(), values.string()
            elif name in tiers:
                raise InputError(f"two tiers are named {name}")
            else:
                intervals = [values.interval() for _ in range(count)]
                tiers[name] = sorted(interval for interval in intervals if interval.label)
    return tiers


def write_textgrid(path: StrPath, tiers: Tiers, duration: float) -> None:
    """Write interval tiers, with empty intervals in the gaps as Praat requires."""
    tiers = {name: without_overlaps(intervals, digits=6) for name, intervals in tiers.items()}
    end = max(duration, 0.001, *(intervals[-1].end for intervals in tiers.values() if intervals))
    span = {"xmin": 0.0, "xmax": float(end)}
    grid = [
        {"class": "IntervalTier", "name": name, "entries": intervals, **span}
        for name, intervals in tiers.items()
    ]
    write_atomically(path, getTextgridAsStr({"tiers": grid, **span}, "long_textgrid", True))


def without_overlaps(intervals: list[Interval], *, digits: int) -> list[Interval]:
    """Rounded intervals as editors need them: in order, apart, and none without length."""
    result: list[Interval] = []
    for begin, end, label in sorted(intervals, key=lambda interval: interval[:2]):
        begin = max(round(float(begin), digits), result[-1].end if result else 0.0)
        result.append(Interval(begin, round(max(float(end), begin + 0.001), digits), label))
    return result


class _Values:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens: Iterator[re.Match[str]] = (
            match for match in _TOKEN.finditer(text) if match.lastindex
        )

    def begins_textgrid(self) -> bool:
        if "ooTextFile" not in self._text[:200]:
            return False
        return self.string().startswith("ooTextFile") and self.string() == "TextGrid"

    def string(self) -> str:
        return self._next(1, "a quoted text").replace('""', '"').strip()

    def number(self) -> float:
        return float(self._next(2, "a number"))

    def interval(self) -> Interval:
        interval = Interval(self.number(), self.number(), self.string())
        if not 0 <= interval.begin <= interval.end < 1e7:
            raise InputError(f"an interval runs from {interval.begin:g} to {interval.end:g} s")
        return interval

    def _next(self, group: int, wanted: str) -> str:
        match = next(self._tokens, None)
        if match is None:
            raise InputError("the TextGrid is truncated: it holds less than it claims")
        if match[group] is None:
            line = self._text.count("\n", 0, match.start()) + 1
            raise InputError(f"{wanted} is needed here, not {match[0][:40]}", line=line)
        return match[group]
