"""Rows whose models are learned by the Gibbs sampler."""

import dataclasses
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Final, Literal

import numpy as np

from wfst_lm.evaluate.experiment import Training
from wfst_lm.evaluate.refitting import refit
from wfst_lm.evaluate.rows import HeldOut, Row, System
from wfst_lm.lattice.words import Transcripts
from wfst_lm.models.nested.initialisation import FixedMaterial
from wfst_lm.options.decoding import DecodeOptions
from wfst_lm.options.learning import Settings
from wfst_lm.runs.run import Run
from wfst_lm.sampling.spelling import transcripts_of
from wfst_lm.tasks.decode.preparation import prepare_decoding
from wfst_lm.tasks.decode.search import decode, entropy
from wfst_lm.tasks.learn import Job, Progress, prepare_job, train_in_folder
from wfst_lm.workers import Workers

_BEST_PATH: Final = "rover"
"""ROVER over one sample is its best path, with no time spent on confidences."""
_UNIGRAM_LEXICON = System(
    "unigram-lexicon", "unsupervised", "a word trigram fitted to the words that order 1 found"
)
_ONE_BEST = System(
    "learned-from-one-best", "unsupervised", "the main system, learned from the best paths"
)
_ORACLE_PATHS = System(
    "learned-from-oracle", "supervised", "the main system, learned from oracle paths"
)


@dataclass(frozen=True)
class Study:
    """One run of the sampler, which several rows may share."""

    system: System
    job: Job
    rows: tuple[System, ...]
    """Those that are wanted of it."""

    @property
    def sweeps(self) -> int:
        return self.job.plan.schedule.chains * self.job.plan.schedule.sweeps


def order_name(order: int) -> str:
    return f"order-{order}"


def learned_systems(settings: Settings, *, has_references: bool) -> dict[System, list[System]]:
    """Each run of the sampler, with the rows that it can give."""
    trigrams, systems = settings.classes == 1, {}  # Word classes go up to bigrams.
    for order, name in enumerate(["unigram", "bigram", "trigram"][: 2 + trigrams], 1):
        system = System(order_name(order), "unsupervised", f"word {name} learned from the lattices")
        models = [system, _UNIGRAM_LEXICON] if trigrams and order == 1 else [system]
        systems[system] = [row for model in models for row in (model, _one_sample(model))]
    return systems | {x: [x] for x in [_ONE_BEST, _ORACLE_PATHS][: 1 + has_references]}


def plan_studies(
    training: Training, settings: Settings, wanted: Container[str], workers: Workers
) -> list[Study]:
    studies, systems = [], learned_systems(settings, has_references=bool(training.references))
    for order, (system, rows) in enumerate(systems.items(), 1):
        if chosen := tuple(row for row in rows if row.name in wanted):
            corpus, own = training.corpus, settings
            if system == _ONE_BEST:
                corpus = training.one_best
            elif system == _ORACLE_PATHS:
                corpus = training.oracle_paths(training.references or {})
            else:
                own = dataclasses.replace(settings, order=order)
            studies.append(Study(system, prepare_job(corpus, own, workers), chosen))
    return studies


def run_study(
    study: Study, test: HeldOut, folder: Path, workers: Workers, progress: Progress
) -> list[Row]:
    """Learn with checkpoints in `folder`, or go on from those that are there.

    It hands its chains and its decoding to `workers`, so it must not be one of their tasks.
    """
    run = train_in_folder(study.job, folder, workers, progress, resume=True, overwrite=True)
    runs = {study.system: run}
    if {_UNIGRAM_LEXICON, _one_sample(_UNIGRAM_LEXICON)}.intersection(study.rows):
        material = study.job.material
        assert isinstance(material, FixedMaterial)
        runs[_UNIGRAM_LEXICON] = workers.submit(
            partial(refit, order=3), workers.share(run), material.knowledge
        ).result()
    rows = []
    for system, each in runs.items():
        if system in study.rows:
            rows.append(combined_row(system, each, test, workers))
        if _one_sample(system) in study.rows:
            rows.append(_one_sample_row(_one_sample(system), each, test, workers))
    return rows


def _one_sample(system: System) -> System:
    description = f"{system.name}, by one sample's best path"
    return System(f"{system.name}-one-sample", system.group, description)


def combined_row(system: System, run: Run, test: HeldOut, workers: Workers) -> Row:
    """The result of all a run's samples together, by minimum Bayes risk."""
    test = test.tuned(lambda development: _decode(run, development, workers, "mbr"))
    best = [_decode(each, test, workers, _BEST_PATH) for each in _single_samples(run)]
    bits = entropy(run, test.references, workers)
    return _row(system, run, test, [_decode(run, test, workers, "mbr")], best, bits)


def _one_sample_row(system: System, run: Run, test: HeldOut, workers: Workers) -> Row:
    """The mean result of each chain's last sample by itself."""
    singles = _single_samples(run)
    test = test.tuned(lambda development: _decode(singles[0], development, workers, _BEST_PATH))
    best = [_decode(each, test, workers, _BEST_PATH) for each in singles]
    bits = np.mean([entropy(each, test.references, workers) for each in singles], axis=0).tolist()
    return _row(system, run, test, best, best, bits)


def _row(
    system: System,
    run: Run,
    test: HeldOut,
    found: list[Transcripts],
    best: list[Transcripts],
    bits: Sequence[float],
) -> Row:
    model = run.language_model()
    vocabulary, words, symbols = map(int, (model.vocabulary_size(), *model.ngram_counts()))
    weights = test.weights.acoustic_scale, test.weights.insertion_bonus
    figures = bits[0], bits[1], vocabulary, words, symbols
    return Row(system, found, best, *figures, weights=weights, has_words=True)


def _single_samples(run: Run) -> list[Run]:
    latest = {sample.chain: sample for sample in sorted(run.samples, key=lambda each: each.sweep)}
    return [dataclasses.replace(run, samples=(latest[chain],)) for chain in sorted(latest)]


def _decode(
    run: Run, test: HeldOut, workers: Workers, combine: Literal["mbr", "rover"]
) -> Transcripts:
    settings = run.description.settings
    options = DecodeOptions(combine=combine, seed=settings.seed, engine=settings.engine)
    # Every row must answer for every lattice, or their errors could not be compared.
    corpus = dataclasses.replace(test.corpus, skip_bad=False)
    decoding = prepare_decoding(run, corpus, options, workers)
    return transcripts_of(decode(decoding.at(test.weights), workers))
