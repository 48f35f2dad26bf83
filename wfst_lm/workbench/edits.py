"""A page's edits on disk. Any number of tabs and servers may add to one list."""

import json
import re
from pathlib import Path
from typing import Any

from filelock import FileLock

from wfst_lm.annotations.saved import parse_saved
from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.output import PRIVATE
from wfst_lm.tasks.draft.finding import CORRECTIONS, RUN


def edits_file(folder: Path, key: str) -> Path:
    """The file of the page that has this key."""
    if not re.fullmatch("[0-9a-f]{16,32}", key):
        raise InputError("this is not the key of a page")
    return folder / CORRECTIONS / f"{key}.json"


def read_edits(folder: Path, key: str) -> dict[str, Any]:
    """The list, and how often it has been saved."""
    if not (path := edits_file(folder, key)).exists():
        return {"saves": 0, "edits": []}
    parse_saved(text := path.read_text("utf-8"), path)
    work = json.loads(text)["work"]
    return {"saves": work["saves"], "edits": work["edits"]}


def save_edits(folder: Path, key: str, text: str) -> bool:
    """Save the page's file, unless another tab has saved since this one last read the list."""
    path = edits_file(folder, key)
    saved = parse_saved(text, path)
    if saved.stamp != key or not saved.has_edits:
        raise InputError("these are not that page's edits")
    with FileLock(folder / RUN / PRIVATE / "edits.lock"):
        if is_next := saved.saves == read_edits(folder, key)["saves"] + 1:
            write_atomically(path, text)
    return is_next
