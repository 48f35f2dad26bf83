"""`wfst-lm score`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from wfst_lm.cli.flags import with_option_groups
from wfst_lm.options.reading import TextOptions

_CONFUSIONS_SHOWN = 10


@with_option_groups
def score(
    hypothesis: Annotated[Path, typer.Argument(metavar="HYP", help="The result to score.")],
    reference: Annotated[Path, typer.Argument(metavar="REF", help="The right answer.")],
    text: TextOptions,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    given: Annotated[
        Path | None,
        typer.Option(help="The transcripts that a draft learned from, to score its new words."),
    ] = None,
    tier: Annotated[
        str | None, typer.Option(help="The tier to read from TextGrids and ELAN files.")
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="HYP2", help="Another system's result, for a paired test."),
    ] = None,
) -> None:
    """Compare two transcript files, or two time alignments.

    Transcripts get the phone error rate, its three kinds of error, the commonest confusions, and
    the accuracy of words. CTM files, TextGrids, ELAN files and ZeroSpeech's class files get frame
    ARI and NMI, the accuracy of boundaries, tokens and types, and NED and coverage.
    """
    from wfst_lm.formats.symbols import escape_whitespace
    from wfst_lm.metrics.files import score_files

    scores = score_files(hypothesis, reference, text, against=against, given=given, tier=tier)
    if as_json:
        typer.echo(json.dumps({name: round(value, 4) for name, value in scores.figures.items()}))
        return
    lines = {
        name: f"{x}" if isinstance(x, int) else f"{x:.4f}" for name, x in scores.figures.items()
    }
    for (said, heard), count in scores.confusions.most_common(_CONFUSIONS_SHOWN):
        lines[escape_whitespace(f"confusion:{said}->{heard}")] = f"{count}"
    for name, value in lines.items():
        typer.echo(f"{name:<19} {value}")
