"""`wfst-lm spot`."""

from pathlib import Path
from typing import Annotated

import typer

from wfst_lm.cli.flags import Output, Overwrite, Recordings, SkipBad, with_option_groups
from wfst_lm.options.reading import InputOptions, TextOptions
from wfst_lm.options.spot import SpotOptions


@with_option_groups
def spot(
    audio: Recordings,
    output: Output,
    options: SpotOptions,
    text: TextOptions,
    examples: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Words that are marked or transcribed in these recordings: an ELAN file, a "
            "TextGrid, a CTM file, the work saved from a report, or a folder of them.",
        ),
    ] = None,
    utt2spk: Annotated[
        Path | None, typer.Option(help="Lines of `id speaker`, to normalise each speaker apart.")
    ] = None,
    skip_bad: SkipBad = False,
    overwrite: Overwrite = False,
) -> None:
    """Find where words are said: by examples that you have marked, or by their spelling."""
    from wfst_lm.report.page import write_report
    from wfst_lm.tasks.spot.command import spot_to_folder

    reading = InputOptions(utt2spk=utt2spk, skip_bad=skip_bad, **vars(text))
    hits, _ = spot_to_folder(audio, examples, output, options, reading, overwrite=overwrite)
    page = write_report(output, options.jobs)
    words = len({hit.word for hit in hits})
    typer.echo(f"{len(hits):,} hits for {words:,} word(s) are in {output / 'hits.tsv'}")
    typer.echo(f"Listen to them in {page}")
