"""The nested Pitman-Yor model as the word model of any source."""

from weakref import WeakKeyDictionary

import numpy as np

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.corpus import Numbering
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths, Steps
from wfst_lm.lattice.record import Floats
from wfst_lm.lm.generation import generate
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import Structure
from wfst_lm.models.family import Family, Search, WordTransducers
from wfst_lm.models.nested.transducers import Transducers
from wfst_lm.models.nested.words import ExactWords, GivenWords, NestedWords
from wfst_lm.models.source import Learned, MaterialT
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.protocols import Source, WordModel
from wfst_lm.sampling.records import Snapshot
from wfst_lm.search.engines import path_finder
from wfst_lm.search.fused import Draws

_RESTORED = WeakKeyDictionary[Snapshot, NestedModel]()
"""Restoring a model takes far longer than a short search, so each lasts as long as its sample."""


class NestedFamily(Family[MaterialT]):
    def structure(self, alphabet_size: int) -> Structure:
        return structure_of(self.settings, alphabet_size)

    def word_model(
        self, source: Source, state: Arrays | None, generator: np.random.Generator
    ) -> WordModel:
        structure = self.structure(len(source.symbols))
        model = NestedModel.from_state(structure, state) if state else NestedModel(structure)
        sampler = ExactWords if self.settings.metropolis else NestedWords
        sampler = sampler if source.counts_paths else GivenWords
        return sampler(model, path_finder(self.settings.engine))

    def language_model(self, sample: Snapshot, alphabet_size: int) -> NestedModel:
        if sample not in _RESTORED:
            _RESTORED[sample] = NestedModel.from_state(self.structure(alphabet_size), sample.words)
        return _RESTORED[sample]

    def find_paths(
        self, sample: Snapshot, alphabet_size: int, pack: LatticePack, search: Search
    ) -> Paths:
        return search_lattices(self.language_model(sample, alphabet_size), pack, search)[0]

    def transducers(
        self, sample: Snapshot, symbols: tuple[str, ...], numbering: Numbering, answer: Paths
    ) -> WordTransducers:
        learned = Learned(self.settings, {}, sample.source)
        table, delimited = self.source_type.lexicon_input(learned, symbols, numbering)
        model = self.language_model(sample, len(symbols))
        ends = np.flatnonzero(answer.steps["closes"]) + 1
        found = (tuple(word.tolist()) for word in np.split(answer.steps["symbol"], ends)[:-1])
        spelled = self.source_type.units_in_use(learned)
        return Transducers(model, symbols, table, delimited=delimited, found=found, spelled=spelled)

    def generate(
        self, sample: Snapshot, alphabet_size: int, count: int, generator: np.random.Generator
    ) -> list[Steps]:
        spelled = self.source_type.units_in_use(Learned(self.settings, {}, sample.source))
        return generate(self.language_model(sample, alphabet_size), count, generator, spelled)


def structure_of(settings: Settings, alphabet_size: int) -> Structure:
    return Structure(
        alphabet_size,
        settings.order,
        settings.spelling_order,
        settings.classes,
        settings.length_model,
        settings.max_word_length or 0,
    )


def search_lattices(model: NestedModel, pack: LatticePack, search: Search) -> tuple[Paths, Floats]:
    """The paths, and each lattice's log weight: its total, or that of its best path."""
    count = max(search.draws, 1)
    paths = Paths.empty(np.outer(np.arange(count) >= search.skipped, pack.longest_paths()).ravel())
    slots = np.arange(paths.size).reshape(count, pack.size)[search.skipped :]
    draws = Draws(np.arange(pack.size), slots.T.copy(), search.seed)
    find_paths = path_finder(search.engine)
    totals = find_paths(model, pack, draws, paths, search.weights, best=not search.draws)
    return paths.take(slots.ravel()), totals
