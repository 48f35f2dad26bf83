"""Lattices to and from pywrapfst."""

import dataclasses
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import blame
from wfst_lm.formats.lattices.openfst import lattice_symbol_table, to_transducer
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.formats.symbols import PAUSE_NAME, WORD_END_NAME, SymbolTable
from wfst_lm.fst.binding import Fst, check_arc_type, from_pywrapfst, to_pynini
from wfst_lm.fst.numbering import label_arcs, read_labels, table_numbering
from wfst_lm.fst.paths import arc_lattice
from wfst_lm.lattice.build import translate_labels
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.record import Floats, Lattice


def lattice_to_fst(lattice: Lattice, symbols: Fst = None, *, arc_type: str = "standard") -> Fst:
    """The lattice as a pywrapfst acceptor.

    Parameters
    ----------
    lattice
        One utterance of a corpus of text or lattices, such as `corpus[0]`.
    symbols
        The `SymbolTable` to number it by, such as `L.input_symbols()`.
    arc_type
        `"standard"`, `"log"` or `"log64"`.

    Examples
    --------
    >>> wfst_lm.lattice_to_fst(wfst_lm.read(["abc"])[0]).num_states()
    4
    """
    check_arc_type(arc_type)
    own = lattice_symbol_table(lattice.symbols, word_ends=lattice.arcs.are_delimited)
    table: SymbolTable = own if symbols is None else dict(symbols)
    symbol = lattice.arcs.label
    copied, labels = label_arcs(symbol, lattice.symbols, table_numbering(table, lattice.symbols))
    arcs, first = np.unique(copied, return_index=True)
    if len(missing := np.unique(np.delete(symbol, arcs))):
        names = [(*lattice.symbols, WORD_END_NAME, PAUSE_NAME, "")[index] for index in missing]
        raise InputError(f"the symbol table lacks {listed(names)}")
    numbered = lattice.arcs._replace(label=labels[first])
    acceptor = Transducer.acceptor(
        numbered, table, final_cost=lattice.final_cost, arc_type=arc_type
    )
    return to_pynini(acceptor)


def corpus_from_fsts(
    fsts: Mapping[str, Fst], times: Mapping[str, ArrayLike] | None = None
) -> LatticeCorpus:
    """A corpus to learn from or decode, from acyclic pywrapfst FSTs by id.

    Parameters
    ----------
    fsts
        As with files, a transducer is read by its output labels, named by its symbol table.
    times
        By id, the time of each state in seconds. The words that are found then have times.

    Examples
    --------
    >>> wfst_lm.corpus_from_fsts({"u": X}).ids
    ('u',)
    """
    if not fsts:
        raise InputError("no input was given")
    lattices, tables = {}, []
    for name, fst in fsts.items():
        transducer = from_pywrapfst(fst)
        with blame(str(name)):
            graph = arc_lattice(transducer)
            labels, own = read_labels(transducer.output, transducer.output_symbols)
            seconds = None if times is None else _node_times(transducer, graph, times.get(name))
        arcs = graph.arcs._replace(label=labels[graph.arcs.label])
        lattices[name] = Lattice(arcs, graph.final_cost, own, seconds)
        if transducer.output_symbols not in tables:
            tables.append(transducer.output_symbols)
    corpus = corpus_of_lattices(lattices)
    shared = table_numbering(tables[0], corpus.symbols) if len(tables) == 1 and tables[0] else ()
    return dataclasses.replace(corpus, numbering=shared)


def _node_times(transducer: Transducer, graph: Lattice, by_state: ArrayLike | None) -> Floats:
    """The times of the nodes of the transducer's `arc_lattice`."""
    seconds, states = np.asarray(by_state, float), np.full(len(graph.final_cost), transducer.start)
    if seconds.shape != transducer.final_cost.shape or not np.isfinite(seconds).all():
        raise InputError(f"it needs a time for each of its {len(transducer.final_cost):,} states")
    states[graph.arcs.target] = transducer.target[graph.arcs.label]
    return seconds[states]


def corpus_of_lattices(lattices: Mapping[str, Lattice]) -> LatticeCorpus:
    """Their alphabets may differ."""
    symbols = tuple(sorted({symbol for lattice in lattices.values() for symbol in lattice.symbols}))
    place = {symbol: index for index, symbol in enumerate(symbols)}
    pack = LatticePack.from_lattices(list(lattices.values()))
    for index, lattice in enumerate(lattices.values()):
        label = pack.lattice(index, symbols).arcs.label
        translate_labels(label, [place[symbol] for symbol in lattice.symbols], out=label)
    return LatticeCorpus(kind="lattices", ids=tuple(map(str, lattices)), symbols=symbols, pack=pack)


def traced_transducer(lattice: Lattice) -> Transducer:
    """The lattice, reading one more than each arc's index, so that a composition shows its arcs.

    It writes the labels of `lattice_symbol_table`, and has double-precision weights.
    """
    indices = np.argsort(lattice.arcs.source, kind="stable").astype(np.int32)
    return dataclasses.replace(to_transducer(lattice), input=indices + 1, arc_type="log64")
