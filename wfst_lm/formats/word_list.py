"""Word lists: one word a line, with an optional count."""

import re
from collections.abc import Collection

import regex

from wfst_lm.errors import InputError
from wfst_lm.formats.files import StrPath
from wfst_lm.formats.symbols import BAR, is_number, unescape_symbol
from wfst_lm.formats.table import read_table
from wfst_lm.formats.text import read_lines
from wfst_lm.lattice.words import Spelling

MAX_COUNT = 1_000_000_000


def read_word_list(
    path: StrPath, symbols: Collection[str], encoding: str | None = None
) -> dict[Spelling, int]:
    """Each word's count, 1 by default. A run's `lexicon.tsv` is a word list too.

    A word's symbols are separated by spaces, or written together and told apart by `symbols`.
    A count follows a tab, or a space if it is not itself a symbol. Words may hold symbols outside
    `symbols`, so the caller decides what becomes of those.
    """
    lines, alphabet = read_lines(path, encoding), set(symbols)
    if lines and lines[0].lower().split()[:2] == ["word", "count"]:
        lines = _rows_under_header(lines, path)
    longest_first = "".join(
        f"{regex.escape(s)}|" for s in sorted(alphabet, key=len)[::-1] if len(s) > 1
    )
    next_symbol = regex.compile(rf"(?:{longest_first}\X)(?!\p{{M}})|\X")

    counts: dict[Spelling, int] = {}
    for number, line in enumerate(lines, 1):
        if not (fields := [unescape_symbol(field, BAR) for field in line.split()]):
            continue
        count, last = 1, fields[-1]
        after_tab = line.strip().count("\t") == 1 and line.strip().split("\t")[1].strip() == last
        if (
            len(fields) > 1
            and re.fullmatch(r"[-+]?\d[\d.,]*", last)
            and (after_tab or last not in alphabet)
        ):
            if not is_number(last) or not 0 < int(last) <= MAX_COUNT:
                cause = f"a count must be a whole number from 1 to {MAX_COUNT:,}, not {last[:40]}"
                raise InputError(cause, path, number)
            count = int(fields.pop())
        word = tuple(fields if len(fields) > 1 else next_symbol.findall(fields[0]))
        counts[word] = counts.get(word, 0) + count
    if not counts:
        raise InputError("the word list is empty", path)
    return counts


def _rows_under_header(lines: list[str], path: StrPath) -> list[str]:
    """The lines of a table, as plain lines of words and counts with the same numbers."""
    if lines[0].split("\t")[:3] == ["word", "count", "length"]:
        return ["", *(f"{row['word']}\t{row['count']}" for row in read_table(path))]
    return ["", *lines[1:]]
