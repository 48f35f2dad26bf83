"""An option is one dataclass field: a keyword in Python and a flag on the command line."""

import dataclasses
import difflib
import math
import numbers
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Self, Union, get_args, get_origin

from wfst_lm.errors import InputError
from wfst_lm.notes import note

BY_INPUT: Any = None
"""The default of an option that the model fills in once it has seen the input."""
UNDECLARED: Any = object()


@dataclass(frozen=True)
class Declaration:
    description: str
    low: float | None = None
    high: float = 2**31
    needs: str | None = None
    """Another option, without which this one does nothing."""
    displaced_by: str | None = None
    """Another option, beside which this one does nothing."""
    inherited: bool = False
    """Whether a run that continues from another takes that one's value, if it is given none."""
    before: Any = UNDECLARED
    """The value for a run that was saved before the option existed."""


def option(default: Any, description: str, **declared: Any) -> Any:
    """A field with the sentence that `--help` shows, and the other parts of a `Declaration`."""
    return dataclasses.field(default=default, metadata={"": Declaration(description, **declared)})


def declaration_of(field: dataclasses.Field[Any]) -> Declaration:
    return field.metadata[""]


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


class UnknownOption(InputError, TypeError):
    """A keyword that is no option. Python's own error for that is a `TypeError`."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """A group of options, which checks each value against its declaration."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if (value := getattr(self, field.name)) is not None:
                object.__setattr__(self, field.name, _checked(field, value))

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any], others: Collection[str] = ()) -> Self:
        """`others` are the caller's own keywords, which a misspelt one may also have meant."""
        names = [field.name for field in dataclasses.fields(cls)]
        for unknown in keywords.keys() - names:
            near = difflib.get_close_matches(unknown, [*names, *others], 1)
            advice = f"; did you mean {near[0]}?" if near else ""
            raise UnknownOption(f"there is no option {unknown}{advice}")
        return cls(**keywords)

    def changed(self) -> dict[str, dataclasses.Field[Any]]:
        """The options that are not at their defaults, by name."""
        fields = dataclasses.fields(self)
        return {x.name: x for x in fields if _differs(getattr(self, x.name), x.default)}

    def filled(self, values: Mapping[str, Any]) -> Self:
        """A copy in which `values` stand in for the options that were left unset."""
        names = {field.name for field in dataclasses.fields(self)} & values.keys()
        unset = {name: values[name] for name in names if getattr(self, name) is None}
        return dataclasses.replace(self, **unset)

    def without(self, idle: Collection[str], reason: str) -> Self:
        """A copy without these options, nor any that another makes idle, and a note on each."""
        changed, reasons = self.changed(), {}
        for name, field in changed.items():
            needs, rival = declaration_of(field).needs, declaration_of(field).displaced_by
            if name in idle or (needs in changed and needs in idle):
                reasons[name] = reason
            elif needs and needs not in changed:
                reasons[name] = f"without {flag_of(needs)}"
            elif rival and rival in changed and rival not in idle:
                reasons[name] = f"with {flag_of(rival)}"
        note(*(f"{flag_of(name)} does nothing {why}" for name, why in reasons.items()))
        return dataclasses.replace(self, **{name: changed[name].default for name in reasons})


def _differs(value: Any, default: Any) -> bool:
    return value is not None if default is None else value != default


def _checked(field: dataclasses.Field[Any], value: Any) -> Any:
    """The value in its declared type, if it is of that kind and in range."""
    is_union = get_origin(field.type) in (Union, UnionType)
    kinds = [each for each in get_args(field.type) if each is not NoneType] if is_union else []
    kind, flag = kinds[0] if kinds else field.type, flag_of(field.name)
    if get_origin(kind) is Literal and value not in get_args(kind):
        raise InputError(f"{flag} must be one of {', '.join(get_args(kind))}, not {value}")
    if kind is Path and isinstance(value, str | os.PathLike):
        return Path(value)
    if kind not in (int, float):
        return value
    if not isinstance(value, numbers.Real) or (kind is int and value % 1 != 0):
        wanted = "a whole number" if kind is int else "a number"
        raise InputError(f"{flag} must be {wanted}, not {value!r}")
    value = math.floor(value) if kind is int else float(value)
    low, high = declaration_of(field).low, declaration_of(field).high
    if low is not None and not low <= value <= high:
        unbounded = high in (2**31, math.inf)
        limits = f"at least {low:g}" if unbounded else f"from {low:g} to {high:g}"
        raise InputError(f"{flag} must be {limits}, not {value}")
    return value
