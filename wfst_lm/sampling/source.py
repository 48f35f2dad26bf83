"""Where the Gibbs loop gets its lattices."""

from typing import Protocol, Self

import numpy as np

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.sampling.protocols import Sweep, WordModel
from wfst_lm.search.weights import Weights


class Material(Protocol):
    """What a corpus becomes for the loop. It is made once, and serves every chain."""

    @property
    def ids(self) -> tuple[str, ...]:
        """One id an utterance. The pieces of a long recording are adjacent and share its id."""

    @property
    def free(self) -> Indices:
        """The utterances to resample. The others are held to the words that the user gave."""

    def part(self, utterances: Indices) -> Self:
        """These utterances alone, for a shard."""


class LatticeSupply(Protocol):
    @property
    def ids(self) -> tuple[str, ...]:
        """One id an utterance."""

    def lattices(self, utterances: Indices, paths: Paths, sweep: Sweep) -> LatticePack:
        """The lattices of these utterances, each with its current path in it."""


class Source(LatticeSupply, Protocol):
    """Where a chain's lattices come from. Each chain has its own."""

    @property
    def symbols(self) -> tuple[str, ...]:
        """The alphabet, fixed for the whole run. Symbols may go unused."""

    @property
    def counts_paths(self) -> bool:
        """Whether the word model learns from the paths that it draws, too."""

    def capacities(self) -> Indices:
        """A bound on the number of symbols on any path, for each utterance."""

    def start(self, words: WordModel, chain: int, generator: np.random.Generator) -> Paths:
        """A new chain's paths. They, and whatever else is known, are counted in `words`."""

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        """Learn from the sweep's paths. It may rewrite them if it keeps `words` in step."""

    def log_likelihood(self, paths: Paths, weights: Weights) -> float:
        """The source's share of the chain's log probability."""

    def state(self) -> Arrays: ...
