"""CTM: `id channel start duration label`, in seconds."""

import math

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.symbols import escape_whitespace, unescape_whitespace
from wfst_lm.lattice.words import Alignments, Interval


def read_ctm(path: StrPath, encoding: str | None = None) -> Alignments:
    """Read a CTM file. Channels, confidences and `;;` comments are ignored."""
    alignments: Alignments = {}
    for number, line in enumerate(read_lines(path, encoding), 1):
        fields = line.split()
        if not fields or fields[0].startswith(";;"):
            continue
        if len(fields) < 5:
            raise InputError("a CTM line must be `id channel start duration label`", path, number)
        begin, duration = (_seconds(field, path, number) for field in fields[2:4])
        interval = Interval(begin, begin + duration, fields[4])
        alignments.setdefault(unescape_whitespace(fields[0]), []).append(interval)
    if not alignments:
        raise InputError("the file is empty", path)
    return {name: sorted(rows, key=lambda row: row[:2]) for name, rows in alignments.items()}


def write_ctm(path: StrPath, alignments: Alignments) -> None:
    lines = []
    for name, intervals in alignments.items():
        field = escape_whitespace(name).replace(";;", "\\u003b;")
        for begin, end, label in intervals:
            # Rounding the ends, not the duration, keeps neighbours touching.
            duration = round(end, 3) - round(begin, 3)
            lines.append(f"{field} 1 {begin:.3f} {duration:.3f} {_format_label(label)}\n")
    write_atomically(path, "".join(lines))


def _format_label(label: str) -> str:
    """A name from `word_label` is one field already, and is not escaped twice."""
    return label if label.split() == [label] else escape_whitespace(label or " ")


def _seconds(field: str, path: StrPath, line: int) -> float:
    try:
        seconds = float(field.replace(",", "."))  # Spreadsheets write decimal commas.
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < 1e7:
        raise InputError(f"{field[:40]} is not a time in seconds", path, line)
    return seconds
