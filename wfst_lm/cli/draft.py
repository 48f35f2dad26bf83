"""`wfst-lm draft` and `wfst-lm open`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from wfst_lm.cli.flags import with_option_groups
from wfst_lm.options.draft import DraftOptions

Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="It holds your recordings.")]


@with_option_groups
def draft(
    folder: Folder,
    options: DraftOptions,
    undo: Annotated[bool, typer.Option("--undo", help="Bring back the earlier round.")] = False,
) -> None:
    """Draft the recordings in FOLDER, or draft again with all that is new there."""
    from wfst_lm.tasks.draft import command
    from wfst_lm.tasks.draft.finding import RUN

    run = folder / RUN
    if undo:
        typer.echo(
            f"Round {command.undo(folder)} is back. The next draft takes up your edits again."
        )
    elif learned := command.draft(folder, options, typer.echo, progress=True):
        if quality := learned.quality():
            typer.echo(quality.describe())
        del learned  # The report reads the folder, and needs the room.
    else:
        typer.echo("Nothing is new since the last round.")
    if not (run / "report.html").exists():
        from wfst_lm.report.page import write_report

        write_report(run, options.jobs)
    typer.echo(
        f"The draft is in {run}. To correct it: {shlex.join(['wfst-lm', 'open', str(folder)])}"
    )


def open_folder(
    folder: Folder,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default the last one, or any free one.")
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Correct the draft of FOLDER in your browser. Each edit is saved as you make it."""
    from wfst_lm.workbench.server import Workbench

    with Workbench(folder, port) as workbench:
        typer.echo(f"Your work is at {workbench.address}")
        typer.echo("Leave this running while you work. Ctrl-C stops it.")
        if not no_browser:
            typer.launch(workbench.address)
        workbench.wait()
