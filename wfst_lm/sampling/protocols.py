"""The two parts that the Gibbs loop is written against. A model variant is one of these."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.search.weights import Weights

State = Mapping[str, NDArray[Any]]
"""Named numeric arrays: all that is saved of a part. Restoring them must be exact."""


class Sweep(NamedTuple):
    """Where a chain stands, and what its parts may use during this sweep."""

    number: int
    """From 1."""
    burn_in: int
    weights: Weights
    generator: np.random.Generator
    """Fresh for each chain and sweep, and the only source of randomness."""
    map: Callable[..., Any] = map
    """Like the built-in `map`, but over the chain's threads."""
    threads: int = 1


class WordModel(Protocol):
    """A distribution over word sequences, with the sampler that draws from it."""

    def remove(self, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        """Forget these utterances' words. Those without a path are passed over."""

    def draw(self, lattices: LatticePack, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        """Sample a path through the i-th lattice into the slot of `utterances[i]`."""

    def add(self, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        """Count these utterances' words."""

    def resample(self, paths: Paths, sweep: Sweep) -> None:
        """Update whatever is not tied to one utterance."""

    def log_probability(self) -> float:
        """The log probability of all the counted words."""

    def vocabulary_size(self) -> int: ...

    def state(self) -> State: ...


class Source(Protocol):
    """Where lattices come from. Each chain has its own."""

    @property
    def ids(self) -> tuple[str, ...]:
        """One id an utterance. The pieces of a long recording are adjacent and share its id."""

    @property
    def symbols(self) -> tuple[str, ...]:
        """The alphabet, fixed for the whole run. Symbols may go unused."""

    def capacities(self) -> Indices:
        """A bound on the number of symbols on any path, for each utterance."""

    def lattices(self, utterances: Indices, paths: Paths, sweep: Sweep) -> LatticePack:
        """The lattices of these utterances, each with its current path in it."""

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        """Learn from the sweep's paths. It may rewrite them if it keeps `words` in step."""

    def log_likelihood(self, paths: Paths, weights: Weights) -> float:
        """The source's share of the chain's log probability."""

    def state(self) -> State: ...
