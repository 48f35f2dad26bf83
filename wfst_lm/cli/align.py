"""`wfst-lm align`."""

from pathlib import Path
from typing import Annotated

import typer

from wfst_lm.cli.flags import Output, Overwrite, Recordings, SkipBad, with_option_groups
from wfst_lm.notes import showing_notes
from wfst_lm.options.align import AlignOptions
from wfst_lm.options.reading import InputOptions, TextOptions


@with_option_groups
def align(
    audio: Recordings,
    output: Output,
    options: AlignOptions,
    text: TextOptions,
    utt2spk: Annotated[
        Path | None, typer.Option(help="Lines of `id speaker`, for the speakers in transcript.tsv.")
    ] = None,
    skip_bad: SkipBad = False,
    overwrite: Overwrite = False,
) -> None:
    """Find the times of the words and letters that you have transcribed."""
    from wfst_lm.formats.corpus import read_corpus
    from wfst_lm.report.page import write_report
    from wfst_lm.runs.folder import ResultFolder
    from wfst_lm.tasks import align as task

    folder = ResultFolder.free(output, overwrite=overwrite)
    with showing_notes():
        reading = InputOptions(utt2spk=utt2spk, skip_bad=skip_bad, **vars(text))
        aligned = task.align(corpus := read_corpus(audio, reading), options)
        task.write_aligned(folder, aligned, corpus, options)
    page, count = write_report(output, options.jobs), sum(map(len, aligned.words.values()))
    typer.echo(f"The times of {count:,} words are in {output}, as CTM, ELAN and Praat files.")
    typer.echo(f"{output / 'fit.tsv'} lists the worst-fitting sentences first; hear them in {page}")
