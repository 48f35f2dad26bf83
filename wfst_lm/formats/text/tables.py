"""The one reader of users' tables: transcripts, word lists, speakers and orthographies.

A header names the columns, or else `--columns` does, or else the table must have one of its kind's
plain layouts. Anything else is refused.
"""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.table import without_protection
from wfst_lm.formats.lattices.arc_lines import is_real
from wfst_lm.formats.text.splitting import are_symbols
from wfst_lm.options.reading import TextOptions

_HEADINGS = {
    "id": r"(utt|utterance|audio|wav|file|recording|clip)? ?(id|name|path|file ?(name|path)?)|key"
    r"|utt|utterance|audio|wav|recording|clip|archivo|fichier|arquivo|datei|файл|grabación",
    "text": r"te[xk]s?t[eo]?|transcri\w+|sentence|phrase|frase|oración|satz|orthography|phonetic"
    r"|phones|phonemes|текст",
    "translation": r"(\w+ )?(translation|tradu[cçz]\w+|übersetzung|terjemahan|перевод)( \w+)?",
    "speaker": r"(speaker|spk|participant|client)( ?(id|name))?|hablante|locuteur|falante|sprecher",
    "word": r"(head|word )?(words?|forms?)|lexeme( form)?|citation form|lemm?a|lx|palabras?"
    r"|palavras?|mots?|wort|слово|word count",
    "count": r"counts?|fre[qc]u?\w*|tokens|occurrences|n|anzahl|частота",
    "gloss": r"(\w+ )?(gloss?[ae]?s?|meaning|definition|translation|tradu[cçz]\w+)( \w+)?|ge|sense?"
    r"|significado|bedeutung|arti|перевод|значение|english|spanish|french|español|castellano"
    r"|français|português|deutsch",
    "letter": r"letters?|graphemes?|spelling|written|symbols?|letras?|lettres?|буква",
    "sound": r"sounds?|ipa|phonemes?|pronunciation|sonidos?|sons?",
}
"""By the name that `--columns` gives a column, what a header may call it."""
_SEPARATORS = "\t;,|"
ONE_COLUMN = "\x1f"
"""The separator of a table that has none."""
_FIRST_CELL = re.compile(rf'("(?:[^"]|"")*"|[^{_SEPARATORS}]+)([{_SEPARATORS}])(.*)')
_HINT = re.compile(rf'"?sep=([{_SEPARATORS}])"?')
_FENCE = re.compile(r"```\w*")
_RULE = re.compile(r"\|( *:?-+:? *\|)+")
_TOTAL = re.compile(r"(grand )?(total|sum|gesamt|итого)\w{0,3}:?", re.IGNORECASE)
_HEADER_ROWS = 10
"""The header is among so many rows at the top."""
_CELL_LINES = 50
_VOTING_LINES = 1000


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))


class Layout:
    """What one kind of table holds, and how it is read when nothing names its columns."""

    required: tuple[str, ...]
    """The first is the key, which every row has."""
    optional: tuple[str, ...] = ()
    symbols: Collection[str] = ()
    """Those of the input, where they are known."""
    is_prose = False
    """Whether cells hold commas so often that a row with too few cells is a doubtful one too."""
    is_ragged = False
    """Whether a row may have any number of cells after its key."""

    def separator(self, votes: Counter[str], lines: int) -> str:
        """The separator, given how many lines have each one. Empty if the lines are no table."""
        return next((each for each, count in votes.most_common(1) if 2 * count >= lines), "\t")

    def is_separator(self, key: str, separator: str, rest: str) -> bool:
        """Whether a line that begins so counts as a vote for its separator."""
        return True

    def knows(self, cell: str) -> bool:
        """Whether this cell names an utterance of the input."""
        return False

    def is_key(self, cell: str) -> bool:
        """Whether a row that has this cell is surely no header and no title."""
        return self.knows(cell)

    def is_unknown_header(self, rows: Sequence[Row]) -> bool:
        """Whether the first row is unlike the others, as a header in another language is."""
        return False

    def plain_columns(self, columns: Sequence[Sequence[str]], separator: str) -> Sequence[str]:
        """The names of these columns, or none if they are ambiguous."""
        return self.required if len(columns) <= len(self.required) else ()


class Table(NamedTuple):
    columns: Sequence[str]
    """Each one's name as in `--columns`. One that is not read has an empty name."""
    rows: list[Row]
    notes: list[str]
    unread: Sequence[str] = ()
    """The headings of the columns that are not read."""

    def cells(self, row: Row, column: str) -> list[str]:
        """A row's filled cells in the columns of this name."""
        return [y for x, y in zip(self.columns, row.cells, strict=False) if y and x == column]

    def cell(self, row: Row, column: str) -> str:
        return next(iter(self.cells(row, column)), "")


