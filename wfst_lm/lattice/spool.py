"""Arrays that move to unnamed temporary files once large, so that a corpus need not fit in RAM."""

import tempfile
from array import array
from collections.abc import Iterable
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.record import Arcs, Lattice

MAX_HELD_BYTES = 32 << 20
"""An array larger than this is backed by a file."""


def allocate(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """An uninitialised array, backed by a file if it is large."""
    if size * np.dtype(dtype).itemsize <= MAX_HELD_BYTES:
        return np.empty(size, dtype)
    column = _Column(dtype)
    # Writing the blocks makes a full disk an error now, and not a bus error on first touch.
    for begin in range(0, size, 1 << 20):
        column.append(np.zeros(min(1 << 20, size - begin), dtype))
    return column.finish()


class PackWriter:
    """Builds a `LatticePack` a lattice at a time, in bounded memory."""

    def __init__(self) -> None:
        self._arc_offsets = array("q", [0])
        self._node_offsets = array("q", [0])
        self._columns = [_Column(dtype) for dtype in [np.int32] * 3 + [np.float64] * 3]

    def append(self, lattice: Lattice) -> None:
        nodes = len(lattice.final_cost)
        times = np.full(nodes, np.nan) if lattice.times is None else lattice.times
        arrays = (*lattice.arcs, lattice.final_cost, times)
        for column, values in zip(self._columns, arrays, strict=True):
            column.append(values)
        self._arc_offsets.append(self._arc_offsets[-1] + len(lattice.arcs.cost))
        self._node_offsets.append(self._node_offsets[-1] + nodes)

    def finish(self) -> LatticePack:
        *arcs, final_cost, times = (column.finish() for column in self._columns)
        offsets = np.array(self._arc_offsets, np.int64), np.array(self._node_offsets, np.int64)
        return LatticePack(*offsets, Arcs(*arcs), final_cost, times)


def spooled(lattices: Iterable[Lattice]) -> LatticePack:
    writer = PackWriter()
    for lattice in lattices:
        writer.append(lattice)
    return writer.finish()


class _Column:
    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)
        self._held = bytearray()
        self._file: IO[bytes] | None = None

    def append(self, values: NDArray[Any]) -> None:
        self._held += values.astype(self._dtype, copy=False).tobytes()
        if len(self._held) > MAX_HELD_BYTES:
            self._spill()

    def _spill(self) -> None:
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="wfst-lm-")  # noqa: SIM115
            self._file.write(self._held)
            self._file.flush()
        except OSError as error:
            cause = f"{error.strerror} for the corpus's temporary files; TMPDIR moves them"
            raise OSError(error.errno, cause, tempfile.gettempdir()) from None
        self._held.clear()

    def finish(self) -> NDArray[Any]:
        if self._file is None:
            return np.frombuffer(self._held, self._dtype).copy()
        self._spill()
        with self._file as file:  # The map outlives the file object.
            # A plain, writable ndarray is the type that kernels are compiled for.
            return np.memmap(file, self._dtype, "r+").view(np.ndarray)
