"""Bounding what a transducer may insert, so that its composition with a lattice is acyclic."""

import dataclasses

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wfst_lm.errors import InputError
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.cycles import finishing_states
from wfst_lm.lattice.record import EPSILON

MOST_INSERTIONS = 2
"""Symbols in a row from a cycle. Each adds an arc for every symbol at every node of a lattice."""


def bound_insertions(transducer: Transducer) -> Transducer | None:
    """Unroll the cycles that read nothing; None if there are none. Labels are a lattice's.

    The result has a copy of the states for each number of symbols inserted since the last was read.
    """
    reads_nothing = transducer.input == EPSILON
    live = reads_nothing & finishing_states(transducer)[transducer.target]
    if _on_cycles(transducer, live & (transducer.output == EPSILON)).any():
        raise InputError(
            "the transducer has a cycle that reads and writes nothing; remove it with fstrmepsilon"
        )
    inserts = _on_cycles(transducer, live) & (transducer.output != EPSILON)
    if not inserts.any():
        return None
    states, copies = len(transducer.final_cost), MOST_INSERTIONS + 1
    before, arc = np.divmod(np.arange(copies * len(inserts)), len(inserts))
    after = np.where(reads_nothing[arc], before + inserts[arc], 0)
    before, after, arc = (column[after < copies] for column in (before, after, arc))
    return dataclasses.replace(
        transducer,
        source=(transducer.source[arc] + states * before).astype(np.int32),
        target=(transducer.target[arc] + states * after).astype(np.int32),
        input=transducer.input[arc],
        output=transducer.output[arc],
        cost=transducer.cost[arc],
        final_cost=np.tile(transducer.final_cost, copies),
    )


def _on_cycles(transducer: Transducer, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The arcs that lie on a cycle of the arcs `among`."""
    source, target, states = transducer.source, transducer.target, len(transducer.final_cost)
    graph = coo_array((np.ones(among.sum()), (source[among], target[among])), (states, states))
    _, component = connected_components(graph, connection="strong")
    return among & (component[source] == component[target])
