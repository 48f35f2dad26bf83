"""The nested model as the Gibbs loop's word model."""

import math

import numpy as np

from wfst_lm.formats.files.arrays import Arrays, typed
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import NO_PATH, Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.lm.nested import NestedModel
from wfst_lm.sampling.protocols import Sweep, WordModel
from wfst_lm.search.engines import PathFinder
from wfst_lm.search.fused import Draws
from wfst_lm.workers import even_shares


class NestedWords:
    """Draws each path with the counts held fixed, which is very nearly the exact conditional."""

    def __init__(self, model: NestedModel, find_paths: PathFinder) -> None:
        self.model = model
        self._find_paths = find_paths

    def remove(self, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        self.model.remove(paths, utterances, sweep.generator, weigh=False)

    def draw(self, lattices: LatticePack, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        seed = int(sweep.generator.integers(2**63))

        def draw_share(rows: Indices) -> None:
            draws = Draws(rows, utterances[rows].reshape(-1, 1), seed)
            self._find_paths(self.model, lattices, draws, paths, sweep.weights)

        if sweep.threads == 1:
            draw_share(np.arange(lattices.size))
        else:
            shares = even_shares(np.diff(lattices.arc_offsets).tolist(), sweep.threads)
            list(sweep.map(draw_share, map(np.array, shares)))

    def add(self, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        self.model.add(paths, utterances, sweep.generator, weigh=False)

    def resample(self, paths: Paths, sweep: Sweep) -> None:
        self.model.resample(sweep.generator)

    def log_probability(self) -> float:
        return self.model.log_probability()

    def vocabulary_size(self) -> int:
        return self.model.vocabulary_size()

    def state(self) -> Arrays:
        return typed("nested", self.model.state())


class GivenWords(NestedWords):
    """Counts only what the user gave. A draft's own errors would otherwise become words."""

    def remove(self, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        """They were never counted."""

    def add(self, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        """They are only a draft."""


class ExactWords(NestedWords):
    """Accepts each draw with probability min(1, p(new) q(old) / (p(old) q(new))).

    p lets the counts change inside the utterance and q holds them fixed; lattice costs cancel.
    A refusal must bring back the very seating that was there, so a twin keeps it meanwhile.
    It takes one utterance at a time.
    """

    _twin: NestedModel | None = None

    def remove(self, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        self._twin = self._twin or self.model.copy()
        self._old, self._seed = paths.take(utterances), sweep.generator.integers(2**63)
        self._old_weight = self.model.remove(paths, utterances, np.random.default_rng(self._seed))
        self._old_weight -= self.model.score(self._old.of(0))

    def add(self, paths: Paths, utterances: Indices, sweep: Sweep) -> None:
        assert self._twin is not None
        seed = sweep.generator.integers(2**63)
        weight = -self.model.score(paths.of(utterances[0]))
        weight += self.model.add(paths, utterances, np.random.default_rng(seed))
        burning_in = sweep.weights.inverse_temperature < 1 or self._old.lengths[0] == NO_PATH
        if burning_in or sweep.generator.random() < math.exp(min(weight - self._old_weight, 0)):
            self._twin.remove(self._old, np.arange(1), np.random.default_rng(self._seed))
            self._twin.add(paths, utterances, np.random.default_rng(seed))
        else:
            self.model = self._twin.copy()
            paths.assign(utterances, self._old)

    def resample(self, paths: Paths, sweep: Sweep) -> None:
        super().resample(paths, sweep)
        self._twin = None


def nested_model_of(words: WordModel) -> NestedModel:
    """For a source that the registry pairs with no other word model."""
    assert isinstance(words, NestedWords)
    return words.model
