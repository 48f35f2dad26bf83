"""Annotations as JSON: how a run keeps them, and how the report saves the user's work."""

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from wfst_lm.annotations.record import (
    Annotation,
    Annotations,
    Entry,
    Gloss,
    HeldWord,
    Respelling,
    Seen,
    Statements,
    Utterance,
)
from wfst_lm.annotations.remarks import LABELS
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.tiers import tidy
from wfst_lm.formats.files.access import StrPath, blame, open_bytes
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import preview_lines, read_text
from wfst_lm.formats.files.limits import LATEST_SECONDS
from wfst_lm.lattice.words import Interval, Region

RECORD = "annotations.json"
"""The file in which a result keeps the record."""
UNPLACED = "no token has these names, so their glosses are kept but not used"
_MARK = "wfst-lm annotations"
_VERSION = 3
_KINDS = {str(kind): kind for kind in LABELS}
_MOST_SAVES = 10**9


class Saved(NamedTuple):
    record: Annotations
    stamp: str = ""
    """Set if the file is from a page. All that one browser saves of that page has the same."""
    saves: int = 0
    """How often the page had been saved, counting this time."""
    edited: Mapping[str, Annotation] = {}
    """The recordings as the user left them on the page, where `record` is what it began with."""
    respelled: Mapping[str, str] = {}
    is_first_version: bool = False
    interviewers: Mapping[str, bool] = {}
    """What was said on the page of each speaker."""
    has_edits: bool = False
    """Whether the page kept its edits in order. Those of version 2 did not."""


def is_saved(path: StrPath) -> bool:
    with open_bytes(path) as stream:
        text = "".join(preview_lines(stream.read(256)) or []).lstrip()
    return text.startswith("{") and f'"{_MARK}"' in text


def as_json(annotations: Annotations, home: Path) -> dict[str, Any]:
    """`home` is the folder that will keep it, so that its paths can follow when that moves."""
    return {
        "format": _MARK,
        "version": _VERSION,
        "home": str(home.resolve()),
        "recordings": {name: plain(held) for name, held in annotations.recordings.items()},
        "absent": {name: plain(held) for name, held in annotations.absent.items()},
        "symbols": annotations.symbols,
        "respellings": [each._asdict() for each in annotations.respellings],
        "unplaced": dict(annotations.unplaced),
        "labels": annotations.labels,
        "graphemes": dict(annotations.graphemes),
        "interviewers": dict(annotations.interviewers),
    }


def plain(value: Any) -> Any:
    if isinstance(value, Statements | Seen):
        parts = value._asdict() if isinstance(value, Seen) else vars(value)
        return {name: plain(part) for name, part in parts.items()}
    return list(map(plain, value)) if type(value) is tuple else value


def write_saved(path: StrPath, annotations: Annotations, home: Path) -> None:
    write_atomically(path, json.dumps(as_json(annotations, home)) + "\n")


def read_saved(path: StrPath) -> Saved:
    return parse_saved(read_text(path), path)


def parse_saved(text: str, path: StrPath) -> Saved:
    """The content of a file that lies, or will lie, at `path`."""
    with blame(path), refusing_damage("the annotations are damaged; save them again"):
        try:
            data = json.loads(text)
        except json.JSONDecodeError as error:
            raise InputError(f"the JSON is damaged ({error.msg})", path, error.lineno) from None
        if data["version"] == 1:
            return Saved(_first_version(data), is_first_version=True)
        if data["version"] not in range(2, _VERSION + 1):
            raise InputError("these annotations were saved by a later wfst-lm; upgrade it")

        def moved(file: str) -> str:
            return _moved(file, data["home"], Path(path).resolve().parent)

        record = Annotations(
            {name: annotation_from(held, moved) for name, held in data["recordings"].items()},
            tuple(map(_text, data["symbols"])),
            {name: annotation_from(held, moved) for name, held in data["absent"].items()},
            tuple(
                Respelling(_texts(x["names"]), _strings(x["stamps"])) for x in data["respellings"]
            ),
            _texts(data["unplaced"]),
            tuple(map(_text, data["labels"])),
            _flags(data.get("graphemes", {})),
            _flags(data.get("interviewers", {})),
        )
        if "work" not in data:
            return Saved(record)
        work = data["work"]
        saves = range(_MOST_SAVES).index(work["saves"])
        edited = {name: annotation_from(held) for name, held in work["recordings"].items()}
        saved = Saved(record, "" + work["stamp"], saves, edited, _texts(work["respelled"]))
        interviewers = _flags(work.get("interviewers", {}))
        return saved._replace(interviewers=interviewers, has_edits="edits" in work)


