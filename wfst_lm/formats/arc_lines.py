"""Lines of arcs and final states: the layout that OpenFst's and Kaldi's text formats share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.limits import MAX_ARCS, MAX_STATES, check_lattice_size, check_limit
from wfst_lm.formats.symbols import is_number
from wfst_lm.lattice.record import Floats, Indices


class Rows(NamedTuple):
    """Lines split into fields, with their numbers for messages."""

    fields: list[list[str]]
    lines: list[int]

    def column(self, index: int, default: str = "") -> list[str]:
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
    check_limit(len(lines), MAX_ARCS + MAX_STATES, "lines in a lattice")
    arcs, finals = Rows([], []), Rows([], [])
    for number, fields in enumerate(map(str.split, lines), first_line):
        if len(fields) > 5:
            raise InputError(f"an arc has at most 5 fields, not {len(fields)}", line=number)
        if fields:
            rows = arcs if len(fields) > 2 else finals
            rows.fields.append(fields)
            rows.lines.append(number)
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
    joined = "".join(fields)
    if not (joined.isascii() and joined.isdigit() and all(fields) and max(map(len, fields)) < 19):
        for field, line in zip(fields, lines, strict=True):
            if not is_number(field):
                raise InputError(f"{what} must be a whole number, not {field[:40]!r}", line=line)
    return np.fromiter(map(int, fields), np.int64, len(fields))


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
