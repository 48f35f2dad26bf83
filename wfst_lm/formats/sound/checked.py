"""The lengths of recordings that have been decoded without a flaw, so that it is done only once."""

import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from wfst_lm.formats.files.cache import cache_folder

_FILE_NAME = "lengths-2.txt"
"""Change it whenever decoding would judge a file otherwise."""
_LINE = re.compile(rb"^([0-9a-f]{64}) (\d+\.\d+);$", re.MULTILINE)
_WORTH_KEEPING = 0.2
"""Seconds."""


def checked_length(digest: str) -> float | None:
    return _lengths(cache_folder() / _FILE_NAME).get(digest)


def keep_length(digest: str, seconds: float) -> None:
    """Commands may add lines at once, and one that is cut short is never read."""
    if seconds >= _WORTH_KEEPING:
        _lengths(path := cache_folder() / _FILE_NAME)[digest] = seconds
        with suppress(OSError):  # Without a cache, the next command is only slower.
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab") as stream:
                stream.write(f"{digest} {seconds!r};\n".encode())


@cache
def _lengths(path: Path) -> dict[str, float]:
    try:
        return {x.decode(): float(y) for x, y in _LINE.findall(path.read_bytes())}
    except OSError:
        return {}
