"""The backpointers of a Viterbi search, from which n-best lists and word lattices are read."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from wfst_lm.lattice.record import Lattice
from wfst_lm.lm.forest import NONE
from wfst_lm.lm.nested import NestedModel
from wfst_lm.search.chart import BETWEEN_WORDS, STATES
from wfst_lm.search.fused import filled_chart
from wfst_lm.search.weights import Weights

NOTHING = NONE


class Edge(NamedTuple):
    loss: float
    """The nats that it loses to the best edge into the same state."""
    previous: int
    resume: int
    """Where the path goes on once it is back at the start of this word, or `NOTHING`."""
    arc: int
    """The arc of the lattice that it reads, or `NOTHING`."""


class Derivations(Protocol):
    """Every path leads back from `end` to state 0."""

    @property
    def end(self) -> int: ...

    def edges_into(self, state: int) -> list[Edge]:
        """The best first. There are none at the start of a word that must resume elsewhere."""

    def between_words(self, state: int) -> bool: ...

    def best_cost(self, state: int) -> float:
        """The cost of the best way to a state between words, with every weight applied."""


class ChartDerivations:
    """The `Derivations` of the fused engine, valid until this thread's next search."""

    def __init__(self, model: NestedModel, lattice: Lattice, weights: Weights) -> None:
        self._chart, self._best = filled_chart(model, lattice, weights, best=True)
        self._backoffs = np.array(self._chart.places["backoff"][: len(lattice.final_cost)])
        self._backing_off, self._origins = (
            set(self._backoffs.tolist()),
            self._chart.states["origin"],
        )
        self._edges: dict[int, list[Edge]] = {}
        self.end = int(self._chart.used[STATES]) - 1

    def edges_into(self, state: int) -> list[Edge]:
        if state not in self._edges:
            found, link = [], int(self._chart.states[state]["edges"])
            while link != NONE:
                mass, previous, resume, arc, link = self._chart.edges[link].tolist()
                if mass > 0:
                    found.append((mass, previous, resume, arc))
            # Among equals the first stays first, which is the one that decoding takes.
            found.sort(key=lambda edge: -edge[0])
            self._edges[state] = [Edge(math.log(found[0][0] / x[0]), *x[1:]) for x in found]
        return self._edges[state]

    def between_words(self, state: int) -> bool:
        # Backing off belongs to the next word.
        return self._origins[state] == BETWEEN_WORDS and state not in self._backing_off

    def best_cost(self, state: int) -> float:
        if state == self.end:
            return -self._best
        # The states of a lattice node come just before its back-off state.
        place = self._chart.places[np.searchsorted(self._backoffs, state)]
        return -float(place["log_scale"]) - math.log(self._chart.states[state]["mass"])
