"""A model of another word order, fitted to the words that a run found."""

import dataclasses

import numpy as np

from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.nested.initialisation import count_knowledge
from wfst_lm.models.nested.knowledge import Knowledge
from wfst_lm.runs.run import Run
from wfst_lm.sampling.records import Snapshot

_RESEATINGS = 15


def refit(run: Run, knowledge: Knowledge, *, order: int) -> Run:
    """Keep each sample's words, and those known besides, and sample a seating at the new order."""
    old = run.description
    description = dataclasses.replace(old, settings=dataclasses.replace(old.settings, order=order))
    structure = dataclasses.replace(run.language_model().structure, order=order)

    def reseated(sample: Snapshot) -> Snapshot:
        generator = np.random.default_rng([old.settings.seed, sample.chain, sample.sweep])
        model, everything = NestedModel(structure), np.arange(sample.paths.size)
        count_knowledge(knowledge, run.symbols, model, generator)
        model.add(sample.paths, everything, generator)
        for _ in range(_RESEATINGS):
            model.resample(generator)
            for batch in np.array_split(generator.permutation(everything), 16):
                model.remove(sample.paths, batch, generator)
                model.add(sample.paths, batch, generator)
        return dataclasses.replace(sample, words=model.state())

    samples = tuple(map(reseated, run.samples))
    return dataclasses.replace(run, description=description, samples=samples)
