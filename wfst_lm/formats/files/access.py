"""Reading bytes: gzip, size limits, and errors that name their file."""

import gzip
import hashlib
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import STACKED_SUFFIXES, StrPath, safe_file_name
from wfst_lm.formats.files.limits import FREE_EXPANSION_BYTES, MAX_EXPANSION, MAX_FILE_BYTES

_GZIP_MAGIC = b"\x1f\x8b"
_SUFFIXES = re.compile(
    rf"(?<=.)(\.({STACKED_SUFFIXES}))*(\.[a-z][a-z0-9]*)??(\.gz)?$", re.IGNORECASE
)


def utterance_id(path: Path) -> str:
    """The file's name without suffixes (`a.1` from `a.1.fst.gz`) or `safe_file_name`'s escapes."""
    name = os.fsencode(path.name).decode(errors="backslashreplace")
    name = unicodedata.normalize("NFC", _SUFFIXES.sub("", name, count=1))
    ours = (safe_file_name(unquote(name), caseless=each) for each in (False, True))
    return unquote(name) if "%" in name and name in ours else name


@contextmanager
def blame(path: StrPath, line: int | None = None) -> Iterator[None]:
    """Name `path` and `line` in any `InputError` that has no place of its own."""
    try:
        yield
    except MemoryError as error:
        error.add_note(str(path))
        raise
    except InputError as error:
        if error.path is not None:
            raise
        raise InputError(error.cause, path, error.line or line) from None


@contextmanager
def open_bytes(path: StrPath, limit: int | None = MAX_FILE_BYTES) -> Iterator[io.BufferedReader]:
    """A stream of the file's content, unpacked if it is gzipped, that refuses to pass `limit`."""
    with blame(path), _open_file(Path(path)) as file:
        size = Path(path).stat().st_size
        if limit is not None and size > limit:
            raise InputError(f"the file's {size:,} bytes are over the limit of {limit:,}")
        if file.peek(2)[:2] == _GZIP_MAGIC:
            plausible = max(FREE_EXPANSION_BYTES, MAX_EXPANSION * size)
            yield io.BufferedReader(_Unpacked(file, min(plausible, limit or plausible)))
        else:
            yield file


def read_bytes(path: StrPath) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    with open_bytes(path) as stream:
        return b"".join(iter(lambda: stream.read(1 << 20), b""))


def checksum(path: StrPath) -> str:
    """The SHA-256 of the file as it is stored."""
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _open_file(path: Path) -> io.BufferedReader:
    if path.is_dir():
        raise InputError("this is a folder, where a file is needed")
    if path.exists() and not path.is_file():
        raise InputError("this is a pipe or a device; save its content to a file first")
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(str(error.strerror).lower()) from None


class _Unpacked(io.RawIOBase):
    def __init__(self, file: IO[bytes], limit: int) -> None:
        self._stream = gzip.GzipFile(fileobj=file)
        self._limit = limit

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._stream.readinto(buffer)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"the gzip data is truncated or damaged ({error})") from None
        if self._stream.tell() > self._limit:
            raise InputError(
                f"the file decompresses to over {self._limit:,} bytes, the limit for its size"
            )
        return count
