"""From a corpus to a finished run, in memory or safely in a folder."""

import hashlib
import json
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wfst_lm.annotations.rounds.identity import contents_of, present_ids
from wfst_lm.annotations.rounds.words import relabelled
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.fst.binding import load_pywrapfst
from wfst_lm.lattice.corpus import SPEECH_KINDS, Corpus, LatticeCorpus, kind_of
from wfst_lm.models.nested.channel import USES, ChannelPrior
from wfst_lm.models.registry import choose_family, family_of
from wfst_lm.models.supervision import Earlier, Supervision
from wfst_lm.notes import collecting_notes, note
from wfst_lm.options.learning import Settings
from wfst_lm.options.reading import REPEATED
from wfst_lm.runs import folder as run_folder
from wfst_lm.runs.description import (
    FILE_NAME,
    Description,
    read_description,
    write_description,
)
from wfst_lm.runs.edited import edited_documents
from wfst_lm.runs.known import KnownWords
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.results import as_shown
from wfst_lm.runs.run import Run, read_run, write_run
from wfst_lm.sampling.plan import Plan
from wfst_lm.sampling.protocols import Material
from wfst_lm.sampling.records import Checkpoint, Snapshot, TraceRow
from wfst_lm.sampling.scheduler import run_chains
from wfst_lm.sampling.spelling import spellings_of, transcripts_of
from wfst_lm.sampling.voting import ranked_samples
from wfst_lm.tasks.doubts import doubts_about
from wfst_lm.tasks.progress import Progress
from wfst_lm.workers import Workers, thread_map


@dataclass(frozen=True)
class Job:
    """A run that has been checked and is ready to start."""

    description: Description
    plan: Plan
    material: Material
    given: Supervision


def repeated_reading(earlier: object) -> dict[str, Any]:
    """The input options that were given to the run that another continues from, if there is one."""
    if isinstance(earlier, Path) and (earlier / FILE_NAME).is_file():
        saved = read_description(earlier)[0].reading
    else:
        saved = earlier.description.reading if isinstance(earlier, Run) else {}
    return {name: saved[name] for name in REPEATED if name in saved}


def prepare_job(corpus: Corpus, given: Settings, workers: Workers) -> Job:
    """Read what the settings name, choose the model, and make all that its chains will share."""
    if not len(corpus) or (isinstance(corpus, LatticeCorpus) and not corpus.symbols):
        raise InputError("the input has no symbols to learn from")
    if given.engine == "openfst":
        load_pywrapfst()
    given, earlier = _continued(given, corpus)
    with collecting_notes() as notes:
        note(*corpus.notes)
        family, supervision = choose_family(corpus, given, earlier, workers)
        prepared = family.source_type.prepare(corpus, family.settings, supervision, workers)
    sound = Sound.of(corpus)
    description = Description(
        kind=kind_of(corpus),
        source=family.source_type.name,
        settings=prepared.settings,
        defaulted=tuple(name for name, value in vars(family.settings).items() if value is None),
        estimates=dict(prepared.estimates),
        # The next table may be laid out otherwise.
        reading={name: value for name, value in corpus.choices.items() if name != "columns"},
        inputs={**corpus.checksums, **supervision.checksums},
        content=digest_of(corpus),
        recordings=dict(sound.recordings),
        contents=dict(sound.contents),
        speakers=dict(sound.speakers),
        notes=tuple(notes),
        numbering=prepared.numbering,
    )
    parts = replace(family, settings=prepared.settings)
    plan = Plan(prepared.settings, parts, supervision.references)
    return Job(description, plan, prepared.material, supervision)


def _continued(given: Settings, corpus: Corpus) -> tuple[Settings, Earlier | None]:
    """The run to continue from. Text and lattices need only its words, which may be edited."""
    run: object = given.continue_from
    if isinstance(run, Run):
        words: Any = transcripts_of(run.segmentation)
        given = replace(given, continue_from=words)
    if run is None or corpus.kind not in SPEECH_KINDS:
        return given, None
    if not isinstance(run, Run):
        given, run = _with_edits(given, Path(str(run))), read_run(Path(str(run)))
    saved = run.description
    ids = present_ids({name: saved.contents.get(name, "") for name in run.ids}, contents_of(corpus))
    parts = tuple(ids[name] for name in run.ids), run.symbols, run.samples[0], run.annotations
    return given, Earlier(saved.source, saved.settings, saved.defaulted, *parts, run.known.listed)


