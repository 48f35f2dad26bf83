"""Rows whose models are learned by the Gibbs sampler."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Final, Literal

import numpy as np

from wfst_lm.evaluate.experiment import Training
from wfst_lm.evaluate.refitting import refit
from wfst_lm.evaluate.rows import HeldOut, Row, System
from wfst_lm.lattice.words import Transcripts
from wfst_lm.models.nested.starts import FixedMaterial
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
    singly: bool = False
    """Whether there is also a row for one sample."""
    refitted: bool = False
    """Whether there are also rows for a trigram model of its words."""

    @property
    def sweeps(self) -> int:
        return self.job.plan.schedule.chains * self.job.plan.schedule.sweeps


def order_name(order: int) -> str:
    return f"order-{order}"


def plan_studies(training: Training, settings: Settings, workers: Workers) -> list[Study]:
    trigrams = settings.classes == 1  # Word classes go up to bigrams.
    studies = [
        Study(
            System(order_name(order), "unsupervised", f"word {name} learned from the lattices"),
            prepare_job(training.corpus, dataclasses.replace(settings, order=order), workers),
            singly=True,
            refitted=trigrams and order == 1,
        )
        for order, name in enumerate(["unigram", "bigram", "trigram"][: 2 + trigrams], 1)
    ]
    studies.append(Study(_ONE_BEST, prepare_job(training.one_best, settings, workers)))
    if training.references:
        paths = training.oracle_paths(training.references)
        studies.append(Study(_ORACLE_PATHS, prepare_job(paths, settings, workers)))
    return studies


def run_study(
    study: Study, test: HeldOut, folder: Path, workers: Workers, progress: Progress
) -> list[Row]:
    """Learn with checkpoints in `folder`, or go on from those that are there.

    It hands its chains and its decoding to `workers`, so it must not be one of their tasks.
    """
    run = train_in_folder(study.job, folder, workers, progress, resume=True, overwrite=True)
    runs = {study.system: run}
    if study.refitted:
        material = study.job.material
        assert isinstance(material, FixedMaterial)
        runs[_UNIGRAM_LEXICON] = workers.submit(
            partial(refit, order=3), workers.share(run), material.knowledge
        ).result()
    rows = []
    for system, each in runs.items():
        rows.append(_combined_row(system, each, test, workers))
        if study.singly:
            rows.append(_one_sample_row(system, each, test, workers))
    return rows


def _combined_row(system: System, run: Run, test: HeldOut, workers: Workers) -> Row:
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
    alone = System(f"{system.name}-one-sample", system.group, "the same, by one sample's best path")
    return _row(alone, run, test, best, best, bits)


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
