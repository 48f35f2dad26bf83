"""k2's text lattices: scores in place of costs, and a label of −1 on the arcs into the end."""

import re
from itertools import count, islice
from pathlib import Path

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.head import NUMBER, Head
from wfst_lm.formats.lattices.arc_lines import parse_graph, parse_integers, parse_reals
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.frames import absorb_epsilon_chains
from wfst_lm.lattice.record import EPSILON, Lattice

_ARC = re.compile(rf"\d+\s+\d+(\s+-?\d+){{1,2}}(\s+{NUMBER})?", re.IGNORECASE)
_LAST_ARC = re.compile(rf"\s*\d+\s+\d+\s+-1(\s+(-1|0))?(\s+{NUMBER})?\s*", re.IGNORECASE)
_RAGGED = re.compile(r"\s*(\d+)\s+(\d+)\s+(-?\d+)\s*\[([-\d\s]*)\]\s*(\S*)\s*")
"""An arc with any number of aux labels."""
_FIRST_NEW_STATE = 2**32
_PRINTED = re.compile(r"k2\.Fsa:\s*|properties_str.*")
"""What `print(fsa)` puts around the arcs."""


def is_k2(head: Head) -> bool:
    if head.rows and _RAGGED.fullmatch(_PRINTED.sub("", head.rows[0])):
        return True
    if not head.rows or not _ARC.fullmatch(_PRINTED.sub("", head.rows[0])):
        return False
    rows = [row for row in head.last_rows() if _PRINTED.sub("", row).strip()]
    return bool(rows) and rows[-1].strip().isdigit() and any(map(_LAST_ARC.fullmatch, rows))


def read_k2(path: Path, reading: Reading) -> Lattice:
    """Arcs are `source target label [aux_label] score`, and are read by their last label."""
    lines = read_lines(path, reading.options.encoding)
    graph = parse_graph(_one_label_an_arc([_PRINTED.sub("", line) for line in lines]))
    arcs = graph.arcs
    widths = [len(row) for row in arcs.fields]
    if len(set(widths)) > 1:
        line = arcs.lines[next(at for at, width in enumerate(widths) if width != widths[0])]
        raise InputError("this arc has other fields than the first; is it truncated?", line=line)
    column = 3 if widths[0] == 5 else 2
    fields = ["0" if field == "-1" else field for field in arcs.column(column)]
    numbers = parse_integers(fields, arcs.lines, "a label")
    scores = parse_reals(arcs.column(column + 1, "0"), arcs.lines, "a score")
    final_cost = np.full(graph.states, np.inf)
    final_cost[graph.final] = 0.0
    reading.note(
        f"Read the lattices in {path.parent} as k2's, in which a higher score is better and the "
        "label 0 is nothing (see --format)."
    )
    label, names = reading.name_numbers(numbers, path)
    label = np.where(numbers == 0, EPSILON, label)
    return absorb_epsilon_chains(
        build_lattice(
            graph.source, graph.target, label, -scores, final_cost, start=graph.start, symbols=names
        )
    )


def _one_label_an_arc(lines: list[str]) -> list[str]:
    """An arc's further aux labels go on new arcs at the end, so that lines keep their numbers."""
    plain, more, fresh = list(lines), [], count(_FIRST_NEW_STATE)
    for at, arc in enumerate(map(_RAGGED.fullmatch, lines)):
        if arc:
            first, *rest = arc[4].split() or ["0"]
            stops = [*islice(fresh, len(rest)), arc[2]]
            plain[at] = f"{arc[1]} {stops[0]} {arc[3]} {first} {arc[5] or 0}"
            more += [f"{stops[step]} {stops[step + 1]} 0 {x} 0" for step, x in enumerate(rest)]
    return plain + more
