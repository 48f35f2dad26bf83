"""What commands share: flags made from dataclasses, so that each is declared once, and notes."""

import dataclasses
import functools
import inspect
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from wfst_lm.options.declaration import declaration_of, flag_of

Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Files or folders.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result.")]
Recordings = Annotated[list[Path], typer.Argument(metavar="AUDIO...", help="Files or folders.")]
Output = Annotated[Path, typer.Option("-o", "--output", metavar="OUT", help="A new folder.")]
SkipBad = Annotated[bool, typer.Option("--skip-bad", help="Skip and name unreadable recordings.")]

_WAYS_OUT = {
    **dict.fromkeys(("annotations", "examples"), "put the files in one folder, and give that"),
    **dict.fromkeys(("segmented", "transcribed", "known_words", "words"), "join the files"),
    **dict.fromkeys(
        ("word_tier", "utterance_tier", "translation_tier", "interviewer_tier", "tier", "silence"),
        "put commas between the names",
    ),
}


class Command(TyperCommand):
    """A command that refuses a repeated flag, of which Click would keep only the last value."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, order = self.make_parser(ctx).parse_args(list(args))
        for flag, count in Counter(order).items():
            if count > 1 and not (flag.multiple or getattr(flag, "is_flag", True)):
                way_out = _WAYS_OUT.get(flag.name or "", "give it once")
                ctx.fail(f"{flag.opts[-1]} is given {count} times, and takes one value; {way_out}")
        return super().parse_args(ctx, args)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Turn each dataclass parameter of `command` into one flag for each of its fields."""
    signature = inspect.signature(command)
    groups: dict[str, Any] = {
        name: parameter.annotation
        for name, parameter in signature.parameters.items()
        if dataclasses.is_dataclass(parameter.annotation)
    }

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        for name, group in groups.items():
            values = {field.name: arguments.pop(field.name) for field in dataclasses.fields(group)}
            arguments[name] = group(**values)
        command(**arguments)

    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in signature.parameters.items()
        if name not in groups
    ]
    parameters += [_flag(field) for group in groups.values() for field in dataclasses.fields(group)]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _flag(field: dataclasses.Field[Any]) -> inspect.Parameter:
    flag = typer.Option(flag_of(field.name), help=declaration_of(field).description)
    kind: Any = field.type
    return inspect.Parameter(
        field.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=field.default,
        annotation=Annotated[kind | None if field.default is None else kind, flag],
    )
