"""What a project's run remembers of its rounds, and the copies from which one is brought back."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from wfst_lm.annotations.saved import refusing_damage
from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import blame, checksum
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.output import PRIVATE, OutputFolder
from wfst_lm.runs.edited import edited_documents

_STATE, _LEDGER = f"{PRIVATE}/round.json", f"{PRIVATE}/results.json"
_KEPT, _UNDONE = f"{PRIVATE}/rounds", f"{PRIVATE}/undone"
_VERSION = 1
_LOCK_SECONDS = 1
"""A page that asks whether a round is under way holds the lock for a moment."""


class Round(NamedTuple):
    number: int = 0
    files: Mapping[str, str] = {}
    """A fingerprint of each file that it was given, by its name in the project."""
    options: Mapping[str, Any] = {}


def read_round(run: Path) -> Round:
    if not ((path := run / _STATE).exists() and (run / "run.json").exists()):
        return Round()
    with blame(path), refusing_damage("the file is damaged; delete it, and draft again"):
        saved = json.loads(path.read_bytes())
        if saved["version"] != _VERSION:
            raise InputError("this was saved by a later wfst-lm; upgrade it")
        return Round(int(saved["number"]), dict(saved["files"]), dict(saved["options"]))


def write_round(run: Path, done: Round) -> None:
    write_atomically(run / _STATE, json.dumps({"version": _VERSION, **done._asdict()}) + "\n")


def claim(run: Path) -> None:
    """Make the run's folder, unless the user has something else of that name."""
    is_ours = (run / PRIVATE).is_dir() or (run / "run.json").exists()
    if run.exists() and not (is_ours or (run.is_dir() and not any(run.iterdir()))):
        raise InputError("the results go here, but this is something else; rename it", run)
    (run / PRIVATE).mkdir(parents=True, exist_ok=True)


@contextmanager
def drafting(run: Path, wait: float = _LOCK_SECONDS) -> Iterator[None]:
    """Hold the lock that allows one round at a time."""
    try:
        lock = FileLock(run / PRIVATE / "round.lock", wait).acquire()
    except Timeout:
        raise InputError("a round is already under way here", run.parent) from None
    with lock:
        yield


def is_drafting(run: Path) -> bool:
    try:
        with drafting(run, wait=0.1):
            return False
    except InputError:
        return True


def keep_round(run: Path) -> dict[str, str]:
    """Copy the run, and return the checksums of the copies that may now be replaced, by name."""
    kept = _numbered(run / _KEPT)
    # A round that failed has left a copy of this same run.
    is_again = kept and _is_same_round(kept[-1], run)
    return _copy(run, kept[-1] if is_again else _next_in(run / _KEPT))


def bring_back(run: Path) -> None:
    """Put the round before this one in its place. This one is kept, and so is every edit."""
    earlier = [each for each in _numbered(run / _KEPT) if not _is_same_round(each, run)]
    if not earlier:
        raise InputError("there is no earlier round to bring back", run.parent)
    edited = {file.relative_to(run).as_posix() for file in edited_documents(run)}
    copies = _copy(run, _next_in(run / _UNDONE))
    output = OutputFolder(run, "results", {x: y for x, y in copies.items() if x not in edited})
    with output.drafting(replace_all=True, last="run.json") as draft:
        shutil.copytree(earlier[-1], draft, ignore=lambda *_: [PRIVATE], dirs_exist_ok=True)
    # With its own ledger, the files that were edited in that round count as edited again.
    for name in (_LEDGER, _STATE):
        if (earlier[-1] / name).exists():
            write_atomically(run / name, (earlier[-1] / name).read_bytes())
    for each in _numbered(run / _KEPT)[len(earlier) - 1 :]:
        shutil.rmtree(each)


def _copy(run: Path, copy: Path) -> dict[str, str]:
    """The report is left out, since it is large and can be made again. `run.json` comes last."""
    ours = OutputFolder(run, "results").names() - {"report.html", "run.json"}
    names = [name for name in (*ours, _LEDGER, _STATE, "run.json") if (run / name).is_file()]
    for name in names:
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(run / name, copy / name)
    return {name: checksum(copy / name) for name in names}


def _is_same_round(copy: Path, run: Path) -> bool:
    return checksum(copy / "run.json") == checksum(run / "run.json")


def _numbered(folder: Path) -> list[Path]:
    """The whole copies, the oldest first."""
    copies = (each.parent for each in folder.glob("*/run.json") if each.parent.name.isdecimal())
    return sorted(copies, key=lambda copy: int(copy.name))


def _next_in(folder: Path) -> Path:
    return folder / str(1 + max((int(copy.name) for copy in _numbered(folder)), default=0))
