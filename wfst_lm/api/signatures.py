"""Python's keywords, from the declarations that also make the command line's flags.

`help()` gets them from here, and editors and mypy from `keywords.py`, which is generated from here.
"""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from wfst_lm.options.align import AlignOptions
from wfst_lm.options.compare import CompareRequests
from wfst_lm.options.declaration import Options, declaration_of
from wfst_lm.options.decoding import DecodeOptions
from wfst_lm.options.dictionary import DictionaryOptions
from wfst_lm.options.draft import DraftOptions
from wfst_lm.options.execution import Execution
from wfst_lm.options.features import FeatureOptions
from wfst_lm.options.hmm import HmmOptions
from wfst_lm.options.learning import ModelOptions, Settings
from wfst_lm.options.phones import RecognitionOptions, RecordingOptions, TrainingOptions
from wfst_lm.options.reading import InputOptions
from wfst_lm.options.spot import SpotOptions

Function = TypeVar("Function", bound=Callable[..., Any])
Group = TypeVar("Group", bound=Options)

GROUPS: dict[str, tuple[type[Options], ...]] = {
    "ReadKeywords": (InputOptions,),
    "LearnKeywords": (Settings, InputOptions, Execution),
    "DecodeKeywords": (DecodeOptions, InputOptions, Execution),
    "DraftKeywords": (DraftOptions,),
    "ExportKeywords": (DictionaryOptions,),
    "CompareKeywords": (CompareRequests, ModelOptions, InputOptions, Execution),
    "AlignKeywords": (AlignOptions, RecordingOptions),
    "SpotKeywords": (SpotOptions, RecordingOptions),
    "TrainPhonesKeywords": (
        HmmOptions,
        TrainingOptions,
        FeatureOptions,
        RecordingOptions,
        Execution,
    ),
    "RecognizeKeywords": (RecognitionOptions, RecordingOptions, Execution),
    "ClassifyKeywords": (RecordingOptions, Execution),
}
_OBJECTS = {
    "transducer": "Fst",
    "grammar": "Fst",
    "lexicon": "Fst",
    "known_words": "KnownWords",
    "segmented": "TranscriptsLike",
    "transcribed": "TranscriptsLike",
    "train_ref": "TranscriptsLike",
    "dev": "Data",
    "dev_ref": "TranscriptsLike",
    "continue_from": "Learned",
    "run": "Learned",
    "rows": "Sequence[str]",
    "words": "KnownWords",
    "symbols": "ColumnNames",
}
"""What Python may give in place of a file."""


def fields_of(groups: Iterable[type[Options]]) -> list[dataclasses.Field[Any]]:
    return [field for group in groups for field in dataclasses.fields(group)]


def annotation_of(field: dataclasses.Field[Any]) -> str:
    """The field's type as source text, with all that Python may give for it."""
    text = field.type.__name__ if type(field.type) is type else str(field.type)
    text = re.sub(r"Optional\[(.*)\]", r"\1 | None", text.replace("typing.", ""))
    text = re.sub(r"pathlib\.(_local\.)?Path|^Path$", "StrPath", text).replace("list[", "Sequence[")
    kinds = [text.removesuffix(" | None"), _OBJECTS.get(field.name)]
    return " | ".join(filter(None, [*kinds, "None" if field.default is None else ""]))


def meaning_of(field: dataclasses.Field[Any]) -> str:
    """Its help, in which flags have become keywords."""
    description = declaration_of(field).description
    return re.sub(r"--([a-z][-a-z0-9]*)", lambda x: f"`{x[1].replace('-', '_')}`", description)


class _Source(str):
    """An annotation that a signature shows without quotes."""

    __repr__ = str.__str__


def with_keywords(groups: str) -> Callable[[Function], Function]:
    """Put each keyword in the function's signature, and in its docstring before the example."""

    def describe(function: Function) -> Function:
        signature, lines = inspect.signature(function), ["Other Parameters", "-" * 16]
        *parameters, _ = signature.parameters.values()
        for field in fields_of(GROUPS[groups]):
            kind, annotation = inspect.Parameter.KEYWORD_ONLY, _Source(annotation_of(field))
            parameters.append(
                inspect.Parameter(field.name, kind, default=field.default, annotation=annotation)
            )
            lines.append(f"{field.name} : {annotation}")
            lines += (f"    {line}" for line in textwrap.wrap(meaning_of(field), 88))
        before, heading, example = (inspect.getdoc(function) or "").partition("Examples\n")
        function.__doc__ = before + "\n".join(lines) + "\n\n" + heading + example
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return function

    return describe


class Keywords:
    """The keywords of one call, each of which must be an option or `function`'s own."""

    def __init__(self, given: Mapping[str, Any], function: Callable[..., Any]) -> None:
        known = inspect.signature(function).parameters
        Options.from_keywords({name: None for name in given if name not in known}, known)
        self.values = dict(given)

    def of(self, group: type[Group]) -> Group:
        names = {field.name for field in dataclasses.fields(group)} & self.values.keys()
        return group(**{name: self.values[name] for name in names})
