"""`run.json`: what a run was given, in a versioned format."""

import dataclasses
import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.lattice.corpus import Corpus, Numbering, SpeechCorpus
from wfst_lm.models.defaults import Recipe
from wfst_lm.options.learning import Settings
from wfst_lm.version import __version__

FORMAT = 1
FILE_NAME = "run.json"


@dataclass(frozen=True, kw_only=True)
class Description:
    kind: str
    settings: Settings
    """As the user gave them."""
    recipe: Recipe
    """The values that were used, whatever a later release's defaults are."""
    inputs: dict[str, str]
    """Each file's SHA-256."""
    content: str
    """A digest of the corpus as it was read, which the input options change too."""
    recordings: dict[str, str]
    notes: tuple[str, ...]
    numbering: Numbering = ()
    """The symbol table that L reads, if the user had one."""
    version: str = __version__

    @property
    def is_speech(self) -> bool:
        return self.kind in ("audio", "features")


def recordings_of(corpus: Corpus) -> dict[str, str]:
    """The audio file of each id."""
    pairs = (
        zip(corpus.ids, corpus.recordings, strict=True) if isinstance(corpus, SpeechCorpus) else ()
    )
    return {name: str(path.resolve()) for name, path in pairs if isinstance(path, Path)}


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


def write_json(folder: Path, content: dict[str, Any]) -> None:
    content = {"format": FORMAT, "version": __version__, **content}
    write_atomically(folder / FILE_NAME, json.dumps(content, ensure_ascii=False, indent=1) + "\n")


def write_description(folder: Path, description: Description, *, finished: bool) -> None:
    given = plain_options(description.settings)
    content = {
        "version": description.version,
        "finished": finished,
        "kind": description.kind,
        "settings": given | plain_options(description.recipe),
        "defaulted": [name for name, value in given.items() if value is None],
        "notes": description.notes,
        "content": description.content,
        "inputs": description.inputs,
        "recordings": description.recordings,
        "numbering": description.numbering,
    }
    write_json(folder, content)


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
        used = content["settings"] | {"beam": float(content["settings"]["beam"])}
        given = {name: used[name] for name in used.keys() - content["defaulted"]}
        description = Description(
            kind=content["kind"],
            settings=_from_fields(Settings, given),
            recipe=_from_fields(Recipe, used),
            inputs=content["inputs"],
            content=content["content"],
            recordings=content["recordings"],
            notes=tuple(content["notes"]),
            numbering=tuple(map(tuple, content.get("numbering", ()))),
            version=content["version"],
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the file is damaged ({error!r})", path) from None
    return description, content["finished"]


def _from_fields(record: Any, values: dict[str, Any]) -> Any:
    names = {item.name for item in dataclasses.fields(record)}
    return record(**{name: values[name] for name in names & values.keys()})
