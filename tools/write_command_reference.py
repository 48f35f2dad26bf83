"""Write docs/commands.md from the commands' own declarations.

python tools/write_command_reference.py
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from typer.main import get_command

from wfst_lm.cli.main import app
from wfst_lm.cli.sections import in_sections

PAGE = Path(__file__).parents[1] / "docs" / "commands.md"
_GUIDES = {
    "open": "draft",
    "learn": "learning",
    "decode": "rescoring",
    "score": "rescoring",
    "compare": "rescoring",
    "export": "transducers",
    "lattice": "formats",
}
"""The pages that are not named after their commands."""
_OPENING = """# Commands and flags

`wfst-lm COMMAND --help` gives the meaning and the default of each flag, and a command's name
leads to its page. In Python, a flag is a keyword with underscores: `--burn-in 5` is `burn_in=5`.
"""
_SECTIONS = "## Groups of flags\n\n`learn` takes them all, and others take some.\n"


def reference() -> str:
    groups = in_sections(flags_of(dict(commands())["learn"]))
    table = ["| command | what it does | flags |", "|---|---|---|"]
    for name, command in commands():
        first = name.split()[0]
        arguments = [x.metavar or x.name.upper() for x in command.params if not _is_flag(x)]
        usage = f"[`{' '.join([name, *arguments])}`]({_GUIDES.get(first, first)}.md)"
        purpose = " ".join(command.help.partition("\n\n")[0].split())
        table.append(f"| {usage} | {purpose} | {', '.join(_grouped(command, groups))} |")
    sections = [f"| {title} | {', '.join(map(_name, own))} |" for title, own in groups.items()]
    return "\n".join(
        [_OPENING, *table, "", _SECTIONS, "| group | flags |", "|---|---|", *sections, ""]
    )


def commands(group: Any = None, path: str = "") -> Iterator[tuple[str, Any]]:
    for word, command in (group or get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{word} ")
        else:
            yield path + word, command


def flags_of(command: Any) -> list[Any]:
    return list(filter(_is_flag, command.params))


def _grouped(command: Any, groups: dict[str, list[Any]]) -> Iterator[str]:
    """The flags by name, or by their group if it is all there."""
    for title, own in in_sections(flags_of(command)).items():
        if (shared := {x.name for x in groups[title]}) <= {x.name for x in own}:
            yield f"*{title}*"
            own = [each for each in own if each.name not in shared]
        yield from map(_name, own)


def _is_flag(parameter: Any) -> bool:
    return parameter.param_type_name == "option"


def _name(flag: Any) -> str:
    return f"`{max(flag.opts, key=len)}`"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
