"""Write docs/commands.md from the commands' own declarations.

python tools/write_command_reference.py
"""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from typer.main import get_command

from wfst_lm.cli.main import app
from wfst_lm.cli.sections import in_sections

PAGE = Path(__file__).parents[1] / "docs" / "commands.md"
_OPENING = """# Commands and flags

This page lists what `--help` prints for each command. In Python, a flag is a keyword with
underscores: `--burn-in 5` is `burn_in=5`. A flag with no default shown is off, or is chosen from
the input.
"""


def reference() -> str:
    return "\n".join([_OPENING, *_sections(get_command(app), "wfst-lm", set())])


def _sections(command: Any, name: str, listed: set[str]) -> Iterator[str]:
    """`listed` gains the rows of flags, so that each is explained only once."""
    if subcommands := getattr(command, "commands", None):
        for word, subcommand in subcommands.items():
            yield from _sections(subcommand, f"{name} {word}", listed)
        return
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    usage = " ".join([name, *(each.metavar or each.name.upper() for each in arguments), "[FLAGS]"])
    yield f"## {name}\n\n`{usage}`\n\n{inspect.cleandoc(command.help or '')}\n"
    kinds = get_type_hints(command.callback)
    rows = {each: _row(each, kinds.get(each.name)) for each in command.params}
    known = [each for each, row in rows.items() if row in listed]
    new = [each for each in rows if each not in known]
    for title, own in ({"": new} if listed else in_sections(new)).items():
        heading = [f"### {title}", ""] * bool(title)
        table = ["| flag | meaning |", "|---|---|", *(rows[each] for each in own), ""]
        yield from ["\n".join(heading + table)] * bool(own)
    if shared := list(_shared([each for each in known if each not in arguments])):
        yield f"It also takes these, which are explained above: {', '.join(shared)}.\n"
    listed.update(rows.values())


def _shared(parameters: list[Any]) -> Iterator[str]:
    """The flags by name, or by their section if it is all there."""
    whole = in_sections(get_command(app).commands["learn"].params)
    for title, own in in_sections(parameters).items():
        if {each.name for each in own} == {each.name for each in whole[title]}:
            yield f"all of [{title}](#{title.lower().replace(' ', '-')})"
        else:
            yield from (f"`{each.opts[-1]}`" for each in own)


def _row(parameter: Any, kind: Any) -> str:
    is_argument = parameter.param_type_name == "argument"
    names = [parameter.metavar or parameter.name.upper()] if is_argument else parameter.opts
    meaning = (parameter.help or "").replace("|", "\\|").replace("<", "&lt;")
    literals = [each for each in (kind, *get_args(kind)) if get_origin(each) is Literal]
    for choices in map(get_args, literals):
        meaning += f" One of {', '.join(f'`{each}`' for each in choices)}."
    unset = parameter.default is None or parameter.default is False or parameter.default == ""
    default = f" Default: `{parameter.default}`." * (not unset)
    default = " Required." * (not is_argument) if parameter.required else default
    return f"| {', '.join(f'`{name}`' for name in names)} | {meaning}{default} |"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
