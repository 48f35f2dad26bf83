"""Deciding, once for a corpus, whether its matrices are features or a CTC model's output."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Entry, Reading, listed
from wfst_lm.formats.files.access import blame
from wfst_lm.formats.lattices.ctc import are_distributions, read_ctc
from wfst_lm.formats.lattices.ctc_columns import Columns, look_like_logits, name_columns
from wfst_lm.lattice.record import Floats

_SAMPLE_VALUES = 2_000_000
_SAMPLE_ENTRIES = 200
_MAX_FEATURE = 1e30


def interpret_matrices(entries: Iterable[Entry], reading: Reading) -> Iterator[Entry]:
    """The entries, with each matrix either checked as features or turned into a lattice."""
    entries = iter(entries)
    first = _take_sample(entries)
    sample = [(it.path, it.content) for it in first if isinstance(it.content, np.ndarray)]
    is_ctc = _decide(sample, reading) if sample else reading.options.format == "ctc"
    columns: dict[tuple[int, Path | None], Columns] = {}

    def key(path: Path | None, matrix: Floats) -> tuple[int, Path | None]:
        table = reading.tables.for_columns(path, matrix.shape[1])
        return matrix.shape[1], table.path if table else None

    def columns_of(path: Path | None, matrix: Floats) -> Columns:
        """Matrices that share a table share its decisions."""
        if (shared := key(path, matrix)) not in columns:
            alike = [other for home, other in sample if key(home, other) == shared]
            table = reading.tables.for_columns(path, matrix.shape[1])
            columns[shared] = name_columns(np.vstack(alike or [matrix]), table, reading)
        return columns[shared]

    for entry in chain(first, entries):
        if isinstance(matrix := entry.content, np.ndarray):
            try:
                with blame(entry.path or f"utterance {entry.id}"):
                    if is_ctc:
                        lattice = read_ctc(matrix, columns_of(entry.path, matrix), reading)
                        entry = entry._replace(content=lattice)
                    else:
                        _check_features(matrix)
            except InputError as error:
                entry = entry._replace(content=_placed(error, entry))
        yield entry


def _placed(error: InputError, entry: Entry) -> InputError:
    """An archive holds many matrices, so the file's name is not enough."""
    if entry.path is None and error.path == f"utterance {entry.id}":
        return InputError(error.cause)
    if error.path == entry.path and entry.id.split("/")[-1] not in str(entry.path):
        return InputError(f"matrix {entry.id}: {error.cause}")
    return error


def _take_sample(entries: Iterator[Entry]) -> list[Entry]:
    sample, values = [], 0
    for entry in entries:
        sample.append(entry)
        values += getattr(entry.content, "size", 0)
        if values >= _SAMPLE_VALUES or len(sample) >= _SAMPLE_ENTRIES:
            break
    return sample


def _decide(sample: list[tuple[Path | None, Floats]], reading: Reading) -> bool:
    """Whether the matrices are a CTC model's output."""
    if reading.options.format in ("features", "ctc"):
        is_ctc = reading.options.format == "ctc"
    else:
        path, width = sample[0][0], sample[0][1].shape[1]
        matrices = [matrix for _, matrix in sample if matrix.shape[1] == width]
        table = reading.tables.for_columns(path, width)
        is_ctc = (
            reading.options.blank is not None
            or 2 * sum(map(are_distributions, matrices)) > len(matrices)
            or (table is not None and look_like_logits(np.vstack(matrices), table.names))
        )
        if not is_ctc:
            where = listed(list(dict.fromkeys(path.parent for path in reading.files)))
            unused = f", since they do not behave like scores for {table}" if table else ""
            reading.note(
                f"Read the matrices{f' in {where}' * bool(where)} as acoustic features{unused} "
                "(--format ctc reads a CTC model's logits)."
            )
    if not is_ctc:
        reading.decide(format="features")
    return is_ctc


def _check_features(matrix: Floats) -> None:
    if len(bad := np.flatnonzero(~(np.abs(matrix) <= _MAX_FEATURE).all(axis=1))):
        raise InputError(f"frame {bad[0] + 1} holds a value that is NaN or infinite")
