"""`wfst-lm export`."""

from pathlib import Path
from typing import Annotated

import typer

from wfst_lm.cli.flags import Overwrite, with_option_groups
from wfst_lm.options.dictionary import DictionaryOptions


@with_option_groups
def export(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="A finished run, or a model from `phones train`.")
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="A new folder.")],
    dictionary: DictionaryOptions,
    form: Annotated[
        str | None,
        typer.Option(help="How G backs off: exact, phi or epsilon. By default exact, if it fits."),
    ] = None,
    arc_type: Annotated[str, typer.Option(help="standard, log or log64.")] = "standard",
    overwrite: Overwrite = False,
) -> None:
    """Write a model as OpenFst transducers and ARPA files, and its words as a dictionary.

    The dictionary is a table and a LIFT file for FieldWorks, with a clip of each spoken word.
    The model is the last sample of the run's most probable chain.
    With --texts, the draft is written as running text, as subtitles or for FieldWorks.
    """
    from wfst_lm.tasks.export import export as export_files

    files = export_files(run, output, dictionary, form=form, arc_type=arc_type, overwrite=overwrite)
    for name, description in files.items():
        typer.echo(f"{output / name}: {description}")
