"""`wfst-lm formats`."""

import typer


def formats() -> None:
    """List the formats that --format reads and that --to writes."""
    from wfst_lm.formats.registry import FORMATS

    for row in FORMATS:
        if uses := ", ".join(["read"] * bool(row.read) + ["written"] * bool(row.write)):
            typer.echo(f"{row.name:<22}{uses:<15}{row.description}")
