"""Rows whose models are learned by the Gibbs sampler."""

import dataclasses
from dataclasses import dataclass
from functools import partial

import numpy as np

from wfst_lm.evaluate.experiment import Training
from wfst_lm.evaluate.refitting import refit
from wfst_lm.evaluate.rows import HeldOut, Row, System
from wfst_lm.lattice.words import Transcripts
from wfst_lm.options.decoding import DecodeOptions
from wfst_lm.options.learning import Settings
from wfst_lm.runs.run import Run
from wfst_lm.sampling.spelling import transcripts_of
from wfst_lm.tasks.decode.search import decode, entropy, prepare_decoding
from wfst_lm.tasks.learn import Job, Progress, prepare_job, train
from wfst_lm.workers import Workers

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


def plan_studies(
    training: Training, settings: Settings, encoding: str | None, workers: Workers
) -> list[Study]:
    trigrams = settings.classes == 1  # Word classes go up to bigrams.
    studies = [
        Study(
            System(order_name(order), "unsupervised", f"word {name} learned from the lattices"),
            prepare_job(
                training.corpus, dataclasses.replace(settings, order=order), workers, encoding
            ),
            singly=True,
            refitted=trigrams and order == 1,
        )
        for order, name in enumerate(["unigram", "bigram", "trigram"][: 2 + trigrams], 1)
    ]
    studies.append(Study(_ONE_BEST, prepare_job(training.one_best, settings, workers, encoding)))
    if training.references:
        paths = training.oracle_paths(training.references)
        studies.append(Study(_ORACLE_PATHS, prepare_job(paths, settings, workers, encoding)))
    return studies


def run_study(study: Study, test: HeldOut, workers: Workers, progress: Progress) -> list[Row]:
    """Hands its chains and its decoding to `workers`, so it must not be one of their tasks."""
    run = train(study.job, workers, progress)
    runs = {study.system: run}
    if study.refitted:
        runs[_UNIGRAM_LEXICON] = workers.submit(
            partial(refit, order=3), workers.share(run), study.job.knowledge
        ).result()
    rows = []
    for system, each in runs.items():
        combined, single = _rows(system, each, test, workers)
        rows += [combined, single] if study.singly else [combined]
    return rows


def _rows(system: System, run: Run, test: HeldOut, workers: Workers) -> tuple[Row, Row]:
    """All samples combined, and the mean result of each chain's last sample by itself."""
    latest = {sample.chain: sample for sample in sorted(run.samples, key=lambda each: each.sweep)}
    singles = [dataclasses.replace(run, samples=(latest[chain],)) for chain in sorted(latest)]
    # ROVER over one sample is its best path, with no time spent on confidences.
    best = [_decode(each, test, workers, DecodeOptions(combine="rover")) for each in singles]
    found = _decode(run, test, workers, DecodeOptions())
    model = run.language_model()
    sizes = model.vocabulary_size(), *model.ngram_counts()
    combined = Row(system, [found], best, *entropy(run, test.references, workers), *sizes)
    bits = np.mean([entropy(each, test.references, workers) for each in singles], axis=0).tolist()
    alone = System(f"{system.name}-one-sample", system.group, "the same, by one sample's best path")
    return combined, Row(alone, best, best, bits[0], bits[1], *sizes)


def _decode(run: Run, test: HeldOut, workers: Workers, options: DecodeOptions) -> Transcripts:
    settings = run.description.settings
    options = dataclasses.replace(options, seed=settings.seed, engine=settings.engine)
    decoding = prepare_decoding(run, test.corpus, options, workers)
    return transcripts_of(decode(dataclasses.replace(decoding, weights=test.weights), workers))
