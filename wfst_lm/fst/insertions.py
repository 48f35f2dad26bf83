"""Bounding what a transducer may insert, so that its composition with a lattice is acyclic."""

import numpy as np
import scipy
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.cycles import finishing_states
from wfst_lm.lattice.record import EPSILON

MOST_INSERTIONS = 2
"""Symbols in a row from a cycle. Each adds an arc for every symbol at every node of a lattice."""


def bound_insertions(transducer: Transducer) -> Transducer | None:
    """Unroll the cycles that read nothing; None if there are none. Labels are a lattice's.

    After each symbol that it reads, the result chooses how many to insert, and counts them down
    through copies of the states. Only the last copy reads on. So paths with and without an
    insertion meet at once, where the search's beam can compare them.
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
    states, entry = len(transducer.final_cost), MOST_INSERTIONS + 1
    before, arc = np.divmod(np.arange(entry * len(inserts)), len(inserts))
    after = np.where(reads_nothing[arc], before - inserts[arc], entry)
    allowed = np.where(reads_nothing[arc], after >= 0, before == 0)
    before, after, arc = before[allowed], after[allowed], arc[allowed]
    source, target, read, written, cost = (column[arc] for column in transducer.arcs)
    choices = np.arange(entry * states)
    nothing = np.full(len(choices), EPSILON)
    return Transducer.of(
        (source + states * before, target + states * after, read, written, cost),
        (choices % states + states * entry, choices, nothing, nothing, np.zeros(len(choices))),
        final_cost=np.append(transducer.final_cost, np.full(len(choices), np.inf)),
        start=transducer.start + states * entry,
    )


def _on_cycles(transducer: Transducer, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The arcs that lie on a cycle of the arcs `among`."""
    source, target, states = transducer.source, transducer.target, len(transducer.final_cost)
    graph = scipy.sparse.coo_array(
        (np.ones(among.sum()), (source[among], target[among])), (states, states)
    )
    _, component = scipy.sparse.csgraph.connected_components(graph, connection="strong")
    return among & (component[source] == component[target])
