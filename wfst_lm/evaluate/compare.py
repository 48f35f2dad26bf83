"""`wfst-lm compare`, from its input files to its output folder."""

import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from wfst_lm.evaluate import fixed_rows
from wfst_lm.evaluate.experiment import Training, read_experiment
from wfst_lm.evaluate.learned_rows import Study, order_name, plan_studies, run_study
from wfst_lm.evaluate.results import tabulate, write_figures
from wfst_lm.evaluate.rows import HeldOut, Row
from wfst_lm.evaluate.user_rows import RowTask, plan_user_rows
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import safe_file_name
from wfst_lm.formats.text.transcripts import write_transcripts
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.models.nested.family import default_settings
from wfst_lm.options.compare import CompareRequests
from wfst_lm.options.learning import Settings
from wfst_lm.options.reading import InputOptions
from wfst_lm.runs import folder as run_folder
from wfst_lm.runs.description import plain_options, write_json
from wfst_lm.sampling.records import TraceRow
from wfst_lm.tasks.learn import Progress
from wfst_lm.workers import Workers

_HYPOTHESES = "hypotheses"


@dataclass(frozen=True, eq=False)
class Trial:
    """The rows that depend on one training set."""

    training: Training
    studies: list[Study]


@dataclass(frozen=True, eq=False)
class Comparison:
    """A comparison that has been checked and is ready to start."""

    trials: list[Trial]
    """The whole training set comes last."""
    test: HeldOut
    user_rows: list[RowTask]
    settings: Settings
    notes: list[str]
    inputs: list[StrPath]


def prepare_comparison(
    train: Path,
    test: Path,
    test_ref: Path,
    requests: CompareRequests,
    settings: Settings,
    reading: InputOptions,
    workers: Workers,
) -> Comparison:
    whole, held_out, notes = read_experiment(
        (train, requests.train_ref), (test, test_ref), settings, reading
    )
    user_rows = plan_user_rows(requests, held_out.corpus.symbols, reading, notes)
    sets = [*whole.smaller_sets(settings.seed), whole] if requests.curve else [whole]
    trials = [Trial(each, plan_studies(each, settings, reading.encoding, workers)) for each in sets]
    if settings.classes > 1:
        notes.append("word classes go up to bigrams, so the rows with trigrams are left out")
    given = (test_ref, requests.train_ref, requests.pronunciations, *(requests.arpa or ()))
    learned_from = trials[-1].studies[0].job.description.inputs
    inputs = [*learned_from, *held_out.corpus.checksums, *filter(None, given)]
    return Comparison(
        trials, held_out, user_rows, default_settings(settings, whole.corpus), notes, inputs
    )


def compare_to_folder(
    comparison: Comparison,
    folder: Path,
    workers: Workers,
    progress: Progress | None,
    *,
    overwrite: bool,
) -> list[str]:
    """Run every row and write the results. Returns the notes that arose on the way."""
    output = run_folder.ResultFolder(folder)
    output.require_no_model()
    with output.replacing(comparison.inputs) as draft:
        output.require_free(overwrite=overwrite)
        test = workers.share(comparison.test)
        tasks = [fixed_rows.no_lm_row, fixed_rows.oracle_row, *comparison.user_rows]
        common = [workers.submit(task, test) for task in tasks]
        baselines = [_submit_baselines(each.training, test, workers) for each in comparison.trials]
        learned = _run_studies(comparison, workers, progress)
        rows = [
            own + [future.result() for future in (*futures, *common)]
            for own, futures in zip(learned, baselines, strict=True)
        ]
        notes = [note for row in rows[-1] for note in row.notes]
        _write(draft, comparison, rows, notes)
        return notes


def _submit_baselines(training: Training, test: HeldOut, workers: Workers) -> list[Future[Row]]:
    paths = training.one_best
    lines = [fixed_rows.best_symbols(paths[index]) for index in range(len(paths))]
    tasks = [partial(fixed_rows.symbol_trigram_row, system=fixed_rows.ONE_BEST_PHONES, lines=lines)]
    if training.references:
        sentences = list(training.references.values())
        lines = list(map(unsegmented, sentences))
        tasks += [
            partial(fixed_rows.symbol_trigram_row, system=fixed_rows.TRUE_PHONES, lines=lines),
            partial(fixed_rows.word_trigram_row, sentences=sentences),
        ]
    return [workers.submit(task, test) for task in tasks]


def _run_studies(
    comparison: Comparison, workers: Workers, progress: Progress | None
) -> list[list[Row]]:
    """Each trial's learned rows. Several studies feed the workers at once, to keep them busy."""
    total = sum(study.sweeps for trial in comparison.trials for study in trial.studies)
    done, lock, stopping = 0, threading.Lock(), threading.Event()

    def watch(row: TraceRow, *_: int) -> None:
        nonlocal done
        if stopping.is_set():
            raise CancelledError
        with lock:
            done += 1
            if progress:
                progress(row, done, total)

    drivers = ThreadPoolExecutor(workers.slots)
    try:
        futures = [
            [drivers.submit(run_study, study, comparison.test, workers, watch) for study in studies]
            for studies in (trial.studies for trial in comparison.trials)
        ]
        for future in as_completed(future for each in futures for future in each):
            future.result()  # The first failure stops the rest.
        return [[row for future in each for row in future.result()] for each in futures]
    finally:
        stopping.set()
        drivers.shutdown(cancel_futures=True)


def _write(
    folder: Path, comparison: Comparison, rows: Sequence[list[Row]], notes: list[str]
) -> None:
    test, train = comparison.test, comparison.trials[-1].training
    settings = comparison.settings
    tables = [
        tabulate(own, trial.training, test, main=order_name(settings.order), seed=settings.seed)
        for trial, own in zip(comparison.trials, rows, strict=True)
    ]
    for row in rows[-1]:
        for number, found in enumerate(row.hypotheses, 1):
            name = row.system.name + (f"-{number}" if len(row.hypotheses) > 1 else "")
            write_transcripts(folder / _HYPOTHESES / f"{safe_file_name(name)}.txt", found)
    if len(tables) > 1:
        trained = ("unsupervised", "supervised")
        curve = [figures for table in tables for figures in table if figures["group"] in trained]
        write_figures(folder / "curve.tsv", curve)
    record = {
        "kind": "lattices",
        "settings": plain_options(settings),
        "notes": comparison.notes + notes,
        "inputs": {**train.corpus.checksums, **test.corpus.checksums},
    }
    write_json(folder, record)
    write_figures(folder / "results.tsv", tables[-1])
