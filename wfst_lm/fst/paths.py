"""Samples, the best path and the total weight of any FST."""

from typing import NamedTuple

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.formats.symbols import SymbolTable
from wfst_lm.fst.binding import Fst, from_pywrapfst
from wfst_lm.fst.cycles import cheapest_path
from wfst_lm.lattice import search
from wfst_lm.lattice.build import traced_lattice
from wfst_lm.lattice.record import Indices, Labels, Lattice


class FstPath(NamedTuple):
    """One path. Labels are names where the FST has a symbol table, else numbers; ε is left out."""

    input: tuple[str | int, ...]
    output: tuple[str | int, ...]
    cost: float


class CyclicError(InputError):
    """An FST has no end of paths."""


def sample_paths(
    fst: Fst, count: int = 1, *, seed: int | np.random.Generator | None = None
) -> list[FstPath]:
    """Draw paths of an acyclic FST, each with probability proportional to exp(−cost).

    Parameters
    ----------
    fst
        Its weights are read as costs in nats, whatever its arc type.
    count
        How many paths to draw. They are independent, so they may repeat.
    seed
        The same seed gives the same paths.

    Examples
    --------
    >>> [path.output for path in wfst_lm.sample_paths(X, 2, seed=0)]
    [('t', 'h', 'e'), ('t', 'h', 'e')]
    """
    transducer, generator = from_pywrapfst(fst), np.random.default_rng(seed)
    graph = arc_lattice(transducer)
    return [_read(transducer, graph, search.sample_path(graph, generator)) for _ in range(count)]


def best_path(fst: Fst) -> FstPath:
    """The cheapest path of an FST, whatever its arc type.

    Parameters
    ----------
    fst
        It may have cycles, but none of negative cost.

    Examples
    --------
    >>> wfst_lm.best_path(X).output
    ('t', 'h', 'e')
    """
    transducer = from_pywrapfst(fst)
    try:
        graph = arc_lattice(transducer)
    except CyclicError:
        return _named_path(transducer, *cheapest_path(transducer))
    return _read(transducer, graph, search.best_path(graph))


def total_cost(fst: Fst) -> float:
    """−log Σ exp(−cost) over the paths of an acyclic FST.

    Parameters
    ----------
    fst
        Its weights are read as costs in nats, whatever its arc type.

    Examples
    --------
    >>> wfst_lm.total_cost(X)
    0.0
    """
    return search.total_cost(arc_lattice(from_pywrapfst(fst)))


def arc_lattice(transducer: Transducer) -> Lattice:
    """The transducer's paths as a lattice, each arc labelled with its index in the transducer."""
    if transducer.start < 0:
        raise InputError("the FST is empty; if it is a composition, its parts have no common path")
    source, target, _, _, cost = transducer.arcs
    try:
        return traced_lattice(source, target, cost, transducer.final_cost, transducer.start)
    except InputError as error:
        if "has a cycle" in error.cause:
            raise CyclicError("the FST has a cycle, and this needs an acyclic one") from None
        raise


def _read(transducer: Transducer, graph: Lattice, path: Indices) -> FstPath:
    return _named_path(transducer, graph.arcs.label[path], search.path_cost(graph, path))


def _named_path(transducer: Transducer, arcs: Indices | Labels, cost: float) -> FstPath:
    return FstPath(
        _names(transducer.input[arcs], transducer.input_symbols),
        _names(transducer.output[arcs], transducer.output_symbols),
        cost,
    )


def _names(labels: Labels, table: SymbolTable | None) -> tuple[str | int, ...]:
    return tuple((table or {}).get(label, label) for label in labels.tolist() if label)
