"""The word model that the Gibbs loop is written against, and what the loop tells its parts."""

from typing import NamedTuple, Protocol

import numpy as np

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Map


class Sweep(NamedTuple):
    """Where a chain stands, and what its parts may use during this sweep."""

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
        """Update whatever is not tied to one utterance."""

    def log_probability(self) -> float:
        """The log probability of all the counted words."""

    def vocabulary_size(self) -> int: ...

    def state(self) -> Arrays:
        """All that is saved of it. Restoring that must be exact."""
