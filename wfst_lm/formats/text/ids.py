"""Utterances' ids in lines and in tables, and the recordings that they name."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath, utterance_id
from wfst_lm.formats.sound.audio import SUFFIXES
from wfst_lm.formats.symbols import unescape_whitespace
from wfst_lm.formats.text.splitting import ARPABET, are_symbols, is_symbol, letters
from wfst_lm.formats.text.tables import Layout, Row, Table

_TRN = re.compile(r"(.*?)\(([^()\s]+)\)", re.DOTALL)
_DIGIT = re.compile(r"[0-9]")
_FILE_SUFFIXES = (*SUFFIXES, ".npy", ".lab", ".txt")
_MOST = 0.9


class TextRow(NamedTuple):
    id: str
    """Empty if the line has none."""
    text: str


class Ids:
    """A corpus's ids, each of which may also be written as its file's name or path."""

    def __init__(self, ids: Iterable[str] = ()) -> None:
        self._ids, owners = set(ids), defaultdict(list)
        for name in (name for name in self._ids if "/" in name):
            for tail in _tails(name.split("/")):
                owners[tail].append(name)
        self._by_tail = {tail: own[0] for tail, own in owners.items() if len(own) == 1}

    def find(self, written: str) -> str | None:
        """The id that is meant, if any."""
        if written in self._ids:
            return written
        *folders, name = re.split(r"[/\\]", written)
        if name.lower().removesuffix(".gz").endswith(_FILE_SUFFIXES):
            name = utterance_id(Path(name))
        tails = _tails([*folders, name])
        return next(filter(self._ids.__contains__, tails), self._by_tail.get(tails[0]))


class TextLayout(Layout):
    """A table of ids and their text, with perhaps a translation after it."""

    required, optional, is_prose = ("id", "text"), ("translation",), True

    def __init__(self, path: StrPath, ids: Ids, symbols: Collection[str] = ()) -> None:
        self.symbols, self._ids = symbols, ids
        self._is_csv = str(path).lower().removesuffix(".gz").endswith(".csv")

    def separator(self, votes: Counter[str], lines: int) -> str:
        return next((each for each, count in votes.most_common(1) if 2 * count >= lines), "")

    def is_separator(self, key: str, separator: str, rest: str) -> bool:
        """Text has commas of its own, and a tab may stand for any space."""
        if separator != "\t":
            follows_id = self.is_key(key) and not re.fullmatch(r"[\d\W]+", rest)
            return separator not in self.symbols and (self._is_csv or follows_id)
        cells = rest.strip().split("\t")
        if cells[1:] and not any(" " in cell for cell in cells) and are_symbols(cells):
            return False
        if is_symbol(key):
            return self.knows(key) or (self.is_key(key) and not all(map(is_symbol, cells)))
        return self.is_key(key) or not re.fullmatch(r"(\(\S+\))?", cells[-1])

    def knows(self, cell: str) -> bool:
        return self._ids.find(cell) is not None

    def is_key(self, cell: str) -> bool:
        return self.knows(cell) or bool(" " not in cell and _DIGIT.search(cell))

    def is_unknown_header(self, rows: Sequence[Row]) -> bool:
        cells = rows[0].filled
        are_headings = all(re.fullmatch(r"[^\W\d]{2,}([ -][^\W\d]+){0,2}", x) for x in cells)
        keys = sum(any(map(self.is_key, row.filled)) for row in rows[1:])
        return are_headings and not any(map(self.is_key, cells)) and 2 * keys >= len(rows)

    def plain_columns(self, columns: Sequence[Sequence[str]], separator: str) -> Sequence[str]:
        keys = [sum(map(self.is_key, column)) for column in columns]
        if 2 * keys[0] < len(columns[0]) and any(2 * x > len(columns[0]) for x in keys[1:]):
            return ()
        if len(columns) <= 2:
            return self.required
        if len(columns) > 3 or separator not in "\t|":
            return ()
        # Speakers' names recur, and like times they are short beside sentences.
        texts, lengths = columns[1], [sum(map(len, each)) / len(each) for each in columns]
        if (
            len(set(texts)) < 0.8 * len(texts)
            or 2 * lengths[1] < lengths[2]
            or keys[1] > keys[0] / 2
        ):
            return ()
        # With bars, as in LJSpeech, the third is the same text normalised.
        return "id", "text", "translation" * (separator == "\t")

    def text_row(self, table: Table, row: Row, path: StrPath) -> TextRow:
        """Someone who types a table may put a space where a tab belongs."""
        name, text = table.cell(row, "id"), table.cell(row, "text")
        if len(row.cells) == 1 and not self.knows(name):
            name, text = cut_ids(row.cells, "first")[0]
            if text and not self.is_key(name):
                name = ""
        if not name:
            raise InputError("the line has no id; each row must have its own", path, row.line)
        return TextRow(unescape_whitespace(name), text)


def guess_ids(lines: Sequence[str]) -> str:
    """`tab`, `first`, `last` or `none`, from lines that are stripped and not blank."""
    endings = {found[2] for line in lines if line.endswith(")") and (found := _TRN.fullmatch(line))}
    if len(endings) >= _MOST * len(lines):
        return "last"
    rows = cut_ids(lines, "first")
    ids = [row.id for row in rows]
    if sum(bool(row.text) for row in rows) < len(rows) / 2 or not could_be_ids(ids):
        return "none"
    symbols = {field for row in rows for field in row.text.split()}
    tabbed = sum("\t" in line for line in lines) >= len(lines) / 2
    if tabbed and not any("\t" in row.text for row in rows):
        return "tab"  # The tab is not what separates the symbols.
    if not all(_DIGIT.search(name) and not ARPABET.fullmatch(name) for name in ids):
        return "none"
    if all(map(str.isdigit, ids)):
        counted = len(ids) > 2 and 2 * sum(map(str.isdigit, symbols)) < len(symbols)
        return "first" if counted and len(set(ids)) == len(ids) else "none"
    numbered = [len(symbol) for symbol in symbols if _DIGIT.search(symbol)]
    unlike = 2 * len(numbered) < len(symbols) or min(map(len, ids)) > max(numbered)
    return "first" if unlike and symbols.isdisjoint(ids) else "none"


def could_be_ids(fields: Sequence[str]) -> bool:
    """Ids differ from each other, and are more than a letter."""
    named = sum(field.isdigit() or len(letters(field)) > 1 for field in fields)
    return min(len(set(fields)), named) >= _MOST * len(fields)


def cut_ids(lines: Sequence[str], where: str) -> list[TextRow]:
    """Each line's id and text, given where `guess_ids` says that the ids are."""
    if where == "none":
        return [TextRow("", line.strip()) for line in lines]
    if where == "last":
        found = [_TRN.fullmatch(line.strip()) for line in lines]
        return [TextRow(it[2], it[1].strip()) if it else TextRow("", "") for it in found]
    # With nothing after it, only the trailing tab shows that an id has spaces in it.
    uses_tabs = any("\t" in line.strip() for line in lines)
    cut = (x.lstrip().split("\t" if uses_tabs and "\t" in x.lstrip() else None, 1) for x in lines)
    return [TextRow(unescape_whitespace(name.strip()), "".join(rest)) for name, *rest in cut]


def _tails(parts: Sequence[str]) -> list[str]:
    return ["/".join(parts[at:]) for at in range(len(parts))]
