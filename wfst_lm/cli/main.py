"""The `wfst-lm` program: its commands, and how it ends on an error."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from wfst_lm.cli import lattice, phones
from wfst_lm.cli.align import align
from wfst_lm.cli.compare import compare
from wfst_lm.cli.decode import decode
from wfst_lm.cli.draft import draft, open_folder
from wfst_lm.cli.export import export
from wfst_lm.cli.flags import Command
from wfst_lm.cli.formats import formats
from wfst_lm.cli.latticelm import latticelm
from wfst_lm.cli.learn import learn
from wfst_lm.cli.report import report
from wfst_lm.cli.score import score
from wfst_lm.cli.sections import SectionedCommand
from wfst_lm.cli.spot import spot
from wfst_lm.errors import InputError
from wfst_lm.version import __version__

_OBJECTS_A_COLLECTION = 200_000
_INTERRUPTED = 130
"""The exit status that Typer gives after Ctrl-C."""

app = typer.Typer(
    help="Learn a language's words from phone lattices, unsegmented text or raw audio.",
    no_args_is_help=True,
    rich_markup_mode=None,  # Rich would triple the time that --help takes.
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command(cls=Command)(draft)
app.command("open", cls=Command)(open_folder)
app.command(cls=SectionedCommand)(learn)
app.command(cls=SectionedCommand)(decode)
app.command(cls=Command)(align)
app.command(cls=Command)(spot)
app.command(cls=Command)(score)
app.command(cls=SectionedCommand)(compare)
app.command(cls=Command)(export)
app.command(cls=Command)(report)
app.command(cls=Command)(latticelm)
app.command(cls=Command)(formats)
app.add_typer(phones.app, name="phones")
app.add_typer(lattice.app, name="lattice")


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"wfst-lm {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    _version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Holds the options that come before a command."""


def _print_anything() -> None:
    """Windows gives a file or a pipe a legacy encoding, which has no IPA."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def main() -> None:
    _print_anything()
    # A run makes millions of small objects and hardly a cycle, so searching them is mostly waste.
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)
    try:
        app(prog_name="wfst-lm")
    except SystemExit as ending:
        if ending.code != _INTERRUPTED:
            raise
        # All is in order by now, and Python would wait for any thread that is inside a kernel.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(_INTERRUPTED)
    except InputError as error:
        sys.exit(f"wfst-lm: error: {error}")
    except MemoryError as error:
        # Code that knows the file or the utterance adds it to the error as a note.
        place = "".join(f"{note}: " for note in getattr(error, "__notes__", [])[:1])
        sys.exit(f"wfst-lm: error: {place}out of memory; cut long input shorter, or lower --jobs")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"wfst-lm: error: {place}{error.strerror or error}")
