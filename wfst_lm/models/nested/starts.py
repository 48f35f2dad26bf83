"""Where a chain starts."""

import numpy as np

from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Labels
from wfst_lm.models.nested.words import NestedWords
from wfst_lm.sampling.plan import Plan
from wfst_lm.sampling.protocols import Source, WordModel
from wfst_lm.sampling.spelling import numbering, steps_of

_FIRST_RESAMPLINGS = 5


def start_chain(plan: Plan, index: int, source: Source, words: WordModel) -> Paths:
    """Count what is known in `words`, and return the first paths."""
    if not isinstance(words, NestedWords):
        return Paths.empty(source.capacities())
    knowledge, model, generator = plan.knowledge, words.model, plan.generator(index, 0, 1)
    numbers = numbering(source.symbols)

    def random_classes(count: int) -> Labels:
        return generator.integers(1, plan.settings.classes + 1, count, np.int32)

    for spelling, count in knowledge.words.items():
        model.add_word(steps_of([spelling], numbers)["symbol"], count, generator)
    extra = Paths.from_steps([steps_of(spellings, numbers) for spellings in knowledge.utterances])
    extra.steps["closes"] *= random_classes(len(extra.steps))
    model.add(extra, np.arange(extra.size), generator)

    given = knowledge.starts | knowledge.held
    utterances = np.flatnonzero([name in given for name in source.ids])
    first = Paths.from_steps([steps_of(given[source.ids[each]], numbers) for each in utterances])
    capacities = source.capacities().copy()
    capacities[utterances] = np.maximum(capacities[utterances], first.lengths)
    paths = Paths.empty(capacities)
    paths.assign(utterances, first)
    if plan.first_words:
        paths.assign(plan.first_words.utterances, plan.first_words.paths(index))
    paths.steps["closes"] *= random_classes(len(paths.steps))
    model.add(paths, generator.permutation(paths.size), generator, weigh=False)
    for _ in range(_FIRST_RESAMPLINGS if model.vocabulary_size() else 0):
        model.resample(generator)
    return paths
