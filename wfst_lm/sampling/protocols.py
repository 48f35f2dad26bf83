"""The interfaces of the Gibbs sampler: a word model, and a source of lattices."""

from typing import NamedTuple, Protocol, Self

import numpy as np

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Map


class Sweep(NamedTuple):
    """The context of one sweep: its number, its weights, its randomness and its threads."""

    number: int
    """From 1, or 0 while the chain starts."""
    burn_in: int
    weights: Weights
    generator: np.random.Generator
    """Fresh for each chain and sweep, and the only source of randomness."""
    map: Map = map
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
        """Sample the hyperparameters, and whatever else no one utterance holds."""

    def log_probability(self) -> float:
        """The log probability of all the counted words."""

    def vocabulary_size(self) -> int: ...

    def state(self) -> Arrays:
        """The model as plain arrays, from which it can be restored exactly."""


class Material(Protocol):
    """A corpus as prepared for sampling. It is made once, and all chains share it."""

    @property
    def ids(self) -> tuple[str, ...]:
        """One id an utterance. The pieces of a long recording are adjacent and share its id."""

    @property
    def free(self) -> Indices:
        """The utterances to resample. The others are held to the words that the user gave."""

    def part(self, utterances: Indices) -> Self:
        """These utterances alone, for a shard."""


class LatticeSupply(Protocol):
    """Whatever gives the lattices of a batch of utterances."""

    @property
    def ids(self) -> tuple[str, ...]:
        """One id an utterance."""

    def lattices(self, utterances: Indices, paths: Paths, sweep: Sweep) -> LatticePack:
        """The lattices of these utterances, each with its current path in it."""


class Source(LatticeSupply, Protocol):
    """A chain's own supply of lattices, which may be an acoustic model that is refitted."""

    @property
    def symbols(self) -> tuple[str, ...]:
        """The alphabet, fixed for the whole run. Symbols may go unused."""

    @property
    def counts_paths(self) -> bool:
        """Whether the word model learns from the paths that it draws, too."""

    def capacities(self) -> Indices:
        """An upper bound on the length of each utterance's paths."""

    def start(self, words: WordModel, chain: int, generator: np.random.Generator) -> Paths:
        """Initialise a chain: return its first paths, and count them and any prior in `words`."""

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        """Re-estimate from the sweep's paths. It may rewrite them if it keeps `words` in step."""

    def log_likelihood(self, paths: Paths, weights: Weights) -> float:
        """The weighted acoustic log likelihood of the paths."""

    def state(self) -> Arrays: ...
