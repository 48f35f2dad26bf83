"""What the chains on text or lattices share, and where each of them starts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.knowledge import Knowledge
from wfst_lm.models.nested.first_words import FirstWords, Ladder, find_first_words, known_counts
from wfst_lm.models.nested.lines import best_lines, count_paths, resegmented, thinned
from wfst_lm.models.nested.regrouping import regrouped
from wfst_lm.models.nested.source import FixedSource, fixed_source
from wfst_lm.models.nested.tuning import START
from wfst_lm.sampling.spelling import numbering, steps_of


@dataclass(frozen=True)
class FixedMaterial:
    source: FixedSource
    knowledge: Knowledge = field(default_factory=Knowledge)
    first_words: FirstWords | None = None
    """Without them a chain starts from an empty model."""
    more_words: tuple[float, ...] = START.more_words

    @property
    def ids(self) -> tuple[str, ...]:
        return self.source.ids

    @property
    def free(self) -> Indices:
        return np.flatnonzero([name not in self.knowledge.held for name in self.ids])

    def part(self, utterances: Indices) -> "FixedMaterial":
        ids, pack = tuple(self.ids[each] for each in utterances), self.source.pack.take(utterances)
        return FixedMaterial(FixedSource(ids, self.source.symbols, pack))


def fixed_material(corpus: LatticeCorpus, knowledge: Knowledge, limit: int | None) -> FixedMaterial:
    """An earlier run's words for an utterance that is in windows only favour the first words."""
    source, known = fixed_source(corpus), known_counts(knowledge)
    pieces = Counter(source.ids)
    starts = {name: words for name, words in knowledge.starts.items() if pieces[name] == 1}
    knowledge = replace(knowledge, starts=starts)
    free = np.flatnonzero(
        [name not in starts and name not in knowledge.held for name in source.ids]
    )
    free = thinned(free, source.capacities(), START.most_symbols)
    lines = best_lines(source.pack, free)
    if not len(lines.steps):
        return FixedMaterial(source, knowledge)
    first_words = find_first_words(free, Ladder(lines, limit), source.symbols, known, limit)
    more = START.more_words if corpus.kind == "text" else START.more_words_in_lattices
    return FixedMaterial(source, knowledge, first_words, more)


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
    material: FixedMaterial,
    model: NestedModel,
    index: int,
    unigram_sweeps: int,
    generator: np.random.Generator,
) -> Paths:
    """Count what is known in `model`, and return the first paths.

    A bigram can explain a word as a string of fragments, and so never joins them. A unigram must.
    """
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
        words = first_words.paths(material.more_words[index % len(material.more_words)])
        if unigram_sweeps:
            unigram = NestedModel(replace(model.structure, order=1, classes=1, length_model="none"))
            count_knowledge(knowledge, source.symbols, unigram, generator)
            unigram.add(first, np.arange(first.size), generator, weigh=False)
            words = resegmented(first_words.lines, words, unigram, unigram_sweeps, generator)
            known = {tuple(numbers[symbol] for symbol in word) for word in known_counts(knowledge)}
            words = regrouped(first_words.lines, words, known, first_words.limit)
        paths.assign(first_words.utterances, words)
    _draw_classes(paths, model, generator)
    count_paths(model, paths, generator)
    return paths
