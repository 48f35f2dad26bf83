"""From a corpus to a finished run, in memory or safely in a folder."""

import hashlib
import json
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.fst.binding import load_pywrapfst
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus
from wfst_lm.models.defaults import choose_recipe, kind_of
from wfst_lm.models.knowledge import gather_knowledge
from wfst_lm.models.nested.first_words import find_first_words
from wfst_lm.models.sources import FixedSource, Material, prepare_material, restore_source
from wfst_lm.options.learning import Settings
from wfst_lm.runs import folder as run_folder
from wfst_lm.runs.description import (
    FILE_NAME,
    Description,
    read_description,
    recordings_of,
    write_description,
)
from wfst_lm.runs.run import Run, read_run, write_run
from wfst_lm.sampling.plan import Plan
from wfst_lm.sampling.records import Checkpoint, TraceRow
from wfst_lm.sampling.scheduler import run_chains
from wfst_lm.sampling.voting import ranked_samples, vote
from wfst_lm.workers import Workers

Progress = Callable[[TraceRow, int, int], None]
"""Called after each sweep of any chain, with the sweeps done and the sweeps in all."""


@dataclass(frozen=True)
class Job:
    """A run that has been checked and is ready to start."""

    corpus: Corpus
    plan: Plan
    description: Description


def prepare_job(corpus: Corpus, settings: Settings, encoding: str | None = None) -> Job:
    if not len(corpus) or (isinstance(corpus, LatticeCorpus) and not corpus.symbols):
        raise InputError("the input has no symbols to learn from")
    if settings.engine == "openfst":
        load_pywrapfst()
    recipe = choose_recipe(settings, kind_of(corpus), len(corpus))
    corpus, knowledge = gather_knowledge(corpus, settings, recipe.acoustic_scale, encoding)
    description = Description(
        kind=kind_of(corpus),
        settings=settings,
        recipe=recipe,
        inputs={**corpus.checksums, **knowledge.checksums},
        content=_digest(corpus),
        recordings=recordings_of(corpus),
        notes=(*corpus.notes, *knowledge.notes),
        numbering=corpus.numbering if isinstance(corpus, LatticeCorpus) else (),
    )
    return Job(corpus, Plan(settings, recipe, knowledge), description)


def train(job: Job, workers: Workers, progress: Progress | None = None) -> Run:
    job, material = _with_material(job, workers)
    return _finish(job, material, {}, workers, None, progress)


def train_in_folder(
    job: Job,
    folder: Path,
    workers: Workers,
    progress: Progress | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
) -> Run:
    """Learn with checkpoints. Resuming a finished run returns it, and an empty folder starts.

    With both flags, a run that can be resumed is, and anything else is overwritten.
    """
    output, unfinished = run_folder.ResultFolder(folder), folder / run_folder.UNFINISHED
    with output.locked():
        resumed = _resumable(job, output, lenient=overwrite) if resume else None
        if resumed == folder:
            return read_run(folder)
        if not resumed:
            output.require_free(overwrite=overwrite, advice="--resume or --overwrite")
        job, material = _with_material(job, workers)
        if not resumed:
            shutil.rmtree(unfinished, ignore_errors=True)
            write_description(unfinished, job.description, finished=False)
        # The trace is there to be watched, unless it would replace part of an earlier result.
        watched = output.holds_only(FILE_NAME, "trace.tsv")

        def save(checkpoints: dict[int, Checkpoint], index: int) -> None:
            run_folder.save_checkpoint(unfinished, checkpoints, index)
            if watched:
                with output.drafting() as draft:
                    write_description(draft, job.description, finished=False)
                    rows = (row for each in checkpoints.values() for row in each.trace)
                    run_folder.write_trace(draft, rows)

        run = _finish(
            job, material, run_folder.read_checkpoints(unfinished), workers, save, progress
        )
        write_run(output, run)
        (unfinished / FILE_NAME).unlink()
        shutil.rmtree(unfinished)
        return run


def _resumable(job: Job, output: run_folder.ResultFolder, *, lenient: bool) -> Path | None:
    """The folder of this job's unfinished run, or of its finished one, if there is either."""
    unfinished = output.path / run_folder.UNFINISHED
    place = unfinished if (unfinished / FILE_NAME).exists() else output.path
    if place == output.path and output.is_empty():
        return None
    try:
        saved, finished = read_description(place)
        changes = run_folder.differences(saved, job.description)
        if place == output.path and not finished and not changes:
            changes = ["its checkpoints are gone, or are those of another release"]
        if changes:
            raise InputError(f"cannot resume: {'; '.join(changes)}", output.path)
    except InputError:
        if lenient:
            return None
        raise
    return place


def _with_material(job: Job, workers: Workers) -> tuple[Job, Material]:
    """What the chains share, and the job with any notes that came of preparing it."""
    material = prepare_material(job.corpus, job.plan.settings, workers.map)
    notes = (*job.description.notes, *material.notes)
    return replace(job, description=replace(job.description, notes=notes)), material


def _finish(
    job: Job,
    material: Material,
    checkpoints: dict[int, Checkpoint],
    workers: Workers,
    save: Callable[[dict[int, Checkpoint], int], None] | None,
    progress: Progress | None,
) -> Run:
    plan, done = job.plan, {index: len(each.trace) for index, each in checkpoints.items()}

    def monitor(row: TraceRow) -> None:
        done[row.chain] = row.sweep
        if progress:
            progress(row, sum(list(done.values())), plan.recipe.chains * plan.recipe.sweeps)

    if isinstance(material, FixedSource) and len(checkpoints) < plan.recipe.chains:
        plan = replace(plan, first_words=find_first_words(material, plan.recipe, plan.knowledge))
    chains = run_chains(plan, material, checkpoints, workers, save, monitor)
    samples = ranked_samples([sample for chain in chains for sample in chain.kept])
    source = restore_source(material, plan.settings, samples[0].source)
    # Chains on speech name their units differently, so they cannot vote.
    speech = job.description.is_speech
    voters = [each for each in samples if not speech or each.chain == samples[0].chain]
    answers = vote([each.paths for each in voters], len(source.ids), keep_first=speech)
    trace = tuple(sorted(row for chain in chains for row in chain.trace))
    results = tuple(samples), tuple(answers), trace
    return Run(job.description, source.ids, source.symbols, *results, plan.knowledge.transducer)


def _digest(corpus: Corpus) -> str:
    if isinstance(corpus, LatticeCorpus):
        names = [corpus.ids, corpus.symbols]
        arrays = [corpus.pack.arc_offsets, *corpus.pack.arcs, corpus.pack.final_cost]
        arrays.append(np.nan_to_num(corpus.pack.times[corpus.pack.node_offsets[1:] - 1]))
    else:
        names = [corpus.ids, corpus.speakers, (str(corpus.frame_rate),)]
        arrays = [each for each in corpus.recordings if isinstance(each, np.ndarray)]
    digest = hashlib.sha256(json.dumps(names).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
