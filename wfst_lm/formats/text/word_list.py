"""Word lists: one word a line, with an optional count."""

import re
from collections.abc import Collection

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath, blame
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.table import read_table
from wfst_lm.formats.lattices.arc_lines import is_real
from wfst_lm.formats.symbols import BAR, unescape_symbol
from wfst_lm.formats.text.splitting import spell
from wfst_lm.lattice.words import Spelling

MAX_COUNT = 1_000_000_000

_HEADER = re.compile(r'"?word"?[\s,;]+"?count\b', re.IGNORECASE)
_QUOTED_CELLS = re.compile(r'"((?:[^"]|"")++)"(?:[\t,;]"?([^"]*)"?)?')
_LAST_NUMBER = re.compile(r"(.+)[\s,;]([-+]?\d[\d.eE+]*)")


def read_word_list(
    path: StrPath, symbols: Collection[str], encoding: str | None = None
) -> dict[Spelling, int]:
    """Each word's count, 1 by default. A run's `lexicon.tsv` is a word list too.

    A word's symbols are separated by spaces, or written together and told apart by `symbols`.
    Words may hold symbols outside `symbols`: the caller decides what becomes of those.
    """
    lines, alphabet = read_lines(path, encoding), frozenset(symbols)
    if lines and lines[0].startswith("word\tcount\tlength"):
        lines = ["", *(f"{row['word']}\t{row['count']}" for row in read_table(path))]
    elif lines and _HEADER.match(lines[0]):
        lines[0] = ""

    counts: dict[Spelling, int] = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        text, count = _split_off_count(line, alphabet)
        if word := split_word(text, alphabet):
            with blame(path, number):
                counts[word] = counts.get(word, 0) + _parse_count(count)
    if not counts:
        raise InputError("the word list is empty", path)
    return counts


def split_word(text: str, symbols: frozenset[str]) -> Spelling:
    """A word's symbols: separated by spaces, or written together and told apart by `symbols`."""
    fields = [unescape_symbol(field, BAR) for field in text.split()]
    return spell(fields[0], symbols) if len(fields) == 1 else tuple(fields)


def _split_off_count(line: str, alphabet: frozenset[str]) -> tuple[str, str]:
    """A count follows the only tab; or a space, comma or semicolon, if it is not a symbol."""
    if '"' not in alphabet and (cells := _QUOTED_CELLS.fullmatch(line)):
        return cells[1].replace('""', '"'), cells[2] or "1"
    if line.count("\t") == 1:
        text, last = map(str.strip, line.split("\t"))
        if last[0].isdigit() or (len(text) > 1 and text not in alphabet):
            return text, last
    ending = _LAST_NUMBER.fullmatch(line)
    return (ending[1], ending[2]) if ending and ending[2] not in alphabet else (line, "1")


def _parse_count(field: str) -> int:
    if not (is_real(field) and 1 <= float(field) <= MAX_COUNT and float(field).is_integer()):
        cause = f"a count must be a whole number from 1 to {MAX_COUNT:,}, not {field[:40]}"
        raise InputError(cause)
    return int(float(field))