def _with_edits(given: Settings, run: Path) -> Settings:
    """The settings, with the run's own ELAN files and TextGrids that were edited as annotations."""
    if not (edited := edited_documents(run)):
        return given
    can_hold = given.speech_model in (None, "letters", "templates") and not given.recognizer
    if not (can_hold and given.word_model == "nested"):
        note(f"this model takes no annotations, so these edits are not used: {listed(edited)}")
        return given
    own: Any = given.annotations or ()
    files: Any = (*([own] if isinstance(own, Path) else own), *edited)
    return replace(given, annotations=files)


def train_in_folder(
    job: Job,
    folder: Path,
    workers: Workers,
    progress: Progress | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    copies: Mapping[str, str] | None = None,
) -> Run:
    """Learn with checkpoints. Resuming a finished run returns it, and an empty folder starts.

    With both flags, a run that can be resumed is, and anything else is overwritten.
    `copies` are the checksums of the folder's files that the caller has kept elsewhere, by name.
    """
    output, unfinished = run_folder.ResultFolder(folder, copies), folder / run_folder.UNFINISHED
    with output.locked():
        resumed = _resumable(job, output, lenient=overwrite) if resume else None
        if resumed == folder:
            return read_run(folder)
        if not resumed:
            output.require_free(overwrite=overwrite, advice="--resume or --overwrite")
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

        run = train(job, workers, progress, run_folder.read_checkpoints(unfinished), save)
        write_run(output, run, unfinished)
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


def train(
    job: Job,
    workers: Workers,
    progress: Progress | None = None,
    checkpoints: Mapping[int, Checkpoint] | None = None,
    save: Callable[[dict[int, Checkpoint], int], None] | None = None,
) -> Run:
    """Finish every chain, and combine their samples."""
    plan, checkpoints = job.plan, dict(checkpoints or {})
    done = {index: len(each.trace) for index, each in checkpoints.items()}

    def monitor(row: TraceRow) -> None:
        done[row.chain] = row.sweep
        if progress:
            progress(row, sum(list(done.values())), plan.schedule.chains * plan.schedule.sweeps)

    chains = run_chains(plan, job.material, checkpoints, workers, save, monitor)
    samples = ranked_samples([sample for chain in chains for sample in chain.kept])
    trace = sorted(row for chain in chains for row in chain.trace)
    return run_of(job, tuple(samples), tuple(trace), workers.threads)


def run_of(
    job: Job, samples: tuple[Snapshot, ...], trace: tuple[TraceRow, ...], threads: int
) -> Run:
    """The finished run whose answer these samples vote on. They are ranked, the best first."""
    description, transducer = job.description, job.given.transducer
    family = family_of(description.settings, description.source)
    source = family.restored_source(job.material, samples[0].source)
    with collecting_notes() as findings, thread_map(threads) as on_threads:
        results = source.ids, source.symbols, samples, tuple(source.answers(samples, on_threads))
    if transducer and description.settings.learn_transducer:
        transducer = ChannelPrior.of(transducer).learned([each.source[USES] for each in samples])
    known = KnownWords.of(job.given, source.symbols)
    run = Run(
        description, *results, trace, transducer, job.given.annotations, known, job.given.vocabulary
    )
    if (quality := run.quality()) and quality.warning():
        findings.append(f"warning: {quality.warning()}")
    if any(held.rejected for held in run.annotations.recordings.values()):
        words, names = as_shown(run.segmentation, run.annotations)[0], run.word_names().values()
        run = replace(run, annotations=relabelled(run.annotations, words, names))
    found = spellings_of(run.answer.steps, run.symbols)
    notes = (*description.notes, *findings, *doubts_about(found))
    if caveat := run.source_type.caveat(run.learned):
        notes += (caveat,)
    return replace(run, description=replace(description, notes=notes, caveat=caveat))


def digest_of(corpus: Corpus) -> str:
    """A SHA-256 of the corpus as it was read."""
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
