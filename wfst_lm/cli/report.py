"""`wfst-lm report`."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="A folder made by learn, decode, compare or spot.")
    ],
) -> None:
    """Rebuild RUN/report.html from the folder's files."""
    from wfst_lm.report.page import write_report

    typer.echo(f"Wrote {write_report(run)}")
