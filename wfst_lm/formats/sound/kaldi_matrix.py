"""Kaldi's archives of matrices: text, binary and compressed."""

import re
import struct
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Entry, Reading
from wfst_lm.formats.files.access import open_bytes
from wfst_lm.formats.files.decoding import stream_lines
from wfst_lm.formats.files.head import NUMBER, NUMBER_ROW, Head
from wfst_lm.formats.files.limits import MAX_FILE_BYTES, MAX_LINES, MAX_STREAM_BYTES, check_limit
from wfst_lm.formats.lattices.kaldi import read_key
from wfst_lm.formats.lattices.openfst_binary import take
from wfst_lm.formats.sound.matrix import as_matrix, parse_rows
from wfst_lm.formats.symbols import unescape_whitespace
from wfst_lm.lattice.record import Floats

BINARY_MATRIX = re.compile(rb"\x00B([FD]M|CM[23]?) ")
_BINARY = re.compile(rb"\s*\S+ " + BINARY_MATRIX.pattern)
_OPENING = re.compile(rf"(\S+)\s+\[((\s+{NUMBER})*(\s*\])?)", re.IGNORECASE)
_VALUES = {b"FM": "<f4", b"DM": "<f8", b"CM": "u1", b"CM2": "<u2", b"CM3": "u1"}


def is_archive(head: Head) -> bool:
    if _BINARY.match(head.data):
        return True
    opening = _OPENING.fullmatch(head.rows[0]) if head.rows else None
    if opening is None or opening[2]:
        return opening is not None and "." in opening[2]
    return all(NUMBER_ROW.fullmatch(row.removesuffix("]").strip()) for row in head.rows[1:2])


def read_archive(path: Path, reading: Reading) -> Iterator[Entry]:
    with open_bytes(path, MAX_STREAM_BYTES) as stream:
        if _BINARY.match(stream.peek(4096)):
            while key := read_key(stream):
                try:
                    values = _read_binary(stream)
                except InputError as error:
                    cause = f"matrix {key}: {error.cause}; nothing after it can be read"
                    raise InputError(cause) from None
                empty = InputError(f"matrix {key}: the matrix is empty")
                yield Entry(key, values if values.size else empty)
            return
    lines = enumerate(stream_lines(path, reading.options.encoding), 1)
    for number, line in lines:
        if not line.strip():
            continue
        if (opening := _OPENING.fullmatch(line.strip())) is None:
            raise InputError("a matrix must begin with its key and a bracket", line=number)
        key = unescape_whitespace(opening[1])
        try:
            yield Entry(key, _parse_text(opening[2], (row for _, row in lines)))
        except InputError as error:
            place = number + (error.line or 1) - 1
            yield Entry(key, InputError(f"matrix {key}: {error.cause}", line=place))


def read_matrix_here(stream: BufferedReader) -> Floats:
    """The matrix that begins where the stream stands, as a list's offset points at it."""
    if stream.peek(1)[:1] == b"\0":
        return as_matrix(_read_binary(stream))
    lines = (line.decode("latin-1") for line in iter(lambda: stream.readline(1 << 24), b""))
    before, bracket, first = next(lines, "").partition("[")
    if before.strip() or not bracket:
        raise InputError("no matrix begins at this offset")
    return _parse_text(first, lines)


def _parse_text(first: str, lines: Iterator[str]) -> Floats:
    if "]" in first and first.split() != ["]"]:
        raise InputError("this is a vector, where a matrix with a row for each frame is needed")
    rows = [first]
    while "]" not in rows[-1]:
        if (line := next(lines, None)) is None:
            raise InputError("the closing bracket is missing; is the file truncated?")
        rows.append(line)
        check_limit(len(rows), MAX_LINES, "lines")
    return as_matrix(parse_rows([*rows[:-1], rows[-1].strip().removesuffix("]")]))


def _read_binary(stream: BufferedReader) -> Floats:
    marker = take(stream, 5)
    if not marker.endswith(b" "):
        marker += take(stream, 1)
    if (found := BINARY_MATRIX.fullmatch(marker)) is None:
        raise InputError("this is not a matrix of real numbers")
    kind = found[1]
    if kind in (b"FM", b"DM"):
        rows, columns = struct.unpack("<xIxI", take(stream, 10))
        return _values(stream, _VALUES[kind], rows, columns)
    lowest, spread, rows, columns = struct.unpack("<ffII", take(stream, 16))
    if kind != b"CM":
        top = np.iinfo(_VALUES[kind]).max
        return lowest + spread * _values(stream, _VALUES[kind], rows, columns) / top
    # A column's bytes 0, 64, 192 and 255 stand for its least value, quartiles and greatest.
    marks = lowest + spread * _values(stream, "<u2", columns, 4) / 65535
    codes = _values(stream, _VALUES[kind], columns, rows)
    for column, points in zip(codes, marks, strict=True):
        column[:] = np.interp(column, (0, 64, 192, 255), points)
    return np.ascontiguousarray(codes.T)


def _values(stream: BufferedReader, dtype: str, rows: int, columns: int) -> Floats:
    size = rows * columns * np.dtype(dtype).itemsize
    check_limit(size, MAX_FILE_BYTES, "bytes in a matrix")
    return np.frombuffer(take(stream, size), dtype).reshape(rows, columns).astype(np.float64)
