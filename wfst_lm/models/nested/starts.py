"""What the chains on text or lattices share, and where each of them starts."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.knowledge import Knowledge
from wfst_lm.models.nested.first_words import FirstWords
from wfst_lm.models.nested.source import FixedSource
from wfst_lm.sampling.spelling import numbering, steps_of

_FIRST_RESAMPLINGS = 5


@dataclass(frozen=True)
class FixedMaterial:
    source: FixedSource
    knowledge: Knowledge = field(default_factory=Knowledge)
    first_words: FirstWords | None = None
    """Without them a chain starts from an empty model."""

    @property
    def ids(self) -> tuple[str, ...]:
        return self.source.ids

    @property
    def free(self) -> Indices:
        return np.flatnonzero([name not in self.knowledge.held for name in self.ids])

    def part(self, utterances: Indices) -> "FixedMaterial":
        ids, pack = tuple(self.ids[each] for each in utterances), self.source.pack.take(utterances)
        corpus = LatticeCorpus(ids=ids, kind="lattices", symbols=self.source.symbols, pack=pack)
        return FixedMaterial(FixedSource(corpus))


def count_knowledge(
    knowledge: Knowledge, symbols: Sequence[str], model: NestedModel, generator: np.random.Generator
) -> None:
    """Count the known words, and the known utterances that are not in the corpus."""
    numbers = numbering(symbols)
    for spelling, count in knowledge.words.items():
        model.add_word(steps_of([spelling], numbers)["symbol"], count, generator)
    extra = Paths.from_steps([steps_of(spellings, numbers) for spellings in knowledge.utterances])
    _draw_classes(extra, model, generator)
    model.add(extra, np.arange(extra.size), generator)


def _draw_classes(paths: Paths, model: NestedModel, generator: np.random.Generator) -> None:
    classes = generator.integers(1, model.structure.classes + 1, len(paths.steps), np.int32)
    paths.steps["closes"] *= classes


def start_chain(
    material: FixedMaterial, model: NestedModel, index: int, generator: np.random.Generator
) -> Paths:
    """Count what is known in `model`, and return the first paths."""
    source, knowledge, first_words = material.source, material.knowledge, material.first_words
    count_knowledge(knowledge, source.symbols, model, generator)
    numbers = numbering(source.symbols)
    given = knowledge.starts | knowledge.held
    utterances = np.flatnonzero([name in given for name in source.ids])
    first = Paths.from_steps([steps_of(given[source.ids[each]], numbers) for each in utterances])
    capacities = source.capacities().copy()
    capacities[utterances] = np.maximum(capacities[utterances], first.lengths)
    paths = Paths.empty(capacities)
    paths.assign(utterances, first)
    if first_words:
        paths.assign(first_words.utterances, first_words.paths(index))
    _draw_classes(paths, model, generator)
    model.add(paths, generator.permutation(paths.size), generator, weigh=False)
    for _ in range(_FIRST_RESAMPLINGS if model.vocabulary_size() else 0):
        model.resample(generator)
    return paths
