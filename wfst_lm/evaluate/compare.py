"""`wfst-lm compare`, from its input files to its output folder."""

import fnmatch
import hashlib
import json
import threading
from collections import ChainMap
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, as_completed
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from wfst_lm.errors import InputError
from wfst_lm.evaluate import fixed_rows
from wfst_lm.evaluate.experiment import Lattices, References, Training, read_experiment
from wfst_lm.evaluate.latticelm_run import sample_files
from wfst_lm.evaluate.learned_rows import (
    Study,
    combined_row,
    learned_systems,
    order_name,
    plan_studies,
    run_study,
)
from wfst_lm.evaluate.results import tabulate, write_figures
from wfst_lm.evaluate.rows import HeldOut, Row, System, over_seeds
from wfst_lm.evaluate.shelf import IDENTITY, Shelf
from wfst_lm.evaluate.user_rows import RowTask, UserRows, plan_user_rows
from wfst_lm.formats.files.access import StrPath, checksum
from wfst_lm.formats.files.atomic import safe_file_name
from wfst_lm.formats.text.transcripts import write_transcripts
from wfst_lm.lattice.summary import best_transcripts
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.models.nested.source import default_settings
from wfst_lm.notes import collecting_notes, note
from wfst_lm.options.compare import CompareRequests
from wfst_lm.options.declaration import Options, flag_of
from wfst_lm.options.learning import ModelOptions, Settings
from wfst_lm.options.reading import InputOptions
from wfst_lm.runs import folder as run_folder
from wfst_lm.runs.description import plain_options, write_json
from wfst_lm.runs.run import Run
from wfst_lm.sampling.records import TraceRow
from wfst_lm.tasks.learn import Progress, digest_of
from wfst_lm.version import __version__
from wfst_lm.workers import Workers, thread_pool

_HYPOTHESES = "hypotheses"
_Futures = list[Future[list[Row]]]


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
    user_rows: UserRows
    wanted: list[str]
    """The built-in rows to make."""
    settings: Settings
    notes: list[str]
    inputs: list[StrPath]
    identity: dict[str, Any]
    """All that could change the result, and so forbids resuming."""


def prepare_comparison(
    train: Lattices,
    test: Lattices,
    test_ref: References,
    requests: CompareRequests,
    options: ModelOptions,
    reading: InputOptions,
    workers: Workers,
) -> Comparison:
    settings, development = Settings(**vars(options)), None
    if requests.dev:
        if settings.dev_ref is None:
            raise InputError("--dev needs --dev-ref, its transcripts")
        development, settings = (requests.dev, settings.dev_ref), replace(settings, dev_ref=None)
    with collecting_notes() as notes:
        whole, held_out = read_experiment(
            (train, requests.train_ref), (test, test_ref), settings, reading, development
        )
        user_rows = plan_user_rows(requests, held_out.corpus.symbols, reading)
        if settings.classes > 1:
            note("word classes go up to bigrams, so the rows with trigrams are left out")
    wanted = _wanted_rows(requests.rows, settings, whole)
    sets = [*whole.smaller_sets(settings.seed), whole] if requests.curve else [whole]
    seeded = [replace(settings, seed=settings.seed + step) for step in range(requests.seeds)]
    trials = [
        Trial(each, [x for own in seeded for x in plan_studies(each, own, wanted, workers)])
        for each in sets
    ]
    runs = (pair for run in requests.latticelm or () for pair in sample_files(run))
    given: list[object] = [
        test_ref,
        requests.train_ref,
        requests.pronunciations,
        *(development or ()),
    ]
    given += [*(requests.arpa or ()), *(requests.fst or ()), *chain.from_iterable(runs)]
    learned = [study.job.description.inputs for study in trials[-1].studies[:1]]
    files = dict(ChainMap(dict(whole.corpus.checksums), *learned))
    inputs: list[StrPath] = [*files, *held_out.corpus.checksums]
    inputs += [each for each in given if isinstance(each, Path)]
    tests = [each for each in (held_out, held_out.development) if each]
    content: list[object] = [digest_of(whole.corpus), sorted(files.values()), whole.references]
    content += [
        (x.description.content, x.samples[0].log_probability) for x in user_rows.runs.values()
    ]
    content += [(each.references, _digest(each.corpus.pack.arcs.cost.tobytes())) for each in tests]
    content += [checksum(path) for path in given if isinstance(path, Path) and path.is_file()]
    identity = _flags(settings, reading) | {"--curve": requests.curve, "the version": __version__}
    identity |= {"--seeds": requests.seeds, "--rows": wanted}
    identity["the input"] = _digest(json.dumps(content).encode())
    filled = default_settings(settings, whole.corpus)
    return Comparison(trials, held_out, user_rows, wanted, filled, notes, inputs, identity)


def _wanted_rows(patterns: str | None, settings: Settings, training: Training) -> list[str]:
    """The names of the built-in rows that `--rows` chooses."""
    learned = learned_systems(settings, has_references=bool(training.references)).values()
    systems = fixed_rows.NO_LM, fixed_rows.ORACLE, *chain(*learned), *_baselines(training)
    names, wanted = [system.name for system in systems], []
    for pattern in map(str.strip, (patterns or "*").split(",")):
        if not (matches := fnmatch.filter(names, pattern)):
            advice = "" if training.references else "; the supervised ones need --train-ref"
            raise InputError(f"--rows: no row is {pattern}. There are {', '.join(names)}{advice}")
        wanted += matches
    return list(dict.fromkeys(wanted))


