"""Lattices to and from pywrapfst."""

import dataclasses

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.openfst import lattice_symbol_table, to_transducer
from wfst_lm.formats.openfst_binary import Transducer
from wfst_lm.formats.reading import listed
from wfst_lm.formats.symbols import PAUSE_NAME, SymbolTable
from wfst_lm.fst.binding import Fst, check_arc_type, from_pywrapfst, to_pywrapfst
from wfst_lm.fst.numbering import label_arcs, read_labels, table_numbering
from wfst_lm.fst.paths import arc_lattice
from wfst_lm.lattice.record import Lattice


def lattice_to_fst(lattice: Lattice, symbols: Fst = None, *, arc_type: str = "standard") -> Fst:
    """The lattice as a pywrapfst acceptor.

    `symbols` is the `SymbolTable` to number it by, such as `L.input_symbols()`.
    """
    check_arc_type(arc_type)
    table: SymbolTable = lattice_symbol_table(lattice.symbols) if symbols is None else dict(symbols)
    source, target, symbol, cost = lattice.arcs
    copied, labels = label_arcs(symbol, lattice.symbols, table_numbering(table, lattice.symbols))
    arcs, first = np.unique(copied, return_index=True)
    if len(missing := np.unique(np.delete(symbol, arcs))):
        names = [lattice.symbols[index] if index >= 0 else PAUSE_NAME for index in missing]
        raise InputError(f"the symbol table lacks {listed(names)}")
    label = labels[first]
    acceptor = Transducer(
        source=source,
        target=target,
        input=label,
        output=label,
        cost=cost,
        final_cost=lattice.final_cost,
        arc_type=arc_type,
        input_symbols=table,
        output_symbols=table,
    )
    return to_pywrapfst(acceptor)


def lattice_from_fst(fst: Fst) -> Lattice:
    """The output side of an acyclic pywrapfst FST, with its symbols named by its table."""
    transducer = from_pywrapfst(fst)
    graph = arc_lattice(transducer)
    label, symbols = read_labels(transducer.output, transducer.output_symbols)
    arcs = graph.arcs._replace(label=label[graph.arcs.label])
    return dataclasses.replace(graph, arcs=arcs, symbols=symbols)


def traced_transducer(lattice: Lattice) -> Transducer:
    """The lattice, reading one more than each arc's index, so that a composition shows its arcs.

    It writes the labels of `lattice_symbol_table`, and has double-precision weights.
    """
    indices = np.argsort(lattice.arcs.source, kind="stable").astype(np.int32)
    return dataclasses.replace(to_transducer(lattice), input=indices + 1, arc_type="log64")
