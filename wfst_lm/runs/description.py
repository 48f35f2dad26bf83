"""`run.json`: what a run was given, in a versioned format."""

import dataclasses
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.lattice.corpus import Numbering
from wfst_lm.notes import notes_so_far
from wfst_lm.options.declaration import UNDECLARED, declaration_of
from wfst_lm.options.learning import Settings
from wfst_lm.runs.migrations import FORMAT, migrate_description
from wfst_lm.runs.recordings import Sound
from wfst_lm.version import __version__

FILE_NAME = "run.json"


@dataclass(frozen=True, kw_only=True)
class Description:
    kind: str
    source: str
    """What made the lattices, by its name in the registry."""
    settings: Settings
    """The values that were used, whatever a later release's defaults are."""
    defaulted: tuple[str, ...]
    """The settings that the user left unset."""
    estimates: dict[str, float]
    """What the source measured of the input."""
    reading: dict[str, Any]
    """The input options that decoding repeats."""
    inputs: dict[str, str]
    """Each file's SHA-256."""
    content: str
    """A digest of the corpus as it was read, which the input options change too."""
    recordings: dict[str, str]
    contents: dict[str, str]
    """A digest of each recording, by id."""
    speakers: dict[str, str]
    """Of the recordings whose speaker was given."""
    notes: tuple[str, ...]
    numbering: Numbering = ()
    """The symbol table that L reads, if the user had one."""
    caveat: str = ""
    """What every output says, if the spellings are only guesses."""
    version: str = __version__

    @property
    def sound(self) -> Sound:
        return Sound(self.recordings, self.contents, self.speakers)


def plain_options(options: Any) -> dict[str, Any]:
    """A dataclass of options as strict JSON, which has no infinity."""

    def plain(value: Any) -> Any:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        value = value.item() if hasattr(value, "item") else value
        if value is None or isinstance(value, str | int | float):
            return "inf" if value == math.inf else value
        return f"<{type(value).__name__}>"

    return {item.name: plain(getattr(options, item.name)) for item in dataclasses.fields(options)}


def write_record(
    folder: Path, kind: str, options: Any, inputs: Mapping[str, str], sound: Sound, **more: Any
) -> None:
    """For a result that holds no model, with the notes that have been collected."""
    content = {"kind": kind, "settings": plain_options(options), "notes": notes_so_far()}
    write_json(folder, content | {"inputs": dict(inputs), **sound._asdict(), **more})


def write_json(folder: Path, content: dict[str, Any]) -> None:
    content = {"format": FORMAT, "version": __version__, **content}
    write_atomically(folder / FILE_NAME, json.dumps(content, ensure_ascii=False, indent=1) + "\n")


def write_description(folder: Path, description: Description, *, finished: bool) -> None:
    content = vars(description) | {"settings": plain_options(description.settings)}
    write_json(folder, {"finished": finished, **content})


def read_description(folder: Path) -> tuple[Description, bool]:
    """The description, and whether the run has finished."""
    path = folder / FILE_NAME
    if not path.is_file():
        raise InputError(f"this is not a saved run: it has no {FILE_NAME}", folder)
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT:
            cause = f"it has format {content['format']}, from a newer wfst-lm; this one reads"
            raise InputError(f"{cause} up to {FORMAT}", path)
        if "finished" not in content:
            raise InputError("this folder holds results but no learned model", folder)
        content = migrate_description(content)
        values = {field.name: content[field.name] for field in dataclasses.fields(Description)}
        values["settings"] = _saved_settings(content["settings"])
        values["numbering"] = tuple(map(tuple, content["numbering"]))
        values |= {name: tuple(content[name]) for name in ("defaulted", "notes")}
        description = Description(**values)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the file is damaged ({error!r})", path) from None
    return description, content["finished"]


def _saved_settings(saved: dict[str, Any]) -> Settings:
    """An option that is newer than the run has the value that it declares for such runs."""
    values: dict[str, Any] = {}
    for field in dataclasses.fields(Settings):
        if (value := saved.get(field.name, declaration_of(field).before)) is UNDECLARED:
            raise KeyError(field.name)
        values[field.name] = math.inf if value == "inf" and field.type is float else value
    return Settings(**values)
