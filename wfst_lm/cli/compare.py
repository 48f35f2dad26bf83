"""`wfst-lm compare`."""

from pathlib import Path
from typing import Annotated

import typer

from wfst_lm.cli.flags import Overwrite, with_option_groups
from wfst_lm.notes import note
from wfst_lm.options.compare import CompareRequests
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import ModelOptions
from wfst_lm.options.reading import InputOptions


@with_option_groups
def compare(
    train: Annotated[Path, typer.Argument(metavar="TRAIN", help="The lattices to learn from.")],
    test: Annotated[Path, typer.Argument(metavar="TEST", help="The lattices to rescore.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT", help="A new folder.")],
    test_ref: Annotated[Path, typer.Option(help="Transcripts of TEST, to score every row by.")],
    requests: CompareRequests,
    settings: ModelOptions,
    reading: InputOptions,
    execution: Execution,
    overwrite: Overwrite = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish an interrupted comparison.")
    ] = False,
) -> None:
    """Rescore TEST with learned models and with every baseline, in one table.

    The settings are those of `learn`, and apply to every learned row. --order chooses the main
    system, against which the others are tested.
    """
    from wfst_lm.evaluate.compare import compare_to_folder, prepare_comparison
    from wfst_lm.formats.files.table import read_table
    from wfst_lm.report.comparison import plain_table
    from wfst_lm.report.page import write_report
    from wfst_lm.runs.folder import ResultFolder
    from wfst_lm.tasks.progress import progress_bar
    from wfst_lm.workers import open_workers

    ResultFolder(output).require_free(overwrite=overwrite or resume)
    with open_workers(execution) as workers, progress_bar(shown=True) as update:
        comparison = prepare_comparison(train, test, test_ref, requests, settings, reading, workers)
        note(*comparison.notes)
        compare_to_folder(comparison, output, workers, update, overwrite=overwrite, resume=resume)
    page = write_report(output)
    typer.echo(plain_table(read_table(output / "results.tsv")))
    scale, bonus = comparison.test.weights[:2]
    weights = f"Acoustic scale {scale:g}, bonus {bonus:g}"
    if requests.dev:
        weights = "Each row's own scale and bonus are in results.tsv"
    typer.echo(f"\n* The main system. {weights}.\nThe results are in {output}; start with {page}")
