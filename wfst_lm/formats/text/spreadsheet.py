"""Tables as spreadsheets save them: with commas or semicolons, quotes, titles and a header."""

import csv
import re
from collections.abc import Collection
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.text.columns import could_be_ids

_ROW = re.compile(r'"?[^\s,;"]*[0-9][^\s,;"]*"?([,;\t])')
_QUOTED = re.compile(r'"[^\t]*"(\t"[^\t]*")+')
_FILLER = re.compile(r'sep=.|[,;\s"]*')
_HEADER = re.compile(
    r'[\s"]*(\w+[ _-])?(id|key|utt|utterance|file(name)?|name)[ "]*[,;\t]'
    r".*\b(text|transcri|transl|sentence|phon)",
    re.IGNORECASE,
)
_ID_NAME = re.compile(r"(\w+[ _-])?(id|key|utt|file(name)?)", re.IGNORECASE)
_FENCE = re.compile(r"```\w*")
_RULE = re.compile(r"\|( *:?-+:? *\|)+")
_DECORATION = re.compile(rf"sep=.|{_FENCE.pattern}|{_RULE.pattern}")
_MARGIN = 6
"""A table has fewer lines than this around it."""
_IN_QUOTES = re.compile(r'"(?:[^"]|"")+"')
_MOST = 0.9


def read_cells(
    path: StrPath, encoding: str | None, symbols: Collection[str] = ()
) -> dict[int, list[str]]:
    """By its number, each line that holds anything. None of `symbols` separates or quotes cells."""
    numbered = enumerate(read_lines(path, encoding), 1)
    lines = {at: x for at, x in numbered if x.strip() and not _DECORATION.fullmatch(x.strip())}
    if len(lines) > 1 and all(x.startswith("| ") and x.endswith(" |") for x in lines.values()):
        return {at: list(map(str.strip, line[1:-1].split("|"))) for at, line in lines.items()}
    shares = {
        x: sum(x in line[1:] or line == x for line in lines.values())
        for x in ";,"
        if x not in symbols
    }
    common = [each for each, count in shares.items() if count >= _MOST * len(lines)]
    separator = "\t" if any("\t" in line for line in lines.values()) or not common else common[0]
    cell = re.compile(rf"(?:^|{separator})({_IN_QUOTES.pattern}(?={separator}|$)|[^{separator}]*)")

    def unquoted(text: str) -> str:
        is_quoted = _IN_QUOTES.fullmatch(text) and '"' not in symbols
        return (text[1:-1].replace('""', '"') if is_quoted else text).strip()

    # A space keeps an empty first cell from being passed over.
    rows = {at: cell.findall(f" {x}" if x[0] == separator else x) for at, x in lines.items()}
    rows = {at: list(map(unquoted, cells)) for at, cells in rows.items()}
    return {at: cells for at, cells in rows.items() if any(cells)}


class Tabbed(NamedTuple):
    lines: list[str]
    """With tabs between their cells. Those that are no rows are blank."""
    header: list[str]
    notes: list[str]


def as_tabbed(lines: list[str], path: StrPath, ids: Collection[str] = ()) -> Tabbed:
    """Commas count as separators only if they follow ids, so other text stays as it is.

    A line that begins with one of `ids` is no title.
    """
    lines = _without_markdown(lines)
    margins = [at for at in _margins(lines) if lines[at - 1].strip() not in ids]
    rows, header = _cells_apart(["" if at in margins else x for at, x in enumerate(lines, 1)])
    if _has_ids_last([row.strip().split("\t") for row in rows if row.strip()]):
        raise InputError("the ids are in the last column; put them first, before the text", path)
    notes = [f"Read the first line of {path} as a header."] * bool(header)
    notes += [f"{path}: these lines are titles or totals: {listed(margins)}"] * bool(margins)
    return Tabbed(rows, header, notes)