def _flags(*groups: Options) -> dict[str, Any]:
    """All but files, which count by their content so that they can move."""
    return {
        flag_of(name): plain
        for group in groups
        for name, plain in plain_options(group).items()
        if not isinstance(getattr(group, name), Path)
    }


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def compare_to_folder(
    comparison: Comparison,
    folder: Path,
    workers: Workers,
    progress: Progress | None,
    *,
    overwrite: bool,
    resume: bool = False,
) -> None:
    """Run every row and write the results."""
    output = run_folder.ResultFolder(folder)
    output.require_no_model()
    with output.locked():
        shelf = Shelf(output)
        if shelf.open(comparison.identity, resume=resume, overwrite=overwrite):
            return
        rows = _run_rows(comparison, shelf, workers, progress)
        notes = [text for row in rows[-1] for text in row.notes]
        with output.replacing(comparison.inputs) as draft:
            _write(draft, comparison, rows, notes)
        shelf.clear()
        note(*notes)


def _baselines(training: Training) -> dict[System, RowTask]:
    """The Kneser-Ney models of a training set."""
    transcripts = {fixed_rows.ONE_BEST_PHONES: best_transcripts(training.one_best)}
    if training.references:
        transcripts[fixed_rows.TRUE_PHONES] = training.references
    tasks: dict[System, RowTask] = {
        system: partial(
            fixed_rows.symbol_trigram_row, system=system, lines=[*map(unsegmented, own.values())]
        )
        for system, own in transcripts.items()
    }
    if training.references:
        sentences = list(training.references.values())
        tasks[fixed_rows.TRUE_WORDS] = partial(fixed_rows.word_trigram_row, sentences=sentences)
    return tasks


def _run_rows(
    comparison: Comparison, shelf: Shelf, workers: Workers, progress: Progress | None
) -> list[list[Row]]:
    """Each trial's rows. Several of them feed the workers at once, to keep those busy."""
    total = sum(study.sweeps for trial in comparison.trials for study in trial.studies)
    done, lock, stopping = dict[str, int](), threading.Lock(), threading.Event()
    test, wanted = workers.share(comparison.test), comparison.wanted

    def watch(key: str, row: TraceRow, sweeps: int, _: int) -> None:
        if stopping.is_set():
            raise CancelledError
        with lock:
            done[key] = sweeps
            if progress:
                progress(row, sum(done.values()), total)

    def learned(key: str, study: Study) -> list[Row]:
        arguments = study, comparison.test, shelf.folder / key, workers, partial(watch, key)
        rows = shelf.rows(key, partial(run_study, *arguments))
        with lock:
            done[key] = study.sweeps
        return rows

    def fixed(key: str, task: RowTask) -> list[Row]:
        return shelf.rows(key, lambda: [workers.submit(task, test).result()])

    def saved(key: str, row: tuple[System, Run]) -> list[Row]:
        return shelf.rows(key, lambda: [combined_row(*row, comparison.test, workers)])

    def start(name: str, make: Callable[..., list[Row]], items: Sequence[object]) -> _Futures:
        return [drivers.submit(make, f"{name}-{at}", item) for at, item in enumerate(items)]

    with thread_pool(workers.slots) as drivers, ExitStack() as stack:
        stack.callback(stopping.set)
        # The rows are tested against no language model, whether or not that one is shown.
        bounds = [fixed_rows.no_lm_row, fixed_rows.oracle_row][
            : 1 + (fixed_rows.ORACLE.name in wanted)
        ]
        common = start("common", fixed, [*bounds, *comparison.user_rows.tasks])
        common += start("saved", saved, [*comparison.user_rows.runs.items()])
        futures = [
            start(f"learned-{number}", learned, trial.studies)
            + start(
                f"baseline-{number}",
                fixed,
                [y for x, y in _baselines(trial.training).items() if x.name in wanted],
            )
            + common
            for number, trial in enumerate(comparison.trials)
        ]
        for future in as_completed(future for each in futures for future in each):
            future.result()  # The first failure stops the rest.
        return [over_seeds(row for future in each for row in future.result()) for each in futures]


def _write(
    folder: Path, comparison: Comparison, rows: Sequence[list[Row]], notes: list[str]
) -> None:
    test, train = comparison.test, comparison.trials[-1].training
    settings = comparison.settings
    shown = [*comparison.wanted, *(x.system.name for x in rows[-1] if x.system.group == "user")]
    models = [x for x in shown if x not in (fixed_rows.NO_LM.name, fixed_rows.ORACLE.name)]
    main = (
        order_name(settings.order) if order_name(settings.order) in shown else (models or shown)[0]
    )
    tables = [
        tabulate(own, trial.training, test, main=main, seed=settings.seed)
        for trial, own in zip(comparison.trials, rows, strict=True)
    ]
    for row in (each for each in rows[-1] if each.system.name in shown):
        for number, found in enumerate(row.hypotheses, 1):
            name = row.system.name + (f"-{number}" if len(row.hypotheses) > 1 else "")
            write_transcripts(folder / _HYPOTHESES / f"{safe_file_name(name)}.txt", found)
    if len(tables) > 1:
        flat = (figures for table in tables for figures in table)
        curve = [x for x in flat if x["group"] != "user" and x["system"] != fixed_rows.ORACLE.name]
        write_figures(folder / "curve.tsv", curve)
    record = {
        "kind": "lattices",
        "settings": plain_options(settings),
        "notes": comparison.notes + notes,
        "inputs": {**train.corpus.checksums, **test.corpus.checksums},
        IDENTITY: comparison.identity,
    }
    write_json(folder, record)
    write_figures(folder / "results.tsv", [x for x in tables[-1] if x["system"] in shown])
