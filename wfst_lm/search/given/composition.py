"""The composition of a lattice with a user's language model, and search through it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from wfst_lm.compiled import kernel
from wfst_lm.errors import InputError
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.paths import STEP, Paths
from wfst_lm.lattice.record import EPSILON, Floats, Indices, Labels, Lattice
from wfst_lm.lattice.search import arc_posteriors, best_path, forward_costs, reweighted
from wfst_lm.lattice.words import Spelling
from wfst_lm.search.combine import Consensus
from wfst_lm.search.derivations import NOTHING, Edge
from wfst_lm.search.nearest import fewest_faults, nearest_path, with_confidences


@dataclass(frozen=True, eq=False)
class Composition:
    """X ∘ L ∘ G for one lattice. It is also a `Derivations`, whose end is one extra state."""

    lattice: Lattice
    graph: Lattice
    """A label is 2 · (1 + the arc of `lattice` that is read), plus 1 if no word is open after."""

    @classmethod
    def of(
        cls, lattice: Lattice, arcs: Sequence[ArrayLike], final_cost: ArrayLike, start: int
    ) -> "Composition | None":
        """Build it from sources, targets, labels and costs. Return None if there is no path."""
        source, target, label, cost = arcs
        unnamed = ("",) * (2 * len(lattice.arcs.cost) + 2)
        try:
            graph = build_lattice(
                source, target, label, cost, final_cost, start=start, symbols=unnamed
            )
        except InputError as error:
            if "no path" in error.cause:
                return None
            if "has a cycle" in error.cause:
                raise InputError("L and G have a cycle that reads no symbol") from None
            raise
        return cls(lattice, graph)

    def best(self) -> Paths:
        labels = self.graph.arcs.label[best_path(self.graph)]
        return self._paths(labels, np.array([len(labels)]))

    def nearest(self, answer: Consensus, *, is_text: bool) -> Consensus:
        """The answer itself if it is a path of the graph, or else the path that is most like it."""
        source, target, label, _ = self.graph.arcs
        is_between = np.zeros(self.end, bool)
        is_between[0] = is_between[target[label % 2 == 1]] = True
        read, opens = label // 2 - 1, is_between[source]
        symbol = np.append(self.lattice.arcs.label, EPSILON)[read]
        wanted_opens = np.append(True, answer.steps["closes"][:-1] > 0)
        if is_text:
            places = np.cumsum(self.lattice.arcs.label >= 0) - 1
            arcs = fewest_faults(self.graph, (symbol >= 0) & (opens != wanted_opens[places[read]]))
        else:
            wanted = 2 * answer.steps["symbol"] + wanted_opens[: len(answer.steps)]
            arcs = nearest_path(
                self.graph, np.where(symbol < 0, EPSILON, 2 * symbol + opens), wanted
            )
        return with_confidences(self._paths(label[arcs], np.array([len(arcs)])).steps, answer)

    def draws(
        self, counts: Sequence[int], power: float, generator: np.random.Generator
    ) -> Iterator[Paths]:
        """Batches of paths from the posterior raised to `power`, for one forward pass."""
        graph = reweighted(self.graph, scale=power)
        source, target, label, cost = graph.arcs
        forward = forward_costs(graph, summed=True)
        endings = forward + graph.final_cost
        weights = np.exp(endings.min() - endings)
        shares = np.exp(forward[target] - forward[source] - cost)
        for count in counts:
            ends = generator.choice(len(weights), count, p=weights / weights.sum())
            labels, lengths = _walk_back(self._first_arcs, source, label, shares, ends, generator)
            yield self._paths(labels[::-1], lengths[::-1])

    def arc_posteriors(self) -> Floats:
        """The probability that the utterance's path uses each arc of the lattice."""
        read, arcs = self.graph.arcs.label // 2, len(self.lattice.arcs.cost)
        return np.bincount(read, arc_posteriors(self.graph), arcs + 1)[1:].astype(float)

    @property
    def end(self) -> int:
        return len(self.graph.final_cost)

    def edges_into(self, state: int) -> list[Edge]:
        if state == self.end:
            previous = np.flatnonzero(self.graph.final_cost < np.inf).astype(np.int32)
            cost, read = self.graph.final_cost[previous], np.full_like(previous, NOTHING)
        else:
            entering = np.arange(*self._first_arcs[state : state + 2])
            previous, _, label, cost = self.graph.arcs.select(entering)
            read = label // 2 - 1
        losses = self._forward[previous] + cost - self._forward[state]
        rows = zip(losses.tolist(), previous.tolist(), read.tolist(), strict=True)
        return sorted(Edge(loss, source, NOTHING, arc) for loss, source, arc in rows)

    def between_words(self, state: int) -> bool:
        if state in (0, self.end):
            return True
        entering = slice(*self._first_arcs[state : state + 2])
        return bool((self.graph.arcs.label[entering] % 2).any())

    def best_cost(self, state: int) -> float:
        return float(self._forward[state])

    @cached_property
    def _first_arcs(self) -> Indices:
        return np.searchsorted(self.graph.arcs.target, np.arange(self.end + 1))

    @cached_property
    def _forward(self) -> Floats:
        forward = forward_costs(self.graph, summed=False)
        return np.append(forward, (forward + self.graph.final_cost).min())

    def _paths(self, labels: Indices | Labels, lengths: Indices) -> Paths:
        """Paths of the lattice, from the labels of paths of the graph that lie end to end."""
        source, target, symbol, _ = self.lattice.arcs
        read = labels // 2 - 1
        has_symbol = np.append(symbol, EPSILON)[read] >= 0
        arcs, symbols_before = read[has_symbol], np.append(0, np.cumsum(has_symbol))
        offsets = symbols_before[offsets_of(lengths)]
        ends = np.append(symbols_before[1:][labels % 2 == 1], offsets)
        steps, times = np.zeros(len(arcs), STEP), self.lattice.times
        steps["symbol"] = symbol[arcs]
        steps["closes"][ends[ends > 0] - 1] = 1
        steps["begin"] = np.nan if times is None else times[source[arcs]]
        steps["end"] = np.nan if times is None else times[target[arcs]]
        return Paths(offsets, np.diff(offsets), np.zeros(len(lengths)), steps)


class GivenModel(Protocol):
    """A language model, ready for lattices over one alphabet."""

    @property
    def names(self) -> Mapping[Spelling, str]:
        """What the model calls its words, where that is not just their symbols."""

    @property
    def is_open(self) -> bool:
        """Whether it surely allows any words at all."""

    def compose(self, lattice: Lattice) -> Composition | None:
        """X ∘ L ∘ G, or None if it has no path. The lattice's costs must be scaled already."""


@kernel
def _walk_back(
    first_arcs: Indices,
    source: Labels,
    label: Labels,
    shares: Floats,
    ends: Indices,
    generator: np.random.Generator,
) -> tuple[Indices, Indices]:
    # P(arc | its target) = forward(source) · weight(arc) / forward(target)
    labels, lengths = [], np.zeros(len(ends), np.int64)
    for path in range(len(ends)):
        node = ends[path]
        while node > 0:
            arc, rest = first_arcs[node], generator.random()
            while arc + 1 < first_arcs[node + 1] and rest > shares[arc]:
                rest -= shares[arc]
                arc += 1
            labels.append(np.int64(label[arc]))
            lengths[path] += 1
            node = source[arc]
    return np.array(labels), lengths
