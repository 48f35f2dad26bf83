"""Where a chain starts."""

import numpy as np

from wfst_lm.lattice.paths import Paths, Steps
from wfst_lm.lattice.words import Spelling
from wfst_lm.learning.plan import Plan
from wfst_lm.learning.protocols import Source, WordModel
from wfst_lm.learning.spelling import numbering, steps_of
from wfst_lm.learning.words import NestedWords


def start_chain(plan: Plan, index: int, source: Source, words: WordModel) -> Paths:
    """Count what is known in `words`, and return the first paths. Most utterances have none."""
    if not isinstance(words, NestedWords):
        return Paths.empty(source.capacities())
    knowledge, model, generator = plan.knowledge, words.model, plan.generator(index, 0, 1)
    numbers = numbering(source.symbols)

    def with_classes(spellings: list[Spelling]) -> Steps:
        steps = steps_of(spellings, numbers)
        steps["closes"] *= generator.integers(1, plan.settings.classes + 1, len(steps), np.int32)
        return steps

    for spelling, count in knowledge.words.items():
        model.add_word(steps_of([spelling], numbers)["symbol"], count, generator)
    extra = Paths.from_steps([with_classes(spellings) for spellings in knowledge.utterances])
    model.add(extra, np.arange(extra.size), generator)

    given = knowledge.starts | knowledge.held
    utterances = np.flatnonzero([name in given for name in source.ids])
    first = Paths.from_steps([with_classes(given[source.ids[each]]) for each in utterances])
    capacities = source.capacities().copy()
    capacities[utterances] = np.maximum(capacities[utterances], first.lengths)
    paths = Paths.empty(capacities)
    paths.assign(utterances, first)
    model.add(paths, utterances, generator)
    return paths
