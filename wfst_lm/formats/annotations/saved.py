"""Annotations as JSON: how a run keeps them, and how the report saves the user's work."""

import json
from typing import Any

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.record import Annotation, Annotations, HeldWord, Utterance
from wfst_lm.formats.annotations.tiers import LATEST_SECONDS, tidy
from wfst_lm.formats.files.access import StrPath, blame, open_bytes
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import preview_lines, read_text
from wfst_lm.lattice.words import Interval

_MARK = "wfst-lm annotations"
_VERSION = 1


def is_saved(path: StrPath) -> bool:
    with open_bytes(path) as stream:
        text = "".join(preview_lines(stream.read(256)) or []).lstrip()
    return text.startswith("{") and f'"{_MARK}"' in text


def as_json(annotations: Annotations) -> dict[str, Any]:
    return {
        "format": _MARK,
        "version": _VERSION,
        "glosses": dict(annotations.glosses),
        "recordings": {name: vars(held) for name, held in annotations.recordings.items()},
        "symbols": annotations.symbols,
        "absent": {name: vars(held) for name, held in annotations.absent.items()},
    }


def write_saved(path: StrPath, annotations: Annotations) -> None:
    write_atomically(path, json.dumps(as_json(annotations), ensure_ascii=False) + "\n")


def read_saved(path: StrPath) -> Annotations:
    text = read_text(path)
    try:
        with blame(path):
            data = json.loads(text)
            if data["version"] != _VERSION:
                raise InputError("these annotations were saved by a later wfst-lm; upgrade it")
            recordings = {name: _annotation(held) for name, held in data["recordings"].items()}
            glosses = {_text(name): _text(gloss) for name, gloss in data["glosses"].items()}
            symbols = tuple(map(_text, data.get("symbols", ())))
            absent = {name: _annotation(held) for name, held in data.get("absent", {}).items()}
    except json.JSONDecodeError as error:
        raise InputError(f"the JSON is damaged ({error.msg})", path, error.lineno) from None
    except InputError:
        raise
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError("the annotations are damaged; save them again", path) from None
    return Annotations(recordings, glosses, symbols, absent)


def _annotation(held: dict[str, Any]) -> Annotation:
    return Annotation(
        tuple(Utterance(*_span(row), _text(row[2]), _text(row[3])) for row in held["utterances"]),
        tuple(HeldWord(*_span(row), _text(row[2]), bool(row[3])) for row in held["words"]),
        tuple(Interval(*_span(row), _text(row[2])) for row in held["rejected"]),
        "" + held["source"],
    )


def _span(row: list[Any]) -> tuple[float, float]:
    begin, end = row[:2]
    if not 0 <= begin <= end < LATEST_SECONDS:
        raise InputError(f"an annotation runs from {begin} to {end} s")
    return float(begin), float(end)


def _text(value: str) -> str:
    return tidy(value).encode(errors="replace").decode()
