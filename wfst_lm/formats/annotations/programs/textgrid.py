"""Praat's TextGrids, in the long, the short and the chronological text form."""

import re
from collections.abc import Sequence

from praatio.utilities.textgrid_io import getTextgridAsStr

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.programs.trigraphs import as_shown, as_typed
from wfst_lm.formats.annotations.tiers import (
    Document,
    Tier,
    Tiers,
    without_overlaps,
)
from wfst_lm.formats.files.access import StrPath, blame, open_bytes
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_text
from wfst_lm.formats.files.limits import LATEST_SECONDS
from wfst_lm.lattice.words import Interval

BINARY_MARK = b"ooBinaryFile"
_SHORTEST = 0.0005
"""Seconds. A shorter interval is a rounding error, and Python would write it with an exponent."""
# Praat itself reads only strings and free-standing numbers, which is why the forms are so alike.
_TOKEN = re.compile(
    r'"((?:[^"]|"")*+)"|![^\n]*|(?<![^\s=])(-?\d{1,18}(?:\.\d*)?(?:[eE][-+]?\d{1,2})?)(?!\S)'
)


def read_textgrid(path: StrPath, encoding: str | None = None) -> Document:
    # praatio's reader accepts truncated files and drops minus signs, so it is not used.
    with open_bytes(path) as stream:
        if stream.read(len(BINARY_MARK)) == BINARY_MARK:
            raise InputError(
                "this is a binary TextGrid; open it in Praat and choose Save > Save as text file"
            )
    text = read_text(path, encoding, compose=False)
    values = _Values(text)
    with blame(path):
        if "Praat chronological" in text[:200]:
            return Document(_tiers_by_time(values))
        if "ooTextFile" in text[:200] and (values.string(), values.string())[1] == "TextGrid":
            return Document(_tiers_in_turn(values))
        raise InputError("this is not a TextGrid saved as text")


def write_textgrid(path: StrPath, tiers: Tiers, duration: float, kept: Sequence[Tier] = ()) -> None:
    """Write the user's `kept` tiers and then ours, with empty intervals in the gaps."""
    ours = [Tier(name, tuple(intervals)) for name, intervals in tiers.items()]
    contents = [(tier, _as_praat_needs(tier)) for tier in (*kept, *ours)]
    end = max(duration, 0.001, *(row.end for _, rows in contents for row in rows))
    span = {"xmin": 0.0, "xmax": float(end)}
    grid = [
        {
            "class": "TextTier" if tier.points else "IntervalTier",
            "name": tier.name,
            "entries": [(round(x.end, 4), x.label) if x.end < _SHORTEST else x[1:] for x in rows]
            if tier.points
            else rows,
            **span,
        }
        for tier, rows in contents
    ]
    text = getTextgridAsStr({"tiers": grid, **span}, "long_textgrid", True, None, None, _SHORTEST)
    write_atomically(path, text)


def _as_praat_needs(tier: Tier) -> list[Interval]:
    from_praat = tier.blanks_are_gaps
    rows = tier.intervals if from_praat else without_overlaps(tier.intervals, digits=6)
    return [row._replace(label=as_typed(row.label)) for row in rows]


def _tiers_in_turn(values: "_Values") -> tuple[Tier, ...]:
    values.number(), values.number()
    tiers = []
    for _ in range(int(values.number())):
        name, points = values.heading()
        rows = [values.entry(points) for _ in range(int(values.number()))]
        tiers.append(_tier(name, points, rows))
    return tuple(tiers)


def _tiers_by_time(values: "_Values") -> tuple[Tier, ...]:
    values.string(), values.number(), values.number()
    headings = [values.heading() for _ in range(int(values.number()))]
    rows: list[list[Interval]] = [[] for _ in headings]
    while values.remain():
        index = int(values.number()) - 1
        if index not in range(len(headings)):
            raise InputError(f"there is no tier {index + 1}")
        rows[index].append(values.entry(headings[index][1]))
    return tuple(_tier(*heading, own) for heading, own in zip(headings, rows, strict=True))


def _tier(name: str, points: bool, rows: list[Interval]) -> Tier:
    return Tier(name, tuple(sorted(rows)), points=points, blanks_are_gaps=True)


class _Values:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = (match for match in _TOKEN.finditer(text) if match.lastindex)
        self._coming = next(self._tokens, None)

    def remain(self) -> bool:
        return self._coming is not None

    def string(self) -> str:
        return self._next(1, "a quoted text").replace('""', '"')

    def number(self) -> float:
        return float(self._next(2, "a number"))

    def heading(self) -> tuple[str, bool]:
        """A tier's name, and whether it holds points."""
        kind, name, _, _ = self.string(), self.string(), self.number(), self.number()
        return name, kind != "IntervalTier"

    def entry(self, point: bool) -> Interval:
        begin = self.number()
        end = begin if point else self.number()
        if not 0 <= begin <= end < LATEST_SECONDS:
            raise InputError(f"an interval runs from {begin:g} to {end:g} s")
        return Interval(begin, end, as_shown(self.string()))

    def _next(self, group: int, wanted: str) -> str:
        match, self._coming = self._coming, next(self._tokens, None)
        if match is None:
            raise InputError("the TextGrid is truncated: it holds less than it claims")
        if match[group] is None:
            line = self._text.count("\n", 0, match.start()) + 1
            raise InputError(f"{wanted} is needed here, not {match[0][:40]}", line=line)
        return match[group]
