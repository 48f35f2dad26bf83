"""Tables as spreadsheets save them: with commas or semicolons, quotes, titles and a header."""

import csv
import re
from collections.abc import Collection

from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.decoding import read_lines

_ROW = re.compile(r'"?[^\s,;"]*[0-9][^\s,;"]*"?([,;\t])')
_QUOTED = re.compile(r'"[^\t]*"(\t"[^\t]*")+')
_FILLER = re.compile(r'sep=.|[,;\s"]*')
_HEADER = re.compile(
    r'[\s"]*(\w+[ _-])?(id|key|utt|utterance|file(name)?|name)[ "]*[,;\t]'
    r".*\b(text|transcri|transl|sentence|phon)",
    re.IGNORECASE,
)
_DECORATION = re.compile(r"sep=.|```\w*|\|[-:| ]+\|")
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
    shares = {x: sum(x in line[1:] for line in lines.values()) for x in ";," if x not in symbols}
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


def as_tabbed(lines: list[str]) -> tuple[list[str], list[str]]:
    """The lines with tabs between their cells, and the cells of any header, which is blanked.

    Commas count as separators only if they follow ids, so other text stays as it is.
    """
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