def read_user_table(path: StrPath, layout: Layout, options: TextOptions) -> Table:
    """The rows that hold anything, without the header, titles and totals.

    If the layout finds that the file is no table, it has no columns, and each line is one cell.
    """
    lines = _without_markdown(read_lines(path, options.encoding))
    separator = _separator(lines, layout)
    if not separator:
        return Table((), [Row(at, [x]) for at, x in enumerate(lines, 1) if x.strip()], [])
    if not (rows := [row for row in _parse(lines, separator, layout) if row.filled]):
        raise InputError("the file is empty", path)
    header, body = _header_and_body(rows, layout)
    margins = [row.line for row in rows if row.line < (header or body[0]).line]
    margins += (inner := _margins(header, body))
    body = [row for row in body if row.line not in inner] if inner else body
    if not body:
        raise InputError("the table has a header and no rows", path, header and header.line)
    names = _names(header.cells, layout, body) if header else []
    if not (is_headed := _are_enough(names, header, layout)):
        names = _given_names(options.columns, layout, body)
    if not names and not header:
        names = _plain_names(body, separator, layout)
    first = header or body[0]
    if not names:
        cause = f"the columns cannot be told from the first row, {_shown(first)}"
        raise InputError(f"{cause}; {_way_out(layout)}", path, first.line)
    _require_even(body, len(names), separator, layout, path)
    notes = []
    if not (is_headed or layout.is_ragged or tuple(names) == layout.required):
        read = ", ".join(name or "(unread)" for name in names)
        notes.append(f"Read the columns of {path} as {read} (see --columns).")
    if header and not is_headed:
        notes.append(f"Read line {header.line} of {path} as a header: {_shown(header)}.")
    if margins:
        notes.append(f"{path}: these lines are titles or totals: {listed(margins)}")
    unread = [x for x, name in zip(first.cells, names, strict=False) if x and not name]
    return Table(names, body, notes, unread if is_headed else ())


def _without_markdown(lines: list[str]) -> list[str]:
    """A table that was copied from a chat or a web page may be fenced, or drawn with bars."""
    filled = [line.strip() for line in lines if line.strip()]
    if filled[1:] and _FENCE.fullmatch(filled[0]) and _FENCE.fullmatch(filled[-1]):
        lines = ["" if _FENCE.fullmatch(line.strip()) else line for line in lines]
    if not (rule := next(filter(_RULE.fullmatch, filled[:_HEADER_ROWS]), None)):
        return lines
    inner = ("" if x.strip() == rule else x.strip().strip("|") for x in lines)
    rows = (re.split(r"(?<!\\)\|", line, maxsplit=rule.count("|") - 2) for line in inner)
    return ["\t".join(cell.strip().replace("\\|", "|") for cell in row) for row in rows]


def _separator(lines: Sequence[str], layout: Layout) -> str:
    """The header's, or else that of most lines, so that no one row changes how others are read."""
    filled = [line for line in lines[:_VOTING_LINES] if line.strip()]
    if filled and (hint := _HINT.fullmatch(filled[0].strip(" "))):
        return hint[1]
    for line in filled[:_HEADER_ROWS]:
        for separator in _SEPARATORS:
            if _is_sure_header([cell.strip(' "') for cell in line.split(separator)], layout):
                return separator
    votes = Counter[str]()
    for line in filled:
        found = _FIRST_CELL.fullmatch(line)
        key, separator, rest = line.partition("\t") if "\t" in line or not found else found.groups()
        if separator:
            votes[separator] += layout.is_separator(key.strip('"'), separator, rest)
    return layout.separator(+votes, len(filled))


def _parse(lines: Sequence[str], separator: str, layout: Layout) -> Iterator[Row]:
    """A row is read as a spreadsheet quotes it if it can be, and otherwise as it was typed."""
    at = 0
    while at < len(lines):
        cells, count = lines[at].split(separator), 1
        # A quotation mark with a space after it is a symbol among others.
        if '"' in lines[at] and not re.search(r'(^|\t)" [^\t]*"$', lines[at]):
            own = [f"{line}\n" for line in lines[at : at + _CELL_LINES]]
            reader = csv.reader(own, delimiter=separator, skipinitialspace=True, strict=True)
            try:
                quoted = next(reader)
            except csv.Error:
                quoted = None
            # Someone's speech may open in one row, and close in a later one.
            keys = (line.partition(separator) for line in own[1 : reader.line_num])
            spans_rows = any(found and layout.is_key(key) for key, found, _ in keys)
            if quoted and not (spans_rows or any("\n" in x and "\t" in x for x in quoted)):
                cells, count = [re.sub("[\n\t]+", " ", x) for x in quoted], reader.line_num
        if not _HINT.fullmatch(lines[at].strip(" ")):
            yield Row(at + 1, [without_protection(cell.strip()) for cell in cells])
        at += count


def _name_of(heading: str, layout: Layout) -> str:
    plain = " ".join(re.sub(r"\(.*\)|[_.:-]", " ", heading[:80].casefold()).split())
    names = *layout.required, *layout.optional
    return next((name for name in names if re.fullmatch(_HEADINGS[name], plain)), "")


def _is_sure_header(cells: Sequence[str], layout: Layout) -> bool:
    names = {_name_of(cell, layout) for cell in cells[:100]} - {""}
    return len(names) > 1 and not layout.is_key(cells[0])


