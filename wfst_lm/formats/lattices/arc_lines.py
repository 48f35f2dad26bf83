"""Lines of arcs and final states: the layout that OpenFst's and Kaldi's text formats share."""

import re
from collections.abc import Sequence
from itertools import compress
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.files.limits import check_lattice_size
from wfst_lm.formats.symbols import is_number
from wfst_lm.lattice.record import Floats, Indices

ARC_ROW = re.compile(r"-?\d+\s+-?\d+(\s+\S+){1,3}", re.ASCII)
_INTEGERS = re.compile(r"[0-9]{1,18}+(?: [0-9]{1,18}+)*+")


class Rows(NamedTuple):
    """Lines split into fields, with their numbers for messages."""

    fields: list[tuple[str, ...]]
    lines: list[int]

    def column(self, index: int, default: str = "") -> list[str]:
        try:
            return list(map(itemgetter(index), self.fields))
        except IndexError:
            return [row[index] if len(row) > index else default for row in self.fields]


class Graph(NamedTuple):
    """A lattice's shape, with its states numbered without gaps."""

    arcs: Rows
    finals: Rows
    source: Indices
    target: Indices
    final: Indices
    start: int
    states: int


def parse_graph(lines: Sequence[str], first_line: int = 1) -> Graph:
    """Read `source target ...` and `state [weight]` lines. The first line's state is the start."""
    # Tuples of strings, unlike lists, soon drop out of the garbage collector's rounds.
    fields = list(map(tuple, map(str.split, lines)))
    widths = np.fromiter(map(len, fields), np.int64, len(fields))
    if len(wide := np.flatnonzero(widths > 5)):
        cause = f"an arc has at most 5 fields, not {widths[wide[0]]}"
        raise InputError(cause, line=first_line + int(wide[0]))
    arcs, finals = (
        Rows(list(compress(fields, kept.tolist())), (np.flatnonzero(kept) + first_line).tolist())
        for kept in (widths > 2, (widths == 1) | (widths == 2))
    )
    columns = [(arcs, 0), (arcs, 1), (finals, 0)]
    ends = [parse_integers(rows.column(index), rows.lines, "a state") for rows, index in columns]
    if not arcs.lines:
        raise InputError("the lattice is empty: it has no arcs")
    states, numbers = np.unique(np.concatenate(ends), return_inverse=True)
    check_lattice_size(len(states), len(arcs.lines))
    source, target, final = np.split(numbers, [len(arcs.lines), 2 * len(arcs.lines)])
    start = final[0] if finals.lines and finals.lines[0] < arcs.lines[0] else source[0]
    return Graph(arcs, finals, source, target, final, int(start), len(states))


def parse_integers(fields: Sequence[str], lines: Sequence[int], what: str) -> Indices:
    """Whole numbers from 0 up, or an error that names the line of the first field that is not."""
    joined = " ".join(fields)
    if _INTEGERS.fullmatch(joined) and joined.count(" ") == len(fields) - 1:
        return np.fromstring(joined, np.int64, sep=" ")
    for field, line in zip(fields, lines, strict=True):
        if not is_number(field):
            raise InputError(f"{what} must be a whole number, not {field[:40]!r}", line=line)
    return np.empty(0, np.int64)


def parse_reals(fields: Sequence[str], lines: Sequence[int], what: str) -> Floats:
    """Numbers, or an error that names the line of the first field that is not one."""
    try:
        values = np.fromiter(map(float, fields), np.float64, len(fields))
        if not np.isnan(values).any():
            return values
    except ValueError:
        pass
    field, line = next(pair for pair in zip(fields, lines, strict=True) if not is_real(pair[0]))
    raise InputError(f"{what} must be a number, not {field[:40]!r}", line=line)


def is_real(field: str) -> bool:
    try:
        return not np.isnan(float(field))
    except ValueError:
        return False
