"""Matrices with a row for each frame, as `.npy` or as text."""

import math
import re
import tokenize
import warnings
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading
from wfst_lm.formats.files.access import open_bytes
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.head import NUMBER_ROW, Head, has_fractions
from wfst_lm.formats.files.limits import MAX_FILE_BYTES, check_limit
from wfst_lm.formats.lattices.openfst_binary import take
from wfst_lm.lattice.record import Floats

NUMPY_MAGIC = b"\x93NUMPY"


def is_matrix(head: Head) -> bool:
    """Rows of whole numbers are not: they are text in numbered units."""
    numeric = [row for row in head.body if NUMBER_ROW.fullmatch(row)]
    is_text = has_fractions(numeric) and 2 * len(numeric) >= len(head.body)
    return is_text or head.data.startswith(NUMPY_MAGIC)


def read_matrix(path: Path, reading: Reading) -> Floats:
    with open_bytes(path) as stream:
        if stream.peek(len(NUMPY_MAGIC)).startswith(NUMPY_MAGIC):
            return as_matrix(_read_numpy(stream))
        return as_matrix(parse_rows(read_lines(path, reading.options.encoding)))


def as_matrix(values: NDArray[Any]) -> Floats:
    """A copy of shape (frames, dimensions), in double precision."""
    if values.dtype.kind not in "fiu":
        raise InputError(f"the matrix must hold real numbers, not {values.dtype}")
    if values.size == 0:
        raise InputError("the matrix is empty")
    if values.ndim == 3 and len(values) == 1:  # A batch of one, as neural networks give.
        values = values[0]
    if values.ndim != 2:
        raise InputError(f"the matrix must have the shape (frames, dimensions), not {values.shape}")
    with np.errstate(invalid="ignore", over="ignore"):
        return values.astype(np.float64, order="C")


def _read_numpy(stream: IO[bytes]) -> NDArray[Any]:
    # `np.load` would set aside all the memory that a header claims.
    try:
        with warnings.catch_warnings(action="ignore"):
            old = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(stream)
    except (ValueError, SyntaxError, TypeError, IndexError, tokenize.TokenError):
        raise InputError("the .npy header is truncated or damaged") from None
    if dtype.kind not in "fiu":
        raise InputError(f"the matrix must hold real numbers, not {dtype}")
    if len(shape) not in (2, 3) or min(shape) <= 0:
        raise InputError(f"the matrix must have the shape (frames, dimensions), not {shape}")
    size = math.prod(shape) * dtype.itemsize
    check_limit(size, MAX_FILE_BYTES, "bytes in a matrix")
    return np.frombuffer(take(stream, size), dtype).reshape(shape, order="F" if fortran else "C")


def parse_rows(lines: list[str]) -> Floats:
    rows: list[Floats] = []
    for number, line in enumerate(lines, 1):
        if not (line := line.strip()) or line.startswith("#"):
            continue
        try:
            rows.append(np.array(_split_row(line), np.float64))
        except ValueError:
            raise InputError("a frame must be a row of numbers", line=number) from None
        if len(rows[-1]) != len(rows[0]):
            cause = f"this frame has {len(rows[-1])} values and the first has {len(rows[0])}"
            raise InputError(cause, line=number)
    return np.array(rows)


def _split_row(line: str) -> list[str]:
    if "," not in line and ";" not in line:
        return line.split()
    # Commas between digits are decimal marks where something else separates the values.
    if "." not in line and re.search(r"\d[\s;]", line):
        line = line.replace(",", ".")
    return line.replace(",", " ").replace(";", " ").split()
