"""`wfst-lm export`."""

from pathlib import Path
from typing import Annotated

import typer

from wfst_lm.cli.flags import Overwrite


def export(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="A finished run, or a model from `phones train`.")
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="A new folder.")],
    form: Annotated[
        str | None,
        typer.Option(help="How G backs off: exact, phi or epsilon. By default exact, if it fits."),
    ] = None,
    arc_type: Annotated[str, typer.Option(help="standard, log or log64.")] = "standard",
    overwrite: Overwrite = False,
) -> None:
    """Write a model as OpenFst transducers, symbol tables and ARPA files.

    It is the last sample of the run's most probable chain.
    """
    from wfst_lm.tasks.export import export as export_files

    files = export_files(run, output, form=form, arc_type=arc_type, overwrite=overwrite)
    for name, description in files.items():
        typer.echo(f"{output / name}: {description}")
