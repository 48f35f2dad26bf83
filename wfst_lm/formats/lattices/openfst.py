"""Lattices in OpenFst's text and binary formats. A transducer is read by its output labels."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading
from wfst_lm.formats.files.access import read_bytes
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.head import NUMBER, NUMBER_ROW, Head, has_fractions
from wfst_lm.formats.files.limits import MAX_ARCS, check_lattice_size
from wfst_lm.formats.lattices.arc_lines import ARC_ROW, Rows, is_real, parse_graph, parse_reals
from wfst_lm.formats.lattices.openfst_binary import (
    MAGIC,
    Transducer,
    read_body,
    read_header,
    serialize_fst,
)
from wfst_lm.formats.symbols import (
    EPSILON_NAME,
    PAUSE_NAME,
    WORD_END_NAME,
    SymbolTable,
    escape_symbol,
    is_number,
)
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.record import EPSILON, PAUSE, Lattice

_FIRST_SYMBOL = 2
_TRANSDUCER_NOTE = "Read transducers by their output labels."
_FINAL_ROW = re.compile(rf"\d+(\s+{NUMBER})?", re.ASCII | re.IGNORECASE)
_SURVEYED_FILES = 200


def is_binary_fst(head: Head) -> bool:
    return head.data.startswith(MAGIC)


def is_text_fst(head: Head) -> bool:
    """All lines are arcs and final states; or most are, and the parser will name the others."""
    arcs = sum(map(bool, map(ARC_ROW.fullmatch, head.rows)))
    shaped = arcs + sum(map(bool, map(_FINAL_ROW.fullmatch, head.rows)))
    if shaped == len(head.rows):
        return shaped > 0
    numbered_units = all(map(NUMBER_ROW.fullmatch, head.body)) and not has_fractions(head.body)
    return arcs > 0 and 2 * shaped >= len(head.rows) and not numbered_units


def survey_text(paths: Sequence[Path], reading: Reading) -> None:
    """Decide from the first files that show it: one label or two, and names or numbers."""
    verdict: str | None = reading.options.labels
    has_digits = has_digit_names = False
    for path in paths[:_SURVEYED_FILES]:
        try:
            arcs = parse_graph(read_lines(path, reading.options.encoding)).arcs
        except InputError:
            continue  # Reading the file meets the error again.
        if reading.two_labels is None:
            reading.two_labels = _has_two_labels(arcs)
        table = reading.tables.for_labels(path)
        fields = set(arcs.column(_label_column(arcs, reading)))
        has_digits |= all(map(is_number, fields))
        has_digit_names |= table is not None and any(map(is_number, table.names.values()))
        verdict = verdict or _names_or_numbers(fields, table.names if table else None)
        if verdict and reading.two_labels is not None:
            break
    if reading.options.labels is not None or not (has_digit_names or verdict == "names"):
        return
    # Without a table, names in this input say nothing about the labels of later input.
    reading.decide(labels=verdict or "names", keep=has_digit_names)
    if has_digits or has_digit_names:
        labels, folder = reading.options.labels, paths[0].parent
        reading.note(f"Read the labels in {folder} that are digits as {labels} (see --labels).")


def _names_or_numbers(fields: set[str], table: SymbolTable | None) -> str | None:
    """None if the fields could be either. A table without digits for names leaves no doubt."""
    if table is not None and not any(map(is_number, table.values())):
        return "numbers"
    if not all(map(is_number, fields)):
        return "names"
    if table is None:
        return None
    if not fields <= set(table.values()):
        return "numbers"
    return None if set(map(int, fields)) <= table.keys() | {0} else "names"


def read_openfst_text(path: Path, reading: Reading) -> Lattice:
    graph = parse_graph(read_lines(path, reading.options.encoding))
    arcs, finals = graph.arcs, graph.finals
    column = _label_column(arcs, reading)
    if reading.two_labels is None and column == 2 and _has_two_labels(arcs) is None:
        reading.note(
            f"Read arcs of four whole numbers in {path.parent} as a label and a cost. "
            "If they are two labels, add a cost."
        )
    fields = arcs.column(column)
    if "" in fields:
        cause = "this arc has one label where others have two; is the file truncated?"
        raise InputError(cause, line=arcs.lines[fields.index("")])
    if column == 3 and fields != arcs.column(2):
        reading.note(_TRANSDUCER_NOTE)
    cost = parse_reals(arcs.column(column + 1, "0"), arcs.lines, "a cost")
    final_cost = np.full(graph.states, np.inf)
    final_cost[graph.final] = parse_reals(finals.column(1, "0"), finals.lines, "a cost")
    label, names = reading.name_fields(fields, path)
    return build_lattice(
        graph.source, graph.target, label, cost, final_cost, start=graph.start, symbols=names
    )


def read_openfst_binary(path: Path, reading: Reading) -> Lattice:
    return lattice_of_fst(read_checked_fst(io.BytesIO(read_bytes(path))), path, reading)


def read_checked_fst(stream: IO[bytes]) -> Transducer:
    """An FST that is within the limits on a lattice's size."""
    header = read_header(stream)
    check_lattice_size(header.states, header.arcs)
    fst = read_body(stream, header, max_arcs=MAX_ARCS)
    check_lattice_size(len(fst.final_cost), len(fst.cost))
    return fst


