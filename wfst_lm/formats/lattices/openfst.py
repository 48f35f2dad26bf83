"""Lattices in OpenFst's text and binary formats. A transducer is read by its output labels."""

import io
from pathlib import Path

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading
from wfst_lm.formats.files.access import read_bytes
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.limits import check_lattice_size
from wfst_lm.formats.lattices.arc_lines import Rows, is_real, parse_graph, parse_reals
from wfst_lm.formats.lattices.openfst_binary import Transducer, parse_fst, read_header
from wfst_lm.formats.symbols import EPSILON_NAME, PAUSE_NAME, SymbolTable, escape_symbol, is_number
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.record import EPSILON, PAUSE, Lattice

_FIRST_SYMBOL = 2
_TRANSDUCER_NOTE = "Read transducers by their output labels."


def read_openfst_text(path: Path, reading: Reading) -> Lattice:
    graph = parse_graph(read_lines(path, reading.options.encoding))
    arcs, finals = graph.arcs, graph.finals
    column = 3 if _has_two_labels(arcs, path, reading) else 2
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
    data = read_bytes(path)
    header = read_header(io.BytesIO(data))
    check_lattice_size(header.states, header.arcs)
    fst = parse_fst(data)
    check_lattice_size(len(fst.final_cost), len(fst.cost))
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


def lattice_symbol_table(symbols: tuple[str, ...]) -> SymbolTable:
    """The table of written lattices. It begins as latticelm requires, and ends with the pause."""
    return dict(enumerate([EPSILON_NAME, "<phi>", *map(escape_symbol, symbols), PAUSE_NAME]))


def to_transducer(lattice: Lattice, table: SymbolTable | None = None) -> Transducer:
    """The lattice as an acceptor with the labels of `lattice_symbol_table`, sorted by source."""
    order = np.argsort(lattice.arcs.source, kind="stable")
    source, target, label, cost = lattice.arcs.select(order)
    number = np.where(label == PAUSE, len(lattice.symbols), label) + _FIRST_SYMBOL
    number[label == EPSILON] = 0
    return Transducer(
        source=source,
        target=target,
        input=number,
        output=number,
        cost=cost,
        final_cost=lattice.final_cost,
        input_symbols=table,
        output_symbols=table,
    )


def format_openfst_text(lattice: Lattice, table: SymbolTable) -> str:
    fst = to_transducer(lattice)
    columns = (column.tolist() for column in (fst.source, fst.target, fst.output, fst.cost))
    lines = [
        f"{source}\t{target}\t{table[label]}\t{table[label]}\t{cost:.12g}\n"
        for source, target, label, cost in zip(*columns, strict=True)
    ]
    for state in np.flatnonzero(np.isfinite(fst.final_cost)):
        cost = fst.final_cost[state]
        lines.append(f"{state}\t{cost:.12g}\n" if cost else f"{state}\n")
    return "".join(lines)


def _has_two_labels(arcs: Rows, path: Path, reading: Reading) -> bool:
    """Four fields can be an acceptor's arc with a cost, or a transducer's without."""
    widths = set(map(len, arcs.fields))
    if widths != {4}:
        return 5 in widths
    third, fourth = arcs.column(2), arcs.column(3)
    if third == fourth:
        return True
    if any(is_real(field) and not is_number(field) for field in fourth):
        return False
    if not all(map(is_number, fourth)):
        return True
    if all(map(is_number, third)):
        reading.note(
            f"Read arcs of four whole numbers in {path.parent} as a label and a cost. "
            "If they are two labels, add a cost."
        )
    return False
