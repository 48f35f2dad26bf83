"""A recogniser's best phones, with their times: rows of `start duration phone`, or a CTM."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Entry, Reading, index_names
from wfst_lm.formats.ctm import parse_seconds, read_ctm
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.head import NUMBER_ROW, Head
from wfst_lm.formats.files.limits import check_lattice_size
from wfst_lm.formats.foreign import is_ctm
from wfst_lm.formats.lattices.arc_lines import is_real
from wfst_lm.formats.silence import is_silence
from wfst_lm.formats.text.splitting import letters
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.record import PAUSE, Lattice
from wfst_lm.lattice.words import Interval

_ROW = re.compile(r"(\d{1,7}(?:\.\d{1,18})?)\s+(\d{1,7}\.\d{1,18})\s+(\S+)", re.ASCII)
_DECORATION = re.compile(r"\d*(_[BIES])?$")
_LONGEST_USUAL_PHONE = 0.16
_SHORTEST_PAUSE = 0.25
"""Seconds. A CTC recogniser leaves shorter gaps between the phones of one word."""


def is_timed_list(head: Head) -> bool:
    rows = [found.groups() for found in map(_ROW.fullmatch, head.rows) if found]
    if not rows or len(rows) < len(head.rows) or all(map(NUMBER_ROW.fullmatch, head.rows)):
        return False
    return _are_phones(_with_ends([Interval(float(x), float(y), z) for x, y, z in rows]))


def is_phone_ctm(head: Head) -> bool:
    rows = [row.split() for row in head.rows if not row.startswith(";;")]
    if not (is_ctm(head) and all(row[4:] and is_real(row[3]) for row in rows)):
        return False
    return _are_phones([Interval(0.0, float(row[3]), row[4]) for row in rows])


def read_timed_list(path: Path, reading: Reading) -> Lattice:
    rows = []
    for number, fields in enumerate(map(str.split, read_lines(path, reading.options.encoding)), 1):
        if len(fields) == 3:
            begin, second = (parse_seconds(field, path, number) for field in fields[:2])
            rows.append(Interval(begin, second, fields[2]))
        elif fields:
            raise InputError("a line must be `start duration phone`", path, number)
    reading.note(f"Read the files in {path.parent} as phones with their times (see --format).")
    return _lattice(sorted(_with_ends(rows)))


def read_phone_ctm(path: Path, reading: Reading) -> Iterator[Entry]:
    reading.note(f"Read {path} as a recogniser's phones with their times.")
    for name, rows in read_ctm(path, reading.options.encoding).items():
        yield Entry(name, _lattice(rows))


def _with_ends(rows: Sequence[Interval]) -> list[Interval]:
    """The second number is a duration, unless every one can be an end."""
    are_ends = all(x.begin < x.end for x in rows) and all(x.end < y.end for x, y in pairwise(rows))
    return [row if are_ends else row._replace(end=row.begin + row.end) for row in rows]


def _are_phones(rows: Sequence[Interval]) -> bool:
    """Words last longer, and have longer names."""
    spoken = [row for row in rows if not is_silence(row.label, among_phones=True)]
    brief = sum(len(letters(_DECORATION.sub("", row.label))) <= 3 for row in spoken)
    if not spoken or brief < 0.9 * len(spoken):
        return False
    return median(row.end - row.begin for row in spoken) < _LONGEST_USUAL_PHONE


def _lattice(rows: Sequence[Interval]) -> Lattice:
    """A phone lasts until the next one begins, unless there is a pause between them."""
    if not rows:
        raise InputError("the file is empty")
    check_lattice_size(len(rows), len(rows))
    numbers, names = index_names([row.label for row in rows])
    labels, times = [], []
    for row, number, after in zip(rows, numbers.tolist(), [*rows[1:], rows[-1]], strict=True):
        has_pause = after.begin - row.end >= _SHORTEST_PAUSE
        labels += [number, PAUSE][: 1 + has_pause]
        times += [row.begin, row.end][: 1 + has_pause]
    nodes, final_cost = np.arange(len(labels)), np.append(np.full(len(labels), np.inf), 0.0)
    costs, edges = np.zeros(len(labels)), [*times, rows[-1].end]
    return build_lattice(
        nodes, nodes + 1, labels, costs, final_cost, start=0, symbols=names, times=edges
    )
