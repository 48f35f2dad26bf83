"""Moving many files as one step, which is either finished or undone."""

import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wfst_lm.formats.files.atomic import write_atomically

Move = tuple[str, str]
"""From and to, relative to a folder. Nothing is in the second place when its turn comes."""


class Journal:
    """Lists the moves before they are made, so that a later process can undo them too."""

    def __init__(self, folder: Path, path: Path) -> None:
        self._folder, self._path = folder, path

    def is_open(self) -> bool:
        return self._path.exists()

    def make(self, moves: Sequence[Move]) -> None:
        write_atomically(self._path, json.dumps(moves))
        try:
            for origin, destination in moves:
                move(self._folder / origin, self._folder / destination)
        except BaseException:
            self.undo()
            raise
        self._path.unlink()

    def undo(self) -> None:
        """It can itself be interrupted and repeated."""
        if not self.is_open():
            return
        moves = []
        with suppress(ValueError, TypeError):  # A damaged journal claims nothing.
            listed = json.loads(self._path.read_bytes())
            moves = [(a, b) for a, b in listed if stays_inside(a) and stays_inside(b)]
        for origin, destination in reversed(moves):
            if is_there(self._folder / destination) and not is_there(self._folder / origin):
                move(self._folder / destination, self._folder / origin)
            with suppress(OSError):
                for emptied in Path(destination).parents[:-1]:
                    (self._folder / emptied).rmdir()
        self._path.unlink()


def is_there(path: Path) -> bool:
    return path.exists() or path.is_symlink()


def stays_inside(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in Path(name).parts


def move(origin: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(origin, destination)
