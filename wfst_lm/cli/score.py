"""`wfst-lm score`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from wfst_lm.notes import print_notes


def score(
    hypothesis: Annotated[Path, typer.Argument(metavar="HYP", help="The result to score.")],
    reference: Annotated[Path, typer.Argument(metavar="REF", help="The right answer.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    encoding: Annotated[
        str | None, typer.Option(help="The files' text encoding, where it cannot be told.")
    ] = None,
    tier: Annotated[str | None, typer.Option(help="The tier to read from TextGrids.")] = None,
) -> None:
    """Compare two transcript files, or two CTM files.

    Transcripts get phone error and token, aligned token, boundary and lexicon
    precision, recall and F.
    CTM files and TextGrids get frame ARI and NMI, and boundary, token and type precision,
    recall and F.
    """
    from wfst_lm.metrics.files import score_files

    figures, notes = score_files(hypothesis, reference, encoding=encoding, tier=tier)
    print_notes(notes)
    if as_json:
        typer.echo(json.dumps({name: round(value, 4) for name, value in figures.items()}))
    else:
        for name, value in figures.items():
            typer.echo(f"{name:<19} {value:.4f}")
