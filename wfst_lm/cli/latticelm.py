"""`wfst-lm latticelm`: latticelm's own flags, which have one dash."""

from pathlib import Path
from typing import Annotated

import typer

from wfst_lm.errors import InputError
from wfst_lm.notes import note


def latticelm(
    prefix: Annotated[str, typer.Option("-prefix", help="What every output's path begins with.")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="Unless -filelist is given.")
    ] = None,
    burnin: Annotated[int, typer.Option("-burnin", min=0, help="The first sweep written.")] = 20,
    annealsteps: Annotated[int, typer.Option("-annealsteps", min=0, help="Temperatures.")] = 5,
    anneallength: Annotated[int, typer.Option("-anneallength", min=1, help="Sweeps at each.")] = 3,
    samps: Annotated[int, typer.Option("-samps", min=0, help="The last sweep, from 0.")] = 100,
    samprate: Annotated[int, typer.Option("-samprate", min=1, help="Sweeps a sample.")] = 1,
    knownn: Annotated[int, typer.Option("-knownn", min=1, max=9, help="The word order.")] = 3,
    unkn: Annotated[int, typer.Option("-unkn", min=1, max=1000, help="The spelling order.")] = 3,
    prune: Annotated[float, typer.Option("-prune", min=0, help="The beam; 0 for the default.")] = 0,
    kind: Annotated[str, typer.Option("-input", help="text, or fst for binary lattices.")] = "text",
    filelist: Annotated[Path | None, typer.Option("-filelist", help="One input a line.")] = None,
    symbolfile: Annotated[
        Path | None, typer.Option("-symbolfile", help="The lattices' symbol table.")
    ] = None,
    separator: Annotated[str, typer.Option("-separator", help="Joins a word's symbols.")] = "",
    cacheinput: Annotated[
        bool, typer.Option("-cacheinput", help="Has no effect: input is read only once.")
    ] = False,
) -> None:
    """Stand in for latticelm: its flags, its input files and its output files."""
    if kind not in ("text", "fst"):
        raise InputError(f"-input must be text or fst, not {kind!r}")
    if kind == "fst" and symbolfile is None:
        raise InputError("-input fst needs -symbolfile")
    from wfst_lm.tasks.latticelm import files as layout
    from wfst_lm.tasks.latticelm.schedule import LatticelmSchedule, run_sweeps

    paths = layout.listed_files(filelist) if filelist else files or []
    corpus = layout.read_input(paths, symbolfile if kind == "fst" else None)
    if burnin > samps:
        note(f"nothing will be written, since -burnin {burnin} is past -samps {samps}")
    elif earlier := layout.set_aside(prefix):
        note(f"moved an earlier run's files to {earlier}")
    schedule = LatticelmSchedule(samps, annealsteps, anneallength)
    for sweep in run_sweeps(
        corpus, schedule, order=knownn, spelling_order=unkn, beam=prune or None
    ):
        typer.echo(
            f"Finished iteration {sweep.number} (Anneal={sweep.inverse_temperature:g}), "
            f"LM={-sweep.model.log_probability():g}, Vocabulary: w={sweep.model.vocabulary_size()}",
            err=True,
        )
        if sweep.number >= burnin and (sweep.number - burnin) % samprate == 0:
            layout.write_sample(prefix, sweep, corpus, separator)
