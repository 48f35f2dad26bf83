"""Transcripts: `id<TAB>a b | c d`, one utterance a line."""

import re
from itertools import groupby

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.symbols import (
    BAR,
    escape_symbol,
    escape_whitespace,
    unescape_symbol,
    unescape_whitespace,
)
from wfst_lm.lattice.words import Spelling, Transcripts


def read_transcripts(path: StrPath, encoding: str | None = None) -> Transcripts:
    """Read transcripts. An id ends at the first tab, or in a line without one, the first space."""
    transcripts: Transcripts = {}
    first_lines: dict[str, int] = {}
    lines = read_lines(path, encoding)
    uses_tabs = any("\t" in line.strip() for line in lines)
    for number, line in enumerate(lines, 1):
        if not (row := line.strip()):
            continue
        # With nothing after it, only the trailing tab shows that an id has spaces in it.
        tabbed = "\t" in row or (uses_tabs and line.endswith("\t"))
        name, *rest = row.split("\t" if tabbed else None, 1)
        name = unescape_whitespace(name.strip())
        if name in transcripts:
            cause = f"duplicate id {name}, first seen on line {first_lines[name]}"
            raise InputError(cause, path, number)
        first_lines[name] = number
        transcripts[name] = _parse_words("".join(rest))
    if not transcripts:
        raise InputError("the file is empty", path)
    return transcripts


def write_transcripts(path: StrPath, transcripts: Transcripts) -> None:
    lines = (f"{_format_id(name)}\t{format_words(words)}\n" for name, words in transcripts.items())
    write_atomically(path, "".join(lines))


def format_words(words: list[Spelling]) -> str:
    """`a b | c d`."""
    return " | ".join(
        " ".join(escape_symbol(symbol, BAR) for symbol in word) for word in words if word
    )


def _parse_words(text: str) -> list[Spelling]:
    return [
        tuple(unescape_symbol(field, BAR) for field in fields)
        for is_bar, fields in groupby(text.split(), "|".__eq__)
        if not is_bar
    ]


def _format_id(name: str) -> str:
    """Spaces inside an id can stay, since a tab ends it."""
    return re.sub(r"(?<=.)\\u0020(?=[^|])", " ", escape_whitespace(name))
