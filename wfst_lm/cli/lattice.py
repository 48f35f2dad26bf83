"""`wfst-lm lattice`: convert, inspect, prune and draw lattices."""

import dataclasses
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wfst_lm.cli.flags import Command, Inputs, with_option_groups
from wfst_lm.errors import InputError
from wfst_lm.formats.files.output import OutputFile, OutputFolder
from wfst_lm.notes import note
from wfst_lm.options.reading import InputOptions

if TYPE_CHECKING:
    from wfst_lm.lattice.corpus import LatticeCorpus

app = typer.Typer(
    help="Convert, inspect, prune and draw lattices.", no_args_is_help=True, rich_markup_mode=None
)

FolderPath = Annotated[Path, typer.Option("--output", "-o", help="The folder to write.")]
FilePath = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
To = Annotated[str, typer.Option(help="Such as slf, kaldi or openfst; see `wfst-lm formats`.")]
Gzip = Annotated[bool, typer.Option("--gzip", help="Compress the lattices.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files of the same name.")]


@app.command(cls=Command)
@with_option_groups
def convert(
    inputs: Inputs,
    output: FolderPath,
    to: To,
    options: InputOptions,
    gzip: Gzip = False,
    overwrite: Overwrite = False,
) -> None:
    """Write lattices in another format."""
    folder = _free_folder(output, to, overwrite)
    _write(_read(inputs, options), folder, to, gzip)


@app.command(cls=Command)
@with_option_groups
def best(
    inputs: Inputs, output: FilePath, options: InputOptions, overwrite: Overwrite = False
) -> None:
    """Write each lattice's best path, as a transcript file."""
    from wfst_lm.formats.text.transcripts import write_transcripts
    from wfst_lm.lattice.summary import best_transcripts

    (file := OutputFile(output)).require_free(overwrite=overwrite)
    paths = best_transcripts(_read(inputs, options))
    with file.drafting() as draft:
        write_transcripts(draft, paths)
    typer.echo(f"Wrote {len(paths):,} best paths to {output}")


@app.command(cls=Command)
@with_option_groups
def info(
    inputs: Inputs,
    options: InputOptions,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Check lattices, and print their size, density and alphabet."""
    from wfst_lm.formats.symbols import escape_whitespace
    from wfst_lm.lattice.summary import summarise

    corpus = _read(inputs, options)
    figures = summarise(corpus)
    if as_json:
        typer.echo(json.dumps({**figures, "alphabet": corpus.symbols}))
        return
    for name, value in figures.items():
        typer.echo(f"{name.replace('_', ' '):<20}{value:,}")
    alphabet = " ".join(map(escape_whitespace, corpus.symbols[:100]))
    typer.echo(f"{'alphabet':<20}{alphabet}{' ...' * (len(corpus.symbols) > 100)}")


@app.command(cls=Command)
@with_option_groups
def prune(
    inputs: Inputs,
    output: FolderPath,
    beam: Annotated[float, typer.Option(help="In nats, on the lattices' own unscaled costs.")],
    options: InputOptions,
    to: To = "slf",
    gzip: Gzip = False,
    overwrite: Overwrite = False,
) -> None:
    """Keep the arcs on paths within a beam of the best."""
    from wfst_lm.lattice import prune as pruning
    from wfst_lm.lattice.spool import spooled

    folder = _free_folder(output, to, overwrite)
    corpus = _read(inputs, options)
    pack = spooled(pruning.prune(lattice, beam=beam) for lattice in corpus)
    typer.echo(f"Kept {len(pack.arcs.cost):,} of {len(corpus.pack.arcs.cost):,} arcs")
    _write(dataclasses.replace(corpus, pack=pack), folder, to, gzip)


@app.command(cls=Command)
@with_option_groups
def draw(
    inputs: Inputs,
    output: Annotated[Path, typer.Option("--output", "-o", help="An .svg, .dot, .png or .pdf.")],
    options: InputOptions,
    name: Annotated[
        str | None, typer.Option("--id", help="The lattice to draw. By default the first.")
    ] = None,
    max_arcs: Annotated[int, typer.Option(min=1, help="Draw only the best so many arcs.")] = 120,
    overwrite: Overwrite = False,
) -> None:
    """Draw one lattice. PNG and PDF need Graphviz."""
    from wfst_lm.formats.lattices.picture import write_picture

    (file := OutputFile(output)).require_free(overwrite=overwrite)
    corpus = _read(inputs, options)
    name = corpus.ids[0] if name is None else name
    if name not in corpus.ids:
        raise InputError(f"no lattice has the id {name}; the first is {corpus.ids[0]}")
    with file.drafting() as draft:
        write_picture(draft, corpus[corpus.ids.index(name)], max_arcs)
    typer.echo(f"Drew {name} in {output}")


def _free_folder(output: Path, to: str, overwrite: bool) -> OutputFolder:
    """Refuse a wrong format or a folder in use before any reading is done."""
    from wfst_lm.formats.registry import lattice_writer

    lattice_writer(to)
    (folder := OutputFolder(output, "lattices")).require_free(overwrite=overwrite)
    return folder


def _read(inputs: list[Path], options: InputOptions) -> "LatticeCorpus":
    from wfst_lm.formats.corpus import read_lattices

    corpus = read_lattices(inputs, options)
    note(*corpus.notes)
    return corpus


def _write(corpus: "LatticeCorpus", folder: OutputFolder, to: str, compress: bool) -> None:
    from wfst_lm.formats.registry import lattice_writer
    from wfst_lm.formats.writing import POSTERIORS_FILE, write_lattices

    outdated = [] if corpus.posteriors else [POSTERIORS_FILE]
    with folder.drafting(inputs=corpus.checksums, outdated=outdated) as draft:
        write_lattices(corpus, draft, to, compress=compress)
    if not lattice_writer(to).keeps_times and any(each.times is not None for each in corpus):
        note(f"The format {to} has no times; slf and kaldi keep them.")
    typer.echo(f"Wrote {len(corpus):,} lattices to {folder.path}")