@contextmanager
def refusing_damage(cause: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (AttributeError, LookupError, OverflowError, RecursionError, TypeError, ValueError):
        raise InputError(cause) from None


def annotation_from(held: dict[str, Any], moved: Callable[[str], str] = str) -> Annotation:
    return Annotation(
        **vars(_statements(held)),
        source=moved("" + held.get("source", "")),
        content="" + held.get("content", ""),
        seconds=float(held.get("seconds", 0)),
        names=_strings(held.get("names", ())),
        uses=tuple(Interval(*_span(row), _text(row[2])) for row in held.get("uses", ())),
        past=_statements(held["past"]) if "past" in held else Statements(),
        files=tuple(seen_from(file, moved) for file in held.get("files", ())),
    )


def seen_from(file: dict[str, Any], moved: Callable[[str], str] = str) -> Seen:
    tiers = tuple(name and "" + name for name in (*file["tiers"], *Seen().tiers)[:4])
    said = _statements(file["theirs"]), _statements(file["ours"])
    stamp, path, checksums = "" + file["stamp"], moved("" + file["path"]), file["checksums"]
    return Seen(*said, stamp, path, _strings(checksums), tiers)


def utterances_from(rows: list[Any]) -> tuple[Utterance, ...]:
    return tuple(Utterance(*_span(row), _text(row[2]), _text(row[3])) for row in rows)


def _statements(held: dict[str, Any]) -> Statements:
    glosses, entries = held.get("glosses", ()), held.get("entries", ())
    return Statements(
        utterances_from(held["utterances"]),
        tuple(HeldWord(*_span(row), _text(row[2]), bool(row[3])) for row in held["words"]),
        tuple(Interval(*_span(row), _text(row[2])) for row in held["rejected"]),
        tuple(Gloss(*_span(row), _text(row[2]), _text(row[3]), bool(row[4])) for row in glosses),
        tuple(Interval(*_span(row), _text(row[2])) for row in held.get("translations", ())),
        tuple(Region(*_span(x), _KINDS[x[2]], _text(x[3])) for x in held.get("marks", ())),
        tuple(Entry(*_span(x), _text(x[2]), bool(x[3]), _text(x[4])) for x in entries),
    )


def _first_version(data: dict[str, Any]) -> Annotations:
    """It had one gloss for each name, which now goes to each token with that name."""
    glosses, recordings = {x: y for x, y in _texts(data["glosses"]).items() if y}, {}
    work = {name: annotation_from(held) for name, held in data["recordings"].items()}
    untimed = glosses.keys() - {word.name for held in work.values() for word in held.words}
    for key, held in work.items():
        rows = [Gloss(*word[:3], glosses[word.name]) for word in held.words if word.name in glosses]
        for begin, end, _, text in held.utterances:
            near = (name for name in untimed if name.lower() in text.lower())
            written = {x for x in near if re.search(rf"(?i)(?<!\w){re.escape(x)}(?!\w)", text)}
            rows += [Gloss(begin, end, name, glosses[name], timed=False) for name in written]
            untimed -= written
        said = Statements(held.utterances, held.words, held.rejected, tuple(sorted(rows)))
        # It kept no note of its files, so any of them may have said any of this.
        recordings[key] = replace(held, glosses=said.glosses, files=(Seen(said, said),))
    return Annotations(recordings, unplaced={name: glosses[name] for name in sorted(untimed)})


def _moved(file: str, home: str, new_home: Path) -> str:
    """Where a file is, if it has moved or been copied together with the record."""
    try:
        beside = file and os.path.normpath(new_home / os.path.relpath(file, home))
    except ValueError:  # On another drive.
        return file
    return beside if new_home != Path(home) and Path(beside).is_file() else file


def _span(row: list[Any]) -> tuple[float, float]:
    begin, end = row[:2]
    if not 0 <= begin <= end <= LATEST_SECONDS:
        raise InputError(f"an annotation runs from {begin} to {end} s")
    return float(begin), float(end)


def _text(value: str) -> str:
    return tidy(value).encode(errors="replace").decode()


def _texts(values: dict[str, str]) -> dict[str, str]:
    return {_text(key): _text(value) for key, value in values.items()}


def _flags(values: dict[str, bool]) -> dict[str, bool]:
    return {_text(key): bool(value) for key, value in values.items() if _text(key)}


def _strings(values: list[str]) -> tuple[str, ...]:
    return tuple("" + value for value in values)
