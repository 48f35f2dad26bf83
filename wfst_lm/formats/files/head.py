"""The first bytes and lines of a file, which is what a sniffer sees."""

import re
from pathlib import Path
from typing import NamedTuple

from wfst_lm.formats.files.access import open_bytes
from wfst_lm.formats.files.decoding import preview_lines

NUMBER = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan)"
NUMBER_ROW = re.compile(rf"{NUMBER}([\s,;]+{NUMBER})*[,;]?", re.IGNORECASE)

_BYTES = 1 << 13
_ROWS = 100


class Head(NamedTuple):
    path: Path
    data: bytes
    rows: list[str]
    """The first lines that are not blank, stripped. A binary file has none."""
    is_text: bool

    @property
    def name(self) -> str:
        return plain_name(self.path)

    @property
    def body(self) -> list[str]:
        """The rows that are not comments."""
        return [row for row in self.rows if not row.startswith("#")]

    def last_rows(self) -> list[str]:
        """The file's last lines, for a format that shows itself only there."""
        if len(self.data) < _BYTES:
            return preview_lines(self.data) or []
        with open_bytes(self.path) as stream:
            if stream.seekable():
                stream.seek(-_BYTES, 2)
            tail = b""
            while block := stream.read(1 << 20):
                tail = (tail + block)[-_BYTES:]
        return (preview_lines(tail) or [])[1:]


def read_head(path: Path, encoding: str | None) -> Head:
    with open_bytes(path, limit=None) as stream:
        data = stream.read(_BYTES)
        whole = not stream.peek(1)
    if (lines := preview_lines(data, encoding)) is None:
        return Head(path, data, [], is_text=False)
    if not whole:  # The last line is cut short.
        lines = lines[:-1] if any(map(str.strip, lines[:-1])) else [lines[-1].rsplit(" ", 1)[0]]
    rows = [row for row in map(str.strip, lines) if row]
    return Head(path, data, rows[:_ROWS], is_text=bool(rows) or not whole)


def plain_name(path: Path) -> str:
    """The file's name in lower case, without `.gz`."""
    return path.name.lower().removesuffix(".gz")


def has_fractions(rows: list[str]) -> bool:
    """Whether any of these rows of numbers holds one that is not whole."""
    return any(re.search("[.eE]|,.*;", row) for row in rows)
