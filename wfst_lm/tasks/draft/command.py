"""One round of work on a project's folder: take up whatever is new, and draft again in place."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import checksum, utterance_id
from wfst_lm.formats.files.decoding import read_text
from wfst_lm.notes import note
from wfst_lm.options.draft import DraftOptions
from wfst_lm.runs.edited import edited_documents
from wfst_lm.tasks.draft.finding import RUN, Project, find_project
from wfst_lm.tasks.draft.history import (
    Round,
    bring_back,
    claim,
    drafting,
    keep_round,
    read_round,
    write_round,
)

if TYPE_CHECKING:
    from wfst_lm.runs.run import Run

_REPEATED = ("utterance_tier", "word_tier", "translation_tier")
"""These hold for files that come later too. The run itself remembers the other options."""


def draft(
    folder: Path, options: DraftOptions, say: Callable[[str], None], *, progress: bool
) -> "Run | None":
    """The new run, or None if nothing is new. `say` is told what was found."""
    project, run = find_project(folder), folder / RUN
    claim(run)
    with drafting(run):
        last, files = read_round(run), _fingerprints(project)
        given = {name: getattr(options, name) for name in options.changed() if name != "jobs"}
        new = [name for name in files if files[name] != last.files.get(name)]
        gone = [x for x in last.files if x not in files and not x.startswith(f"{RUN}/")]
        if not (new or gone) and given.items() <= last.options.items():
            return None
        for line in project.describe():
            say(line)
        for what, names in {"new or changed": new, "gone": gone}.items():
            if names and last.number:
                say(f"{what} since round {last.number}: {listed(names)}")
        repeated = {name: last.options[name] for name in _REPEATED if name in last.options}
        learned = _learn(project, repeated | given, options.jobs, progress)
        write_round(run, Round(last.number + 1, files, {**last.options, **given}))
        return learned


def undo(folder: Path) -> int:
    """Bring back the round before the latest, and return its number."""
    if not (run := folder / RUN).joinpath("run.json").exists():
        raise InputError("there is no earlier round to bring back", folder)
    claim(run)
    with drafting(run):
        bring_back(run)
        return read_round(run).number


def _fingerprints(project: Project) -> dict[str, str]:
    """Hours of sound take too long to read, so a recording goes by its size and its date."""
    sounds = {file: file.stat() for file in project.recordings}
    prints = {file: f"{each.st_size} {each.st_mtime_ns}" for file, each in sounds.items()}
    return {project.name(file): prints.get(file) or checksum(file) for file in project.files}


def _learn(project: Project, options: dict[str, Any], jobs: int | None, progress: bool) -> "Run":
    # With nothing new, the answer should not wait for these.
    from wfst_lm.formats.corpus import read_corpus
    from wfst_lm.options.execution import Execution
    from wfst_lm.options.learning import Settings
    from wfst_lm.options.reading import InputOptions
    from wfst_lm.runs.description import read_description
    from wfst_lm.runs.folder import ResultFolder
    from wfst_lm.tasks.learn import prepare_job, repeated_reading, train_in_folder
    from wfst_lm.tasks.progress import progress_bar
    from wfst_lm.workers import open_workers

    run = project.folder / RUN
    ResultFolder(run).recover()
    is_later = (run / "run.json").exists() and read_description(run)[1]
    given: dict[str, Any] = {
        "continue_from": run if is_later else None,
        "annotations": tuple(project.annotations) or None,
        "segmented": _transcripts(project),
        "known_words": next(iter(project.dictionary), None),
        "orthography": next(iter(project.orthography), None),
    }
    settings = Settings(**given, **options)
    with open_workers(Execution(jobs=jobs)) as workers, progress_bar(shown=progress) as update:
        reading = InputOptions().filled(repeated_reading(settings.continue_from))
        job = prepare_job(read_corpus(project.recordings, reading), settings, workers)
        note(*job.description.notes)
        copies = keep_round(run) if is_later else {}
        # What was saved after it was read must stay in sight, for the next round to find.
        unread = set(edited_documents(run))
        unread -= {Path(x) for x, y in job.description.inputs.items() if y in copies.values()}
        copies = {name: digest for name, digest in copies.items() if run / name not in unread}
        learned = train_in_folder(
            job, run, workers, update, resume=True, overwrite=True, copies=copies
        )
    note(*(each for each in learned.description.notes if each not in job.description.notes))
    return learned


def _transcripts(project: Project) -> Path | dict[str, str] | None:
    ids = set(map(utterance_id, project.recordings))
    if not any(utterance_id(file) in ids for file in project.transcripts):
        return next(iter(project.transcripts), None)
    texts = {utterance_id(file): " ".join(read_text(file).split()) for file in project.transcripts}
    if len(texts) < len(project.transcripts) or len(ids) < len(project.recordings):
        cause = "some recordings or transcripts share a name, so they cannot be paired"
        raise InputError(f"{cause}; rename them, or put the transcripts in a table", project.folder)
    return texts
