"""Text, or a recogniser's lattices, as a source."""

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import NO_PATH, Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.lattice.twins import merge_twins
from wfst_lm.sampling.protocols import Sweep, WordModel
from wfst_lm.search.weights import Weights

_MOST_ARCS_COPIED = 30_000_000


class FixedSource:
    """Text, or a recogniser's lattices: the same on every sweep."""

    def __init__(self, ids: tuple[str, ...], symbols: tuple[str, ...], pack: LatticePack) -> None:
        self.ids, self.symbols, self.pack = ids, symbols, pack
        self._capacities = pack.longest_paths()

    def capacities(self) -> Indices:
        return self._capacities

    def lattices(self, utterances: Indices, paths: Paths, sweep: Sweep) -> LatticePack:
        return self.pack.take(utterances)

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        """Fixed lattices have nothing to learn."""

    def log_likelihood(self, paths: Paths, weights: Weights) -> float:
        symbols = paths.lengths[paths.lengths != NO_PATH].sum()
        return float(weights.insertion_bonus * symbols - weights.acoustic_scale * paths.costs.sum())

    def state(self) -> Arrays:
        return {}


def fixed_source(corpus: LatticeCorpus) -> FixedSource:
    """A source for many sweeps, which is worth a smaller copy of its lattices if that fits."""
    merges = corpus.kind == "lattices" and len(corpus.pack.arcs.cost) <= _MOST_ARCS_COPIED
    return FixedSource(
        corpus.ids, corpus.symbols, merge_twins(corpus.pack) if merges else corpus.pack
    )
