"""Initialisation of chains on text or lattices, and the material that they share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wfst_lm.lattice.corpus import LatticeCorpus, kind_of
from wfst_lm.lattice.pack import LatticePack, offsets_of
from wfst_lm.lattice.paths import NO_PATH, Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.lattice.twins import merge_twins
from wfst_lm.lattice.words import Spelling
from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.nested.channel import LearnedChannel
from wfst_lm.models.nested.first_words import FirstWords, Ladder, find_first_words, known_counts
from wfst_lm.models.nested.knowledge import Knowledge
from wfst_lm.models.nested.lines import best_lines, count_paths, resegmented, thinned
from wfst_lm.models.nested.regrouping import regrouped
from wfst_lm.models.nested.tuning import START
from wfst_lm.sampling.spelling import numbering, steps_of

_MOST_ARCS_COPIED = 30_000_000


@dataclass(frozen=True)
class FixedMaterial:
    ids: tuple[str, ...]
    symbols: tuple[str, ...]
    pack: LatticePack
    capacities: Indices
    knowledge: Knowledge = field(default_factory=Knowledge)
    first_words: FirstWords | None = None
    """Without them a chain starts from an empty model."""
    more_words: tuple[float, ...] = START.more_words
    channel: LearnedChannel | None = None
    """If the weights of the user's transducer are learned."""

    @classmethod
    def of(cls, corpus: LatticeCorpus) -> "FixedMaterial":
        pack = merge_twins(corpus.pack) if is_worth_shrinking(corpus) else corpus.pack
        return cls(corpus.ids, corpus.symbols, pack, pack.longest_paths())

    @property
    def free(self) -> Indices:
        return np.flatnonzero([name not in self.knowledge.held for name in self.ids])

    def part(self, utterances: Indices) -> "FixedMaterial":
        ids, pack = tuple(self.ids[each] for each in utterances), self.pack.take(utterances)
        return FixedMaterial(ids, self.symbols, pack, self.capacities[utterances])


def is_worth_shrinking(corpus: LatticeCorpus) -> bool:
    """Many sweeps are worth a smaller copy of the lattices, if that fits."""
    return corpus.kind == "lattices" and len(corpus.pack.arcs.cost) <= _MOST_ARCS_COPIED


def fixed_material(
    corpus: LatticeCorpus, knowledge: Knowledge, limit: int | None, threads: int = 1
) -> FixedMaterial:
    """An earlier run's words for an utterance that is in windows only favour the first words."""
    pieces, known = Counter(corpus.ids), known_counts(knowledge)
    starts = {name: words for name, words in knowledge.starts.items() if pieces[name] == 1}
    material = replace(FixedMaterial.of(corpus), knowledge=replace(knowledge, starts=starts))
    free = np.flatnonzero([x not in starts and x not in knowledge.held for x in corpus.ids])
    free = thinned(free, material.capacities, START.most_symbols)
    lines = best_lines(material.pack, free)
    if not len(lines.steps):
        return material
    ladder, is_noisy = Ladder(lines, limit), kind_of(corpus) == "lattices"
    first_words = find_first_words(
        free, ladder, corpus.symbols, known, limit, is_noisy=is_noisy, threads=threads
    )
    more = START.more_words if corpus.kind == "text" else START.more_words_in_lattices
    return replace(material, first_words=first_words, more_words=more)


def count_words(
    words: Mapping[Spelling, int],
    symbols: Sequence[str],
    model: NestedModel,
    generator: np.random.Generator,
) -> None:
    numbers = numbering(symbols)
    for spelling, count in words.items():
        model.add_word(steps_of([spelling], numbers)["symbol"], count, generator)


def count_knowledge(
    knowledge: Knowledge, symbols: Sequence[str], model: NestedModel, generator: np.random.Generator
) -> None:
    """Count the user's n-grams and words, and the known utterances that are not in the corpus."""
    numbers = numbering(symbols)
    if knowledge.ngrams:
        words = [word for ngram in knowledge.ngrams for word in ngram]
        lengths, steps = np.array(list(map(len, words))), steps_of([*filter(None, words)], numbers)
        each = Paths(offsets_of(lengths), lengths, np.zeros(len(words)), steps)
        model.add_ngrams(each, offsets_of(list(map(len, knowledge.ngrams))), generator)
    count_words(knowledge.words, symbols, model, generator)
    extra = Paths.from_steps([steps_of(spellings, numbers) for spellings in knowledge.utterances])
    _draw_classes(extra, model, generator)
    model.add(extra, np.arange(extra.size), generator)


def _draw_classes(paths: Paths, model: NestedModel, generator: np.random.Generator) -> None:
    classes = generator.integers(1, model.structure.classes + 1, len(paths.steps), np.int32)
    paths.steps["closes"] *= classes


def given_paths(material: FixedMaterial) -> Paths:
    """The words of the user and of an earlier run. Other utterances have room, and no path."""
    numbers = numbering(material.symbols)
    given = material.knowledge.starts | material.knowledge.held
    utterances = np.flatnonzero([name in given for name in material.ids])
    first = Paths.from_steps([steps_of(given[material.ids[each]], numbers) for each in utterances])
    capacities = material.capacities.copy()
    capacities[utterances] = np.maximum(capacities[utterances], first.lengths)
    paths = Paths.empty(capacities)
    paths.assign(utterances, first)
    for utterance in np.setdiff1d(utterances, material.free).tolist():
        lattice, steps = material.pack.lattice(utterance, ()), paths.of(utterance)
        if lattice.times is not None:
            arcs = lattice.arcs.select(lattice.arcs.label >= 0)
            steps["begin"], steps["end"] = lattice.times[arcs.source], lattice.times[arcs.target]
    return paths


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
    knowledge, first_words = material.knowledge, material.first_words
    count_knowledge(knowledge, material.symbols, model, generator)
    paths = given_paths(material)
    if first_words:
        words = first_words.paths(material.more_words[index % len(material.more_words)])
        if unigram_sweeps or not first_words.is_noisy:
            order, sweeps = (1, unigram_sweeps) if unigram_sweeps else (2, START.bigram_sweeps)
            plain = NestedModel(
                replace(model.structure, order=order, classes=1, length_model="none")
            )
            count_knowledge(knowledge, material.symbols, plain, generator)
            plain.add(paths, np.flatnonzero(paths.lengths != NO_PATH), generator, weigh=False)
            words = resegmented(first_words.lines, words, plain, sweeps, generator)
            numbers = numbering(material.symbols)
            known = {tuple(numbers[symbol] for symbol in word) for word in known_counts(knowledge)}
            words = regrouped(first_words.lines, words, known, first_words.limit)
        paths.assign(first_words.utterances, words)
    _draw_classes(paths, model, generator)
    count_paths(model, paths, generator)
    return paths
