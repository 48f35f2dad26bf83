"""Putting results where the user asked, without losing anything that is there.

Results are drafted apart, and moved into place only once all of them are on disk. Each folder keeps
a ledger of the files that we wrote, with their checksums. Only a file that still matches the ledger
is ever removed or replaced; any other file that is in the way is set aside with a note.
Nothing is deleted until the new result is whole.
"""

import itertools
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath, checksum
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.moves import Journal, is_there, move, stays_inside
from wfst_lm.notes import note

PRIVATE = ".wfst-lm"
"""The folder, inside an output, that holds its lock, its ledgers and its drafts."""
SET_ASIDE = "set-aside"
_DRAFT, _REPLACED = f"{PRIVATE}/draft", f"{PRIVATE}/replaced"
_RELEASED_LOCK = ".lock"
_NAMES_IN_A_NOTE = 5

Ledger = dict[str, list[str]]
"""For each file, the checksum that it was written with; while it is being replaced, two."""


class OutputFolder:
    """A folder of results. Commands with another `owner` treat them as the user's files."""

    def __init__(self, path: StrPath, owner: str, copies: Mapping[str, str] | None = None) -> None:
        """`copies` are the checksums, by name, of files that the caller has kept elsewhere."""
        self.path, self._copies = Path(path), copies or {}
        self.private = self.path / PRIVATE
        self._ledger = self.private / f"{owner}.json"
        self._lock = FileLock(self.private / "lock", blocking=False)
        self._journal = Journal(self.path, self.private / "moves.json")

    def recover(self) -> None:
        """Put the earlier result back, if a process died while it was replacing that."""
        if self._journal.is_open():
            with self.locked():
                pass

    def is_empty(self) -> bool:
        return self.holds_only()

    def holds_only(self, *names: str) -> bool:
        """Whether the folder holds nothing but files of ours with these names."""
        allowed = {PRIVATE, _RELEASED_LOCK, *filter(self.lists, names)}
        return not self.path.is_dir() or all(each.name in allowed for each in self.path.iterdir())

    def lists(self, name: str) -> bool:
        """Whether the ledger has this file."""
        return name in self._read_ledger()

    def names(self) -> set[str]:
        """The files that the ledger has."""
        return set(self._read_ledger())

    def changed(self, files: Iterable[Path]) -> list[Path]:
        """Those of these files in the folder that are not just as we wrote them."""
        ledger = self._read_ledger()
        sums = {file: ledger.get(file.relative_to(self.path).as_posix(), []) for file in files}
        return [file for file, own in sums.items() if not _has_checksum(file, own)]

    def require_free(self, *, overwrite: bool, advice: str = "--overwrite") -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError("this is a file, where a folder is needed", self.path)
        if not overwrite:
            self.recover()
            if not self.is_empty():
                raise _taken(self.path, advice)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The operating system lifts the lock when its process ends, however it ends."""
        self.require_free(overwrite=True)
        self.private.mkdir(parents=True, exist_ok=True)
        try:
            lock = self._lock.acquire()
        except Timeout:
            raise InputError("another process is writing to this folder", self.path) from None
        with lock:
            self._undo_replacing()
            yield

    @contextmanager
    def drafting(
        self,
        *,
        inputs: Iterable[StrPath] = (),
        replace_all: bool = False,
        outdated: Iterable[str] = (),
        last: str = "",
    ) -> Iterator[Path]:
        """Give an empty folder to write in, and move its files here if the block succeeds.

        `replace_all` also removes our earlier files that have no successor. The `inputs` of the
        command are never removed, and `outdated` names are set aside even with no successor.
        The file named `last` leaves first and arrives last, so it can vouch for the others.
        """
        with self.locked():
            self._clear_drafts()
            (draft := self.path / _DRAFT).mkdir()
            try:
                yield draft
                spared = set(map(_identity, inputs))
                self._publish(draft, spared, replace_all, set(outdated), last)
            finally:
                if not self._journal.is_open():
                    self._clear_drafts()

    def _clear_drafts(self) -> None:
        for name in (_DRAFT, _REPLACED):
            shutil.rmtree(self.path / name, ignore_errors=True)

    def _undo_replacing(self) -> None:
        if not self._journal.is_open():
            return
        self._journal.undo()
        # The user may have worked on a new file in the meantime.
        ledgers = map(self._read_ledger, self.private.glob("*.json"))
        sums = [each for ledger in ledgers for sums in ledger.values() for each in sums]
        files = (path for path in (self.path / _DRAFT).rglob("*") if path.is_file())
        shelter, known = self._new_shelter(), set(sums)
        if changed := [path for path in files if checksum(path) not in known]:
            names = [path.relative_to(self.path / _DRAFT).as_posix() for path in changed]
            for path, name in zip(changed, names, strict=True):
                move(path, shelter / name)
            _note_set_aside(names, shelter)
        note(f"{self.path}: replacing this result was interrupted, so the earlier one is back")

    def _publish(
        self, draft: Path, spared: set[object], replace_all: bool, outdated: set[str], last: str
    ) -> None:
        files = sorted(path for path in draft.rglob("*") if path.is_file())
        new = {path.relative_to(draft).as_posix(): [checksum(path)] for path in files}
        old = self._read_ledger()
        leaving = [
            name
            for name in old
            if (replace_all or name in new)
            and _has_checksum(self.path / name, self._replaceable(name, old[name], spared))
        ]
        in_the_way = {name for name in outdated if (self.path / name).exists()}
        in_the_way |= {self._obstacle(name, new[name]) for name in new.keys() - set(leaving)}
        # What is inside a folder that is set aside goes with it.
        aside = sorted(x for x in in_the_way - {""} if not _is_under(x, in_the_way))
        leaving = [x for x in leaving if x not in in_the_way and not _is_under(x, in_the_way)]
        gone, shelter = {*leaving, *aside}, self._new_shelter()
        arriving = [
            x for x in new if x in gone or _is_under(x, gone) or not is_there(self.path / x)
        ]
        # Should the process die from here on, both the old and the new files are known as ours.
        self._write_ledger(old | {name: new[name] + old.get(name, []) for name in new})
        self._journal.make(
            [(name, f"{_REPLACED}/{name}") for name in sorted(leaving, key=lambda x: x != last)]
            + [(name, f"{shelter.name}/{name}") for name in aside]
            + [(f"{_DRAFT}/{name}", name) for name in sorted(arriving, key=lambda x: x == last)]
        )
        if aside:
            _note_set_aside(aside, shelter)
        for emptied in {Path(name).parent for name in leaving} - {Path()}:
            with suppress(OSError):
                (self.path / emptied).rmdir()
        self._write_ledger(new if replace_all else old | new)

    def _replaceable(self, name: str, written: list[str], spared: set[object]) -> list[str]:
        """The checksums with which a file of ours may be removed."""
        copied = [self._copies[name]] if name in self._copies else []
        return copied if _identity(self.path / name) in spared else copied + written

    def _obstacle(self, name: str, checksums: list[str]) -> str:
        """What must leave before the file `name` can be written; empty if nothing must."""
        for parent in Path(name).parents:
            if is_there(self.path / parent) and not (self.path / parent).is_dir():
                return parent.as_posix()
        path = self.path / name
        return name if is_there(path) and not _has_checksum(path, checksums) else ""

    def _new_shelter(self) -> Path:
        return _first_unused(self.path / f"{SET_ASIDE}-{number}" for number in itertools.count(1))

    def _read_ledger(self, path: Path | None = None) -> Ledger:
        """A ledger that is missing or damaged claims nothing."""
        try:
            entries = json.loads((path or self._ledger).read_bytes()).items()
            return {name: list(sums) for name, sums in entries if stays_inside(name)}
        except (OSError, ValueError, AttributeError, TypeError):
            return {}

    def _write_ledger(self, ledger: Ledger) -> None:
        write_atomically(self._ledger, json.dumps(ledger, sort_keys=True))


class OutputFile:
    """A result that is one file. It has no ledger, so whatever it replaces is set aside."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)

    def require_free(self, *, overwrite: bool) -> None:
        if self.path.is_dir():
            raise InputError("this is a folder, where a file is needed", self.path)
        if not overwrite and self._holds_something():
            raise _taken(self.path, "--overwrite")

    @contextmanager
    def drafting(self) -> Iterator[Path]:
        """Give a path to write to, and move that file here if the block succeeds."""
        if self.path.exists() and not self.path.is_file():  # A device, such as /dev/stdout.
            yield self.path
            return
        path = self.path.resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f"{PRIVATE}-", dir=path.parent) as folder:
            yield (draft := Path(folder, self.path.name))
            if self._holds_something() and not _has_checksum(path, [checksum(draft)]):
                stems = (f"{path.stem}.{SET_ASIDE}-{number}" for number in itertools.count(1))
                move(path, shelter := _first_unused(map(path.with_stem, stems)))
                note(f"{self.path}: set aside as {shelter.name}")
            draft.replace(path)

    def _holds_something(self) -> bool:
        return self.path.is_file() and self.path.stat().st_size > 0


def _taken(path: Path, advice: str) -> InputError:
    return InputError(f"already exists; choose another output, or pass {advice}", path)


def _note_set_aside(names: list[str], shelter: Path) -> None:
    more = len(names) - _NAMES_IN_A_NOTE
    shown = ", ".join(names[:_NAMES_IN_A_NOTE]) + (f" and {more} more" if more > 0 else "")
    note(f"{shown}: set aside in {shelter}, since you may want to keep them")


def _identity(path: StrPath) -> object:
    """The same for every name of a file. Where files have no numbers, only their paths tell."""
    with suppress(OSError, ValueError):
        if (status := os.stat(path)).st_ino:  # noqa: PTH116
            return status.st_dev, status.st_ino
    return os.path.realpath(path)


def _is_under(name: str, folders: set[str]) -> bool:
    return any(parent.as_posix() in folders for parent in Path(name).parents)


def _has_checksum(path: Path, checksums: list[str]) -> bool:
    return path.is_file() and not path.is_symlink() and checksum(path) in checksums


def _first_unused(paths: Iterable[Path]) -> Path:
    return next(path for path in paths if not is_there(path))
