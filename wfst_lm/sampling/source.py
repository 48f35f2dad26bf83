"""Where the Gibbs loop gets its lattices."""

from typing import Protocol, Self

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


class Source(Protocol):
    """Where lattices come from. Each chain has its own."""

    @property
    def ids(self) -> tuple[str, ...]:
        """Those of its material."""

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

    def state(self) -> Arrays: ...
