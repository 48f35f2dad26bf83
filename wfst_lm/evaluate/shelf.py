"""Where a comparison keeps its finished rows and its checkpoints, so that it can resume."""

import dataclasses
import json
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from wfst_lm.errors import InputError
from wfst_lm.evaluate.rows import Row, System
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.lattice.words import Transcripts
from wfst_lm.runs.description import FILE_NAME
from wfst_lm.runs.folder import ResultFolder

IDENTITY = "comparison"
"""The entry of run.json that holds all that could change the result."""


class Shelf:
    def __init__(self, output: ResultFolder) -> None:
        self._output = output
        self.folder = output.private / "unfinished-comparison"

    def open(self, identity: Mapping[str, Any], *, resume: bool, overwrite: bool) -> bool:
        """Make it ready, and return whether the comparison has already finished.

        With both flags, a comparison that can be resumed is, and anything else is overwritten.
        """
        unfinished = (self.folder / FILE_NAME).exists()
        saved = _identity_in(self.folder if unfinished else self._output.path)
        if resume and saved == identity:
            return not unfinished
        if resume and saved and not overwrite:
            changed = ", ".join(name for name in identity if saved.get(name) != identity[name])
            raise InputError(
                f"cannot resume, since these have changed: {changed}", self._output.path
            )
        self._output.require_free(overwrite=overwrite)
        self.clear()
        write_atomically(self.folder / FILE_NAME, json.dumps({IDENTITY: identity}))
        return False

    def rows(self, key: str, make: Callable[[], list[Row]]) -> list[Row]:
        """The rows that were shelved under `key`, or else new ones."""
        path = self.folder / f"{key}.json"
        if path.exists():
            return list(map(_row_from, json.loads(path.read_bytes())))
        rows = make()
        write_atomically(path, json.dumps(list(map(dataclasses.asdict, rows))))
        return rows

    def clear(self) -> None:
        (self.folder / FILE_NAME).unlink(missing_ok=True)
        shutil.rmtree(self.folder, ignore_errors=True)


def _identity_in(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / FILE_NAME).read_bytes())[IDENTITY])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _row_from(saved: dict[str, Any]) -> Row:
    def transcripts(lines: dict[str, list[list[str]]]) -> Transcripts:
        return {name: list(map(tuple, words)) for name, words in lines.items()}

    saved |= {name: list(map(transcripts, saved[name])) for name in ("hypotheses", "best_paths")}
    return Row(System(*saved.pop("system")), **saved)
