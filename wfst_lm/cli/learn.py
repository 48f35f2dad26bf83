"""`wfst-lm learn`."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wfst_lm.cli.flags import Inputs, Overwrite, with_option_groups
from wfst_lm.notes import note
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.options.reading import InputOptions

if TYPE_CHECKING:
    from wfst_lm.runs.run import Run

_WORDS_SHOWN = 12


@with_option_groups
def learn(
    inputs: Inputs,
    settings: Settings,
    reading: InputOptions,
    execution: Execution,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="RUN", help="The run's folder.")
    ],
    resume: Annotated[bool, typer.Option("--resume", help="Finish an interrupted run.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Learn words from lattices, unsegmented text, audio or feature matrices.

    A setting with no default shown is chosen from the input, and saved with the run.
    """
    from wfst_lm.formats.corpus import read_corpus
    from wfst_lm.report.page import write_report
    from wfst_lm.runs.folder import ResultFolder
    from wfst_lm.tasks.learn import prepare_job, repeated_reading, train_in_folder
    from wfst_lm.tasks.progress import progress_bar
    from wfst_lm.workers import open_workers

    ResultFolder(output).require_free(
        overwrite=overwrite or resume, advice="--resume or --overwrite"
    )
    try:
        with open_workers(execution) as workers, progress_bar(shown=True) as update:
            reading = reading.filled(repeated_reading(settings.continue_from))
            job = prepare_job(read_corpus(inputs, reading), settings, workers)
            note(*job.description.notes)
            run = train_in_folder(job, output, workers, update, resume=resume, overwrite=overwrite)
        summary = _summary(run)
        findings = [each for each in run.description.notes if each not in job.description.notes]
        del job, run  # The report reads the folder, and needs the room.
        write_report(output, execution.jobs)
    except (KeyboardInterrupt, OSError):
        again = shlex.join(["wfst-lm", *sys.argv[1:], *([] if resume else ["--resume"])])
        note(f"learning has stopped; to go on, run: {again}")
        raise

    typer.echo("\n".join(summary))
    note(*findings)
    typer.echo(f"The results are in {output}; start with {output / 'report.html'}")


def _summary(run: "Run") -> list[str]:
    from wfst_lm.runs.results import are_letters, lexemes_of

    lexicon = lexemes_of(run.segmentation)
    joint = (
        "" if run.description.recordings and are_letters([run.symbols], run.annotations) else " "
    )
    tokens = sum(len(entry.tokens) for entry in lexicon)
    lines = [f"Found {len(lexicon):,} words, in {tokens:,} tokens. Those that cover most:"]
    # A word that is said once shows nothing, however long it is.
    lexicon.sort(key=lambda entry: (1 - len(entry.tokens)) * len(entry.symbols))
    for entry in lexicon[:_WORDS_SHOWN]:
        lines.append(f"{len(entry.tokens):>8,}  {entry.name or joint.join(entry.symbols)}")
    return lines + ([quality.describe()] if (quality := run.quality()) else [])
