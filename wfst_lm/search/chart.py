"""The search trellis: the part of X ∘ L ∘ GH that the forward pass reaches, as a hypergraph.

A state between words has a history. A state inside a word has a prefix in the lexicon or, once it
has left the lexicon, a spelling context. Its mass covers only the word so far, and it remembers
the lattice node where the word began, so one walk of the lexicon serves every history there.
An edge that finishes with such a state names the state to resume from at that origin.
"""

from typing import NamedTuple

import numpy as np

from wfst_lm.compiled import inlined
from wfst_lm.lattice.record import Indices, Labels
from wfst_lm.lm.forest import NONE, Records

# Values of `origin` that are not lattice nodes.
MERGED = -1
"""An unknown word whose mass includes all that came before it."""
BETWEEN_WORDS = -2

STATE = np.dtype(
    [
        ("mass", np.float64),
        # In the lexicon, P(the prefix) under the spelling model. Between words, the history's
        # back-off weight down to the unigrams.
        ("spelled", np.float64),
        ("successors", np.uint64),  # A filter of the known symbols, or words, that can come next.
        ("lookahead", np.float64),  # The mass with an estimate of the factors that it still lacks.
        ("key", np.int32),  # The history, or the lexicon prefix, or the spelling context.
        ("origin", np.int32),
        ("length", np.int32),  # Counted only when lengths have a limit.
        ("tag", np.int32),  # Between words, the class. Inside, 1 just after an ε arc.
        ("spelling", np.int32),  # The spelling context; it equals `key` outside the lexicon.
        ("edges", np.int32),
        ("slot", np.int32),
        ("chain", np.int32),
    ]
)
EDGE = np.dtype(
    [
        ("mass", np.float64),
        ("previous", np.int32),
        ("resume", np.int32),
        ("arc", np.int32),  # NONE where a word or the utterance ends.
        ("chain", np.int32),
    ]
)
PLACE = np.dtype(
    [
        ("log_scale", np.float64),  # A state's true mass is its `mass` times exp of this.
        ("level", np.float64),  # The same, corrected if the masses have become very small.
        ("total", np.float64),  # The mass from which a word may start.
        ("ended", np.float64),  # All the mass between words.
        # Ranges of `Chart.survivors`: inside words, and then between words. In a delimited
        # lattice, those before `ready` must pass a word end or a pause before the next word.
        ("inside", np.int32),
        ("between", np.int32),
        ("ready", np.int32),
        ("stop", np.int32),
        ("backoff", np.int32),  # The state from which an unknown word resumes.
    ]
)
"""What is known at one lattice node."""

MEMO = np.dtype(
    [
        ("question", np.int64),  # A node of the forest, and a symbol.
        ("probability", np.float64),
        ("successors", np.uint64),
        ("stamp", np.int32),  # The answer holds while this is the chart's stamp.
        ("following", np.int32),
        ("prefix", np.int32),
        ("tokens", np.int32),
    ]
)
"""A remembered look-up. Search time is mostly cache misses in the forest, which these spare."""

# The entries of `Chart.used`. FIRST_OPEN is the first state that may still gain edges.
STATES, EDGES, SURVIVORS, FIRST_OPEN, OVERFLOWED, STAMP = range(6)


class Chart(NamedTuple):
    """Preallocated arrays of states and edges, with a hash table and a cache of look-ups."""

    states: Records
    edges: Records
    survivors: Labels
    places: Records
    slots: Labels
    memos: Records
    used: Indices


def new_chart(states: int, nodes: int) -> Chart:
    """An empty chart with room for so many states and lattice nodes."""
    return Chart(
        np.empty(states, STATE),
        np.empty(2 * states, EDGE),
        np.empty(states, np.int32),
        np.empty(nodes, PLACE),
        np.zeros(256, np.int32),
        np.zeros(16384, MEMO),
        np.zeros(16, np.int64),  # Longer than needed, to have a cache line to itself.
    )


def forget_model(chart: Chart) -> None:
    """Invalidate the cache of n-gram look-ups. Call it whenever the counts may have changed."""
    chart.used[STAMP] = chart.used[STAMP] % 2**30 + 1


@inlined
def clear(chart: Chart) -> None:
    for entry in (STATES, EDGES, SURVIVORS, FIRST_OPEN, OVERFLOWED):
        chart.used[entry] = 0


@inlined
def new_state(chart: Chart, key: int, origin: int, length: int, tag: int) -> int:
    """Allocate a state. A full chart reuses its last one, and is marked as overflowed."""
    index = chart.used[STATES]
    if index + 1 < len(chart.states):
        chart.used[STATES] = index + 1
    else:
        chart.used[OVERFLOWED] = 1
    state = chart.states[np.uint32(index)]
    state.key, state.origin, state.length, state.tag = key, origin, length, tag
    state.mass, state.edges, state.slot = 0.0, NONE, NONE
    return index


@inlined
def open_state(chart: Chart, key: int, origin: int, length: int, tag: int) -> int:
    """Find or allocate the state with this key at the current node: hypothesis recombination."""
    states, first = chart.states, chart.used[FIRST_OPEN]
    slot = (key * 31 + origin * 7 + length * 131 + tag * 521) & (len(chart.slots) - 1)
    # Slots are never cleared: an entry counts only if an open state points back at it.
    head = chart.slots[np.uint32(slot)]
    if not (first <= head < chart.used[STATES] and states[np.uint32(head)].slot == slot):
        head = NONE
    index = head
    while index != NONE:
        state = states[np.uint32(index)]
        same_word = state.key == key and state.origin == origin
        if same_word and state.length == length and state.tag == tag:
            return index
        index = state.chain
    index = new_state(chart, key, origin, length, tag)
    states[np.uint32(index)].slot, states[np.uint32(index)].chain = slot, head
    chart.slots[np.uint32(slot)] = index
    return index


@inlined
def add_edge(
    chart: Chart, target: int, mass: float, previous: int, resume: int, arc: int, best: bool
) -> None:
    """Add an edge's `mass` to its target's forward probability, or with `best` take the larger."""
    index = chart.used[EDGES]
    if index == len(chart.edges):
        chart.used[OVERFLOWED] = 1
        return
    chart.used[EDGES] = index + 1
    edge, state = chart.edges[np.uint32(index)], chart.states[np.uint32(target)]
    edge.mass, edge.previous, edge.resume, edge.arc = mass, previous, resume, arc
    edge.chain, state.edges = state.edges, index
    state.mass = max(state.mass, mass) if best else state.mass + mass
