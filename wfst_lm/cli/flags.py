"""What commands share: flags made from dataclasses, so that each is declared once, and notes."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from wfst_lm.options.declaration import declaration_of, flag_of

Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...", help="Files or folders.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result.")]
Recordings = Annotated[list[Path], typer.Argument(metavar="AUDIO...", help="Files or folders.")]
Output = Annotated[Path, typer.Option("-o", "--output", metavar="OUT", help="A new folder.")]
Encoding = Annotated[str | None, typer.Option(help="The encoding of text that is not Unicode.")]
SkipBad = Annotated[bool, typer.Option("--skip-bad", help="Skip and name unreadable recordings.")]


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
