"""The ids in lines of text: in a first column, in brackets at the end, or nowhere."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from wfst_lm.formats.symbols import unescape_whitespace
from wfst_lm.formats.text.splitting import letters

ARPABET = re.compile(r"[A-Z]{1,2}[012]?")

_TRN = re.compile(r"(.*?)\(([^()\s]+)\)", re.DOTALL)
_DIGIT = re.compile(r"[0-9]")
_MOST = 0.9
_TEXT_LENGTH = 8
"""The mean length from which cells without spaces are text, and not one symbol or a speaker."""


class TextRow(NamedTuple):
    id: str
    """Empty if the line has none."""
    text: str


def guess_ids(lines: Sequence[str]) -> str:
    """`tab`, `first`, `last` or `none`, from lines that are stripped and not blank."""
    endings = {found[2] for line in lines if line.endswith(")") and (found := _TRN.fullmatch(line))}
    if len(endings) >= _MOST * len(lines):
        return "last"
    rows = cut_ids(lines, "first")[0]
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


def cut_ids(lines: Sequence[str], where: str) -> tuple[list[TextRow], int | None]:
    """Each line's id and text; and which column holds the text, if there are more than two."""
    if where == "none":
        return [TextRow("", line.strip()) for line in lines], None
    if where == "last":
        found = [_TRN.fullmatch(line.strip()) for line in lines]
        return [TextRow(it[2], it[1].strip()) if it else TextRow("", "") for it in found], None
    uses_tabs = any("\t" in line.strip() for line in lines)
    rows = []
    for line in lines:
        # With nothing after it, only the trailing tab shows that an id has spaces in it.
        tabbed = "\t" in line.strip() or (uses_tabs and line.endswith("\t"))
        name, *rest = line.strip().split("\t" if tabbed else None, 1)
        rows.append(TextRow(unescape_whitespace(name.strip()), "".join(rest)))
    cells = [row.text.split("\t") for row in rows]
    if (column := _text_column(cells)) is None:
        return rows, None
    texts = ("".join(row[column : column + 1]).strip() for row in cells)
    return [TextRow(row.id, text) for row, text in zip(rows, texts, strict=True)], column + 2


def with_translations_apart(
    lines: Mapping[int, str], header: Sequence[str]
) -> tuple[dict[int, str], dict[int, str]]:
    """Lines of ids and text, and their translations, which are headed so or follow the text."""
    rows = {at: list(map(str.strip, line.split("\t"))) for at, line in lines.items()}

    def column(place: int | None) -> dict[int, str]:
        return {at: "".join(x[place : place + 1] if place else ()) for at, x in rows.items()}

    def headed(pattern: str) -> int | None:
        return next((at for at, x in enumerate(header) if at and re.search(pattern, x, re.I)), None)

    named = headed(r"transl(?!it)|trad")
    text = headed(r"^(?!.*(transl(?!it)|trad)).*\b(text|transcri|sentence|phon)")
    if named is None and not header:
        first = _text_column([cells[1:] for cells in rows.values()])
        later = (
            None if first is None else _text_column([["", *x[first + 2 :]] for x in rows.values()])
        )
        return dict(lines), column(None if first is None or later is None else first + 1 + later)
    if named is None:
        return dict(lines), {}
    return {at: f"{rows[at][0]}\t{each}" for at, each in column(text).items()}, column(named)


def _text_column(cells: list[list[str]]) -> int | None:
    """None if there is one column, or if the tabs separate symbols."""
    width = max(map(len, cells), default=0)
    for column in range(min(width, 10) if width > 1 else 0):
        texts = [row[column].strip() for row in cells if len(row) > column]
        lengths = [len(text) for text in texts if not _DIGIT.search(text)]
        if any(" " in text for text in texts) or sum(lengths) >= _TEXT_LENGTH * len(cells):
            return column
    return None
