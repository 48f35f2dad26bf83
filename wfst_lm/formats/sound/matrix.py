"""Matrices with a row for each frame, as `.npy` or as text."""

import math
import re
import tokenize
import warnings
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import open_bytes
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.limits import MAX_FILE_BYTES, check_limit
from wfst_lm.formats.lattices.openfst_binary import take
from wfst_lm.formats.registry import NUMPY_MAGIC
from wfst_lm.formats.symbols import SymbolTable
from wfst_lm.lattice.record import Floats

_MAX_FEATURE = 1e30
_TOLERANCE = 0.02
"""How far from one a row of posteriors may sum, as it does in half precision."""


def read_matrix(path: Path, encoding: str | None = None) -> Floats:
    """A matrix of shape (frames, dimensions)."""
    with open_bytes(path) as stream:
        is_numpy = stream.peek(len(NUMPY_MAGIC)).startswith(NUMPY_MAGIC)
        matrix = _read_numpy(stream) if is_numpy else _parse_rows(read_lines(path, encoding))
        if matrix.size == 0:
            raise InputError("the matrix is empty")
    return matrix


def read_features(path: Path, encoding: str | None = None) -> Floats:
    matrix = read_matrix(path, encoding)
    if len(bad := np.flatnonzero(~(np.abs(matrix) <= _MAX_FEATURE).all(axis=1))):
        raise InputError(f"frame {bad[0] + 1} holds a value that is NaN or infinite", path)
    return matrix


def matrix_format(path: Path, table: SymbolTable | None) -> str:
    """`ctc` if the rows are distributions or `table` has a name a column; otherwise `features`."""
    try:
        matrix = read_matrix(path)
    except InputError:
        return "features"
    named = table is not None and matrix.shape[1] - len(table) in (0, 1)
    return "ctc" if named or are_probabilities(matrix) or _are_logarithms(matrix) else "features"


def are_probabilities(matrix: Floats) -> bool:
    if not ((matrix >= 0) & (matrix <= 1 + _TOLERANCE)).all():
        return False
    return bool((np.abs(matrix.sum(axis=1) - 1) < _TOLERANCE).all())


def _are_logarithms(matrix: Floats) -> bool:
    return bool((matrix < _TOLERANCE).all()) and are_probabilities(np.exp(matrix))


def _read_numpy(stream: IO[bytes]) -> Floats:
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
    if len(shape) == 3 and shape[0] == 1:  # A batch of one, as neural networks give.
        shape = shape[1:]
    if len(shape) != 2 or min(shape) <= 0:
        raise InputError(f"the matrix must have the shape (frames, dimensions), not {shape}")
    size = math.prod(shape) * dtype.itemsize
    check_limit(size, MAX_FILE_BYTES, "bytes in a matrix")
    values = np.frombuffer(take(stream, size), dtype).reshape(shape, order="F" if fortran else "C")
    with np.errstate(invalid="ignore", over="ignore"):
        return values.astype(np.float64, order="C")


def _parse_rows(lines: list[str]) -> Floats:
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