def _header_and_body(rows: list[Row], layout: Layout) -> tuple[Row | None, list[Row]]:
    """What stands above both is a title."""

    def is_title(row: Row) -> bool:
        words = row.filled[0].split()
        is_phrase = words[1:] and not (are_symbols(words, layout.symbols) or is_real(words[-1]))
        return bool(is_phrase or has_keys) and not (row.filled[1:] or layout.is_key(row.filled[0]))

    top = rows[:_HEADER_ROWS]
    has_keys = 2 * sum(layout.is_key(row.filled[0]) for row in top) > len(top)
    first = next((at for at, row in enumerate(top) if not is_title(row)), 0)
    wide = next((at for at, row in enumerate(top) if row.filled[1:]), first)
    places = [at for at, row in enumerate(top) if _is_sure_header(row.cells, layout)]
    for at in (first, wide):
        is_named = any(len(cell) > 1 and _name_of(cell, layout) for cell in rows[at].cells[:100])
        if is_named and not any(map(layout.is_key, rows[at].filled[:1])):
            places.append(at)
    if rows[wide].filled[1:] and rows[wide + 1 :] and layout.is_unknown_header(rows[wide:]):
        places.append(wide)
    if places:
        return rows[places[0]], rows[places[0] + 1 :]
    return None, rows[first if rows[wide].filled[1:] else 0 :]


def _margins(header: Row | None, body: Sequence[Row]) -> list[int]:
    """The lines of units below a header, of its repeats in joined files, and of a total."""
    lines = [row.line for row in body if header and row.cells == header.cells]
    if header and body and all(re.fullmatch(r"\(.*\)|\[.*\]|-", x) for x in body[0].filled):
        lines.insert(0, body[0].line)
    if body[1:] and _TOTAL.fullmatch((last := body[-1]).filled[0]):
        numbers = [(at, float(cell)) for at, cell in enumerate(last.cells) if is_real(cell)]
        for at, total in numbers[:1]:
            above = (cell for row in body[:-1] for cell in row.cells[at : at + 1])
            lines += [last.line] * (total >= sum(map(float, filter(is_real, above))))
    return lines


def _names(headings: Sequence[str], layout: Layout, body: Sequence[Row]) -> list[str]:
    """Of several columns that could be the key, such as `id` and `path`, the data decides."""
    names = [_name_of(heading, layout) for heading in headings]
    if len(places := [at for at, name in enumerate(names) if name == "id"]) > 1:
        known = {
            at: sum(layout.knows(x) for y in body for x in y.cells[at : at + 1]) for at in places
        }
        best = max(places, key=known.__getitem__)
        names = ["" if at in places and at != best else name for at, name in enumerate(names)]
    return names


def _are_enough(names: Sequence[str], header: Row | None, layout: Layout) -> bool:
    """Whether a header says which column is which."""
    known = list(filter(None, names))
    if header is None or any(known.count(name) > 1 for name in layout.required):
        return False
    if len(known) == len(header.filled):
        return layout.required[0] in known
    # One known heading in an unusual place may be a gloss that happens to be "word".
    return set(layout.required) <= set(known) and bool(known[1:] or names[0])


def _given_names(columns: str | None, layout: Layout, body: Sequence[Row]) -> list[str]:
    """Those of `--columns`, if they are meant for this table, which may be one of several."""
    width, read = max(len(row.cells) for row in body), (*layout.required, *layout.optional)
    names = [name if name in read else "" for name in (columns or "").split(",")]
    return names if set(layout.required) <= set(names[:width]) else []


def _plain_names(body: Sequence[Row], separator: str, layout: Layout) -> list[str]:
    widths = Counter(len(row.cells) for row in body if row.cells[1:]) or Counter([1])
    width = min(widths, key=lambda each: (-widths[each], each))
    places = sorted({at for row in body for at, cell in enumerate(row.cells[:width]) if cell})
    columns = [[row.cells[at] for row in body if any(row.cells[at : at + 1])] for at in places]
    if not (names := dict(zip(places, layout.plain_columns(columns, separator), strict=False))):
        return []
    return [names.get(at, "") for at in range(places[-1] + 1)]


def _require_even(
    body: list[Row], width: int, separator: str, layout: Layout, path: StrPath
) -> None:
    for row in body * (not layout.is_ragged):
        is_short = layout.is_prose and separator != "\t" and 1 < len(row.cells) < width
        if is_short or any(row.cells[width:]):
            cause = f"the row {_shown(row)} has {len(row.cells)} cells, where {width} are expected"
            mark = "a tab" if separator == "\t" else f"“{separator}”"
            advice = f"put quotes around each cell that holds {mark}, or name all the columns"
            raise InputError(f"{cause}; {advice} with --columns", path, row.line)


def _way_out(layout: Layout) -> str:
    names = ", ".join((*layout.required, *layout.optional))
    example = ",".join((*layout.required, *layout.optional[:1]))
    return (
        f"give it a header with the names {names}, or name its columns in order, as in "
        f"--columns {example}; a column with any other name is not read"
    )


def _shown(row: Row) -> str:
    return f"[{' | '.join(cell[:40] for cell in row.cells[:15])}]"
