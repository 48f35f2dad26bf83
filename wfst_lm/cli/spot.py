"""`wfst-lm spot`."""

from pathlib import Path
from typing import Annotated

import typer

from wfst_lm.cli.flags import Overwrite, with_option_groups
from wfst_lm.options.reading import InputOptions
from wfst_lm.options.spot import SpotOptions


@with_option_groups
def spot(
    audio: Annotated[list[Path], typer.Argument(metavar="AUDIO...", help="Files or folders.")],
    examples: Annotated[
        Path,
        typer.Option(
            metavar="PATH",
            help="Words marked in these recordings: an ELAN file, a TextGrid, a CTM file, "
            "the work saved from a report, or a folder of them.",
        ),
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT", help="A new folder.")],
    options: SpotOptions,
    utt2spk: Annotated[
        Path | None, typer.Option(help="Lines of `id speaker`, to normalise each speaker apart.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The encoding of examples that are not Unicode.")
    ] = None,
    skip_bad: Annotated[
        bool, typer.Option("--skip-bad", help="Skip and name unreadable recordings.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Find the other places where the words that you have marked are said."""
    from wfst_lm.report.page import write_report
    from wfst_lm.tasks.spot.command import spot_to_folder

    reading = InputOptions(utt2spk=utt2spk, encoding=encoding, skip_bad=skip_bad)
    hits, _ = spot_to_folder(audio, examples, output, options, reading, overwrite=overwrite)
    page = write_report(output)
    words = len({hit.word for hit in hits})
    typer.echo(f"{len(hits):,} hits for {words:,} word(s) are in {output / 'hits.tsv'}")
    typer.echo(f"Listen to them in {page}")
