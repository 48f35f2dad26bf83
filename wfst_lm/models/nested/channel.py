"""Learning the weights of the user's transducer C, as a noisy channel.

C reads what was heard and writes what was said, and its weights become P(heard | said). In each
state the channel first chooses whether to read something that was never said, by an arc that
writes ε. If not, it chooses among the state's arcs that write the next symbol. Each choice has a
Dirichlet prior whose mean is the weights that the user gave.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.channel import NO_ARC
from wfst_lm.lattice.alignment import align_paths
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Floats, Labels

USES = "transducer_uses"
"""What a sample's state calls the number of times that its paths use each arc of C."""
_PSEUDO_COUNTS = 10.0
"""The prior's concentration: each choice's given weights count as much as this many uses."""
_LEAST_WEIGHT = 1e-30
"""A Dirichlet draw can underflow, and an utterance might then have no path at all."""


@dataclass(frozen=True, eq=False)
class ChannelPrior:
    """The outcomes are C's arcs, and after them each state's choice to write a symbol."""

    transducer: Transducer
    choices: np.ndarray
    """Which choice each outcome belongs to."""
    pseudo_counts: Floats

    @classmethod
    def of(cls, transducer: Transducer) -> Self:
        source, states = transducer.source, len(transducer.final_cost)
        keys = np.append(transducer.output * np.int64(states) + source, np.arange(states))
        _, choices = np.unique(keys, return_inverse=True)
        weights, writes = np.exp(-transducer.cost.clip(-300)), transducer.output != 0
        # With no weights given, reading something that was never said must not be the rule.
        writing = np.maximum(np.bincount(source[~writes], weights[~writes], states), 1.0)
        weights = np.append(weights, writing * np.isin(np.arange(states), source[writes]))
        return cls(transducer, choices, _PSEUDO_COUNTS * _shares(weights, choices))

    def mean_costs(self, uses: Floats) -> Floats:
        """Each arc's cost under the posterior mean, given how often each arc is used."""
        return self._costs(self._posterior(uses))

    def drawn_costs(self, uses: Floats, generator: np.random.Generator) -> Floats:
        """Each arc's cost under a draw from the posterior."""
        posterior = self._posterior(uses)
        return self._costs(np.maximum(generator.gamma(posterior), _LEAST_WEIGHT) * (posterior > 0))

    def learned(self, uses: Sequence[Floats]) -> Transducer:
        """C with its posterior mean weights, over the uses of several samples."""
        return replace(self.transducer, cost=self.mean_costs(np.mean(uses, axis=0)))

    def _posterior(self, uses: Floats) -> Floats:
        source, _, _, output, _ = self.transducer.arcs
        writing = np.bincount(source, uses * (output != 0), len(self.transducer.final_cost))
        return self.pseudo_counts + np.append(uses, writing)

    def _costs(self, weights: Floats) -> Floats:
        source, _, _, output, _ = self.transducer.arcs
        arcs, writing = np.split(_shares(weights, self.choices), [len(source)])
        with np.errstate(divide="ignore"):
            return 0.0 - np.log(arcs * np.where(output != 0, writing[source], 1.0))


def _shares(weights: Floats, choices: np.ndarray) -> Floats:
    return weights / np.maximum(np.bincount(choices, weights), np.finfo(float).tiny)[choices]


class TracedPack(NamedTuple):
    """Lattices X ∘ C that were composed with C's given costs, and can take others."""

    pack: LatticePack
    origins: Labels
    """The arc of C behind each arc of the pack, or `NO_ARC`."""

    def changed(self, change: Floats) -> LatticePack:
        """The lattices after adding `change` to the cost of each arc of C."""
        cost = self.pack.arcs.cost + np.append(change, 0.0)[self.origins]
        return self.pack._replace(arcs=self.pack.arcs._replace(cost=cost))


class LearnedChannel(NamedTuple):
    """What a chain needs to resample C's weights."""

    prior: ChannelPrior
    heard: TracedPack
    """Every utterance's X ∘ C."""
    searched: TracedPack
    """The same, but with one fixed path wherever the user has given the symbols."""
    acoustic_scale: float

    def lattices(self, costs: Floats) -> LatticePack:
        return self.searched.changed(self._change(costs))

    def count_uses(self, costs: Floats, paths: Paths, generator: np.random.Generator) -> Floats:
        """Draw each path's alignment through C, and count the arcs that those use."""
        pack = self.heard.changed(self._change(costs))
        drawn = (
            x for x in align_paths(pack, paths, self.acoustic_scale, generator) if x is not None
        )
        used = self.heard.origins[np.concatenate([np.zeros(0, np.int64), *drawn])]
        return np.bincount(used[used != NO_ARC], minlength=len(costs)).astype(np.float64)

    def _change(self, costs: Floats) -> Floats:
        given = self.prior.transducer.cost
        change = np.subtract(costs, given, out=np.zeros(len(given)), where=given < np.inf)
        return change.clip(max=-np.log(_LEAST_WEIGHT) * 10) / self.acoustic_scale
