"""Ids and text as a spreadsheet saves them: with commas or semicolons, quotes and a header."""

import csv
import re

_ROW = re.compile(r'"?[^\s,;"]*[0-9][^\s,;"]*"?([,;\t])')
_QUOTED = re.compile(r'"[^\t]*"(\t"[^\t]*")+')
_FILLER = re.compile(r'sep=.|[,;\s"]*')
_HEADER = re.compile(
    r'[\s"]*(\w+[ _-])?(id|key|utt|utterance|file(name)?|name)[ "]*[,;\t]'
    r".*\b(text|transcri|sentence|phon)",
    re.IGNORECASE,
)
_MOST = 0.9


def as_tabbed(lines: list[str]) -> tuple[list[str], bool]:
    """The lines with tabs between their cells, and whether a header was blanked.

    Commas count as separators only if they follow ids, so other text stays as it is.
    """
    filled = [at for at, line in enumerate(lines) if not _FILLER.fullmatch(line)]
    has_header = len(filled) > 1 and bool(_HEADER.match(lines[filled[0]]))
    rows = {at: lines[at].strip() for at in filled[has_header:]}
    separators = [found[1] for row in rows.values() if (found := _ROW.match(row))]
    if not separators or separators.count(separators[0]) < _MOST * len(rows):
        return lines, False
    if (separator := separators[0]) == "\t" and not all(map(_QUOTED.fullmatch, rows.values())):
        return [line if at in rows else "" for at, line in enumerate(lines)], has_header
    try:
        cells = {at: next(csv.reader([row], delimiter=separator)) for at, row in rows.items()}
    except csv.Error:
        return lines, False
    if all(cell.strip().isdigit() for row in cells.values() for cell in row):
        return lines, False
    return ["\t".join(map(str.strip, cells.get(at, ()))) for at in range(len(lines))], has_header
