"""Unsegmented text: one utterance a line, its symbols separated by spaces or by nothing."""

from collections.abc import Iterator
from itertools import groupby, islice
from pathlib import Path

import numpy as np
import regex

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Entry, Reading
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.limits import MAX_UTTERANCE_SYMBOLS
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.record import PAUSE

_GRAPHEME = regex.compile(r"\X")
_LETTER = regex.compile(r"[\p{Lu}\p{Ll}\p{Lo}]")
_SAMPLE_LINES = 2000


def read_symbol_text(path: Path, reading: Reading, prefix: str) -> Iterator[Entry]:
    """An utterance for each line that is not blank. Its id is `prefix` and its line number."""
    lines = read_lines(path, reading.options.encoding)
    mark = reading.options.boundary_mark
    sample = _sample(lines)
    if not sample:
        raise InputError("the file is empty")
    unspaced = _is_unspaced(sample, mark)
    if unspaced:
        reading.note(f"Split {path} into characters, since it has few or no spaces.")
    else:
        _warn_of_words(sample, path, reading)

    for number, line in enumerate(lines, 1):
        if not (line := line.strip()):
            continue
        if unspaced and len(line.split(None, 1)) > 1:
            reading.note(f"Read the spaces in {path} as known word boundaries.")
        pieces = _characters(line, mark) if unspaced else line.split(None, MAX_UTTERANCE_SYMBOLS)
        symbols = tuple(islice(pieces, MAX_UTTERANCE_SYMBOLS + 1))
        if len(symbols) > MAX_UTTERANCE_SYMBOLS:
            cause = f"the utterance is over the limit of {MAX_UTTERANCE_SYMBOLS:,} symbols"
            yield Entry(f"{prefix}{number}", InputError(cause, line=number))
            continue
        is_pause = [symbol in (mark, "") for symbol in symbols]
        labels = np.where(is_pause, PAUSE, np.arange(len(symbols)))
        yield Entry(f"{prefix}{number}", linear_lattice(labels, symbols))


def _sample(lines: list[str]) -> list[list[str]]:
    """The fields of lines from all over the file, whatever blank lines lie between them."""
    filled = [line for line in map(str.strip, lines) if line]
    return [line[:2000].split() for line in filled[:: len(filled) // _SAMPLE_LINES + 1]]


def _is_unspaced(sample: list[list[str]], mark: str | None) -> bool:
    """Whether most stretches between line ends and marks are one field of several characters."""
    stretches = [
        list(fields)
        for row in sample
        for is_mark, fields in groupby(row, lambda field: field == mark)
        if not is_mark
    ]
    runs = sum(len(fields) == 1 and not _GRAPHEME.fullmatch(fields[0]) for fields in stretches)
    return runs > sum(len(fields) > 1 for fields in stretches)


def _characters(line: str, mark: str | None) -> Iterator[str]:
    """Grapheme clusters, with an empty string at each known boundary."""
    for index, stretch in enumerate((line.replace(mark, " ") if mark else line).split()):
        if index:
            yield ""
        yield from (match[0] for match in _GRAPHEME.finditer(stretch))


def _warn_of_words(sample: list[list[str]], path: Path, reading: Reading) -> None:
    fields = [field for row in sample for field in row]
    letters = {field: len(_LETTER.findall(field)) for field in set(fields)}
    long_share = sum(letters[field] > 2 for field in fields) / len(fields)
    if long_share > 0.3 or sum(count > 1 for count in letters.values()) > 300:
        reading.note(
            f"Warning: {path} seems to be split into words already, and each word is read as one "
            "symbol. To learn words from its characters, remove the spaces."
        )
    if reading.options.boundary_mark is None and 2 * sum("|" in row for row in sample) > len(
        sample
    ):
        reading.note(f"Warning: | in {path} is read as a symbol (see --boundary-mark).")