def lattice_of_fst(fst: Transducer, path: Path, reading: Reading) -> Lattice:
    if len(fst.cost) == 0:
        raise InputError("the lattice is empty: it has no arcs")
    table = fst.output_symbols
    if np.array_equal(fst.input, fst.output):
        table = table or fst.input_symbols
    else:
        reading.note(_TRANSDUCER_NOTE)
    label, names = reading.name_numbers(fst.output, path, table)
    return build_lattice(
        fst.source, fst.target, label, fst.cost, fst.final_cost, start=fst.start, symbols=names
    )


def lattice_symbol_table(symbols: tuple[str, ...], *, word_ends: bool = False) -> SymbolTable:
    """The table of written lattices. It begins as latticelm requires."""
    marks = [PAUSE_NAME, WORD_END_NAME] if word_ends else [PAUSE_NAME]
    return dict(enumerate([EPSILON_NAME, "<phi>", *map(escape_symbol, symbols), *marks]))


def to_transducer(lattice: Lattice, table: SymbolTable | None = None) -> Transducer:
    """The lattice as an acceptor with the labels of `lattice_symbol_table`, sorted by source."""
    order = np.argsort(lattice.arcs.source, kind="stable")
    source, target, label, cost = lattice.arcs.select(order)
    number = np.where(label <= PAUSE, len(lattice.symbols) + PAUSE - label, label) + _FIRST_SYMBOL
    number[label == EPSILON] = 0
    return Transducer.acceptor((source, target, number, cost), table, final_cost=lattice.final_cost)


def serialize_binary(lattice: Lattice, _name: str, table: SymbolTable) -> bytes:
    return serialize_fst(to_transducer(lattice, table))


def serialize_text(lattice: Lattice, _name: str, table: SymbolTable) -> bytes:
    fst = to_transducer(lattice)
    columns = (column.tolist() for column in (fst.source, fst.target, fst.output, fst.cost))
    lines = [
        f"{source}\t{target}\t{table[label]}\t{table[label]}\t{cost:.12g}\n"
        for source, target, label, cost in zip(*columns, strict=True)
    ]
    for state in np.flatnonzero(np.isfinite(fst.final_cost)):
        cost = fst.final_cost[state]
        lines.append(f"{state}\t{cost:.12g}\n" if cost else f"{state}\n")
    return "".join(lines).encode()


def _label_column(arcs: Rows, reading: Reading) -> int:
    two = _has_two_labels(arcs)
    if two is None:
        two = arcs.column(2) == arcs.column(3) if reading.two_labels is None else reading.two_labels
    return 3 if two else 2


def _has_two_labels(arcs: Rows) -> bool | None:
    """None where four whole numbers may be a label and a cost, or two labels."""
    widths = set(map(len, arcs.fields))
    if widths != {4}:
        return 5 in widths
    third, fourth = arcs.column(2), arcs.column(3)
    if any(is_real(field) and not is_number(field) for field in fourth):
        return third == fourth
    if not all(map(is_number, fourth)):
        return True
    return None if all(map(is_number, third)) else False
