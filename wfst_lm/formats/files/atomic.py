"""Writing files so that nothing is half written or put in the wrong place."""

import hashlib
import os
import re
import uuid
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

StrPath = str | os.PathLike[str]

STACKED_SUFFIXES = "fst|lat|slf|htk|txt|ark|npy|wav"
"""Suffixes that are no part of an id, even before another suffix."""

_UNSAFE = re.compile(
    rf'[\x00-\x1f\x7f/\\:*?"<>|%]|^[.~ ]|[. ]$|\.(?=(?:{STACKED_SUFFIXES})$)', re.IGNORECASE
)
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_MAX_NAME_BYTES = 180


@contextmanager
def open_atomically(path: StrPath) -> Iterator[IO[bytes]]:
    """A stream whose content replaces `path` only once all of it is on disk."""
    path = Path(path)
    if path.exists() and not path.is_file():  # A device such as /dev/stdout must not be replaced.
        with _naming(path), path.open("wb") as stream:
            yield stream
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with _naming(path), partial.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with _naming(path):
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """A full disk's error names no file, and the temporary one would mean nothing to the user."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def write_atomically(path: StrPath, data: bytes | str) -> None:
    """Write all of `data` (text as UTF-8) or leave `path` as it was."""
    with open_atomically(path) as stream:
        stream.write(data.encode() if isinstance(data, str) else data)


def file_stems(ids: Collection[str]) -> dict[str, str]:
    """Names that stay apart on Windows and macOS too, where `A` and `a` are one file."""
    counts = Counter(name.casefold() for name in set(ids))
    return {name: safe_file_name(name, caseless=counts[name.casefold()] > 1) for name in ids}


def safe_file_name(utterance_id: str, *, caseless: bool = False) -> str:
    """A file name for an id that cannot leave its folder: risky characters are percent-encoded."""
    risky = {found.start() for found in _UNSAFE.finditer(utterance_id)}
    risky |= {at for at, x in enumerate(utterance_id) if caseless and x != x.casefold()}
    name = "".join(_encoded(x) if at in risky else x for at, x in enumerate(utterance_id)) or "%"
    if _WINDOWS_DEVICE.match(name):
        name = _encoded(name[0]) + name[1:]
    if len(name.encode()) > _MAX_NAME_BYTES:
        digest = hashlib.sha256(name.encode()).hexdigest()[:16]
        name = f"{name.encode()[: _MAX_NAME_BYTES - 20].decode(errors='ignore')}-{digest}"
    return name


def _encoded(character: str) -> str:
    return "".join(f"%{byte:02X}" for byte in character.encode())
