"""Tab-separated tables whose text a spreadsheet will not run as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_text
from wfst_lm.formats.files.limits import MAX_FILE_BYTES

Rows = Sequence[Mapping[str, str]]

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d*)?(e[+-]?\d+)?", re.ASCII)


def write_table(path: StrPath, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write rows as given (None is an empty cell), with an apostrophe before formula-like text."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter="\t", lineterminator="\n")
    writer.writerow(map(_protect, header))
    writer.writerows(map(_protect, row) for row in rows)
    write_atomically(path, buffer.getvalue())


def read_table(path: StrPath) -> list[dict[str, str]]:
    """The rows of a table with a header, as `write_table` was given them."""
    csv.field_size_limit(MAX_FILE_BYTES)  # A word may be a whole utterance.
    text = read_text(path)
    reader, is_protected = csv.reader(io.StringIO(text), delimiter="\t"), "'" in text
    header = [without_protection(cell) for cell in next(reader, [])]
    rows = []
    for cells in filter(None, reader):
        if len(cells) != len(header):
            cause = f"the row has {len(cells)} cells and the header {len(header)}"
            raise InputError(cause, path, reader.line_num)
        values = map(without_protection, cells) if is_protected else cells
        rows.append(dict(zip(header, values, strict=True)))
    return rows


def _protect(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def without_protection(cell: str) -> str:
    """A cell's text, less the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