def _without_markdown(lines: list[str]) -> list[str]:
    """A table that was copied from a chat or a web page may be fenced, or drawn with bars."""
    filled = [line.strip() for line in lines if line.strip()]
    if sum(map(bool, map(_FENCE.fullmatch, filled))) == 2:
        lines = ["" if _FENCE.fullmatch(line.strip()) else line for line in lines]
    if not any(map(_RULE.fullmatch, filled[1:_MARGIN])):
        return lines
    rule = next(at for at, line in enumerate(lines) if _RULE.fullmatch(line.strip()))
    columns, rows = lines[rule].count("|") - 1, []
    for at, line in enumerate(lines):
        inner = line.strip().removeprefix("|").removesuffix("|")
        cells = re.split(r"(?<!\\)\|", inner, maxsplit=columns - 1)
        rows.append("" if at == rule else "\t".join(x.strip().replace("\\|", "|") for x in cells))
    return rows


def _margins(lines: list[str]) -> list[int]:
    """The numbers of the lines around a table that have no text, and no id like its own."""
    filled = {at: line.strip() for at, line in enumerate(lines, 1) if not _FILLER.fullmatch(line)}
    middle = list(filled.values())[len(filled) // 2] if filled else ""
    if not (separator := "\t" if "\t" in middle else (found := _ROW.match(middle)) and found[1]):
        return []
    rows = {at: [x.strip(' "') for x in line.split(separator)] for at, line in filled.items()}
    body = [at for at, x in rows.items() if any(re.search(r"[^\W\d]", cell) for cell in x[1:])]
    shapes = {_shape(rows[at][0]) for at in body if not _HEADER.match(filled[at])}
    # In plain text, a tab may come anywhere.
    if len(body) < 2 or not could_be_ids([rows[at][0] for at in body]):
        return []
    # Below a table, a name with nothing after it is a silent utterance.
    totals = [at for at in rows if at > body[-1] and (any(rows[at][1:]) or " " in rows[at][0])]
    outside = [at for at in rows if at < body[0]] + totals
    strangers = [at for at in outside if _shape(rows[at][0]) not in shapes]
    return strangers if len(strangers) < _MARGIN else []


def _shape(name: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", name.split(" ")[0]))


def _has_ids_last(rows: list[list[str]]) -> bool:
    if len(rows) < 2 or any(len(row) != 2 for row in rows):
        return False
    texts, ids = zip(*rows[_ID_NAME.fullmatch(rows[0][1]) is not None :], strict=True)
    are_texts = 2 * sum(" " in x and not re.search(r"\d", x) for x in texts) > len(texts)
    are_ids = all(re.fullmatch(r"\S*\d\S*", x) and not x.isdigit() for x in ids)
    return are_texts and (len(ids) < len(rows) or (are_ids and len(set(ids)) == len(ids)))


def _cells_apart(lines: list[str]) -> tuple[list[str], list[str]]:
    filled = [at for at, line in enumerate(lines) if not _FILLER.fullmatch(line)]
    has_header = len(filled) > 1 and bool(_HEADER.match(lines[filled[0]]))
    rows = {at: lines[at].strip() for at in filled[has_header:]}
    separators = [found[1] for row in rows.values() if (found := _ROW.match(row))]
    if has_header and "\t" in lines[filled[0]]:
        separators = ["\t"] * len(rows)
    if not separators or separators.count(separators[0]) < _MOST * len(rows):
        return lines, []
    header = [x.strip(' "') for x in lines[filled[0]].split(separators[0])] if has_header else []
    if (separator := separators[0]) == "\t" and not all(map(_QUOTED.fullmatch, rows.values())):
        return [line if at in rows else "" for at, line in enumerate(lines)], header
    try:
        cells = {at: next(csv.reader([row], delimiter=separator)) for at, row in rows.items()}
    except csv.Error:
        return lines, []
    if all(cell.strip().isdigit() for row in cells.values() for cell in row):
        return lines, []
    return ["\t".join(map(str.strip, cells.get(at, ()))) for at in range(len(lines))], header
