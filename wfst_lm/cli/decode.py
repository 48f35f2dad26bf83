"""`wfst-lm decode`."""

from pathlib import Path
from typing import Annotated

import typer

from wfst_lm.cli.flags import Inputs, Overwrite, with_option_groups
from wfst_lm.options.decoding import DecodeOptions, DecodeRequests
from wfst_lm.options.execution import Execution
from wfst_lm.options.reading import InputOptions


@with_option_groups
def decode(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A finished run.")],
    inputs: Inputs,
    options: DecodeOptions,
    requests: DecodeRequests,
    reading: InputOptions,
    execution: Execution,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT", help="A new folder.")],
    overwrite: Overwrite = False,
) -> None:
    """Apply a learned model to new input, combining its samples.

    The scale and the bonus suit themselves to the run and the input, unless they are given or
    tuned with --dev.
    """
    from wfst_lm.report.page import write_report
    from wfst_lm.tasks.decode.command import decode_to_folder
    from wfst_lm.workers import open_workers

    with open_workers(execution) as workers:
        summary = decode_to_folder(
            run, inputs, output, options, requests, reading, workers, overwrite=overwrite
        )
    write_report(output, execution.jobs)
    weights, entropy = summary.weights, summary.entropy
    if summary.attempts:
        typer.echo("Tried on the development set:\n     scale   bonus   error")
    for tried, error, _ in sorted(summary.attempts):
        row = f"{tried.acoustic_scale:10.3g}{tried.insertion_bonus:8.2f}{error:8.2%}"
        typer.echo(row + "  chosen" * (tried == weights))
    typer.echo(f"Acoustic scale {weights.acoustic_scale:g}, bonus {weights.insertion_bonus:g}")
    if entropy:
        typer.echo(
            f"Entropy of the result: {entropy.best:.3f} bits a symbol by the best segmentation, "
            f"{entropy.summed:.3f} summed over all"
        )
    if summary.errors:
        before, after = summary.errors
        typer.echo(f"Phone error: {before:.1%} on the lattices' best paths, {after:.1%} now")
    typer.echo(f"The results are in {output}; start with {output / 'report.html'}")
