"""The user's words: one a line, a table with counts or glosses, or a dictionary in LIFT."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath, blame
from wfst_lm.formats.files.head import read_head
from wfst_lm.formats.files.table import read_table
from wfst_lm.formats.foreign import refuse_foreign
from wfst_lm.formats.lattices.arc_lines import is_real
from wfst_lm.formats.symbols import BAR, unescape_symbol
from wfst_lm.formats.text.lift import is_lift, read_lift
from wfst_lm.formats.text.splitting import letters, spell
from wfst_lm.formats.text.spreadsheet import read_cells
from wfst_lm.lattice.words import ListedWord, Spelling
from wfst_lm.notes import note

MAX_COUNT = 1_000_000_000

_WAY_OUT = "give a LIFT file, or one word a line, perhaps with a tab and its count or its gloss"
_OUR_TABLES = ("word\tcount\tlength", "word\tcount\tconfidence\t", "word\tgloss\tnamed\t")
_WORD = re.compile(r"(head|word )?(words?|forms?)|lexeme( form)?|lemma|entry|lx|type", re.I)
_COUNT = re.compile(r"counts?|freq[a-z.]*|tokens|occurrences|n", re.I)
_GLOSS = re.compile(r"(gloss|meaning|definition|translation|sense).*|ge|english", re.I)
_TOTAL = re.compile(r"(grand )?(total|sum|gesamt|итого)\w{0,3}:?", re.I)
_LAST_NUMBER = re.compile(r"(.+)[\s,;]([-+]?\d[\d.eE+]*)")
_FIRST_NUMBER = re.compile(r"(\d+) +(\S.*)")
_HEADER_LINES = 5

Rows = dict[int, list[str]]


class _Columns(NamedTuple):
    word: int
    counts: int | None
    glosses: Sequence[int]


def read_word_list(
    path: StrPath, symbols: Collection[str], encoding: str | None = None
) -> list[ListedWord]:
    """A run's tables of words are word lists too. A number that is in `symbols` is no count."""
    head, alphabet = read_head(Path(path), encoding), frozenset(symbols)
    if is_lift(head):
        return read_lift(path)
    refuse_foreign(head, "a word list", _WAY_OUT, allowed=("htk-labels",))
    if head.rows and head.rows[0].startswith(_OUR_TABLES):
        rows = dict(enumerate([["word", "count", "gloss"], *map(_our_row, read_table(path))], 1))
    else:
        rows = read_cells(path, encoding, alphabet)
        wide = {at: cells for at, cells in rows.items() if any(cells[1:])}
        wide = {} if _are_symbols(wide.values(), alphabet) else wide
        if all(len(cells) == 2 and is_real(cells[1]) for cells in wide.values()):
            lines = {at: " ".join(cells).strip() for at, cells in rows.items() if at not in wide}
            rows = dict(sorted((_counts_apart(lines, alphabet) | wide).items()))
    rows, columns, skipped = _body(rows)
    words = []
    for number, cells in rows.items():
        cells += [""] * (1 + max(columns.word, columns.counts or 0, *columns.glosses) - len(cells))
        with blame(path, number):
            count = 1 if columns.counts is None else _parse_count(cells[columns.counts] or "1")
        glosses = tuple(filter(None, (cells[column] for column in columns.glosses)))
        words.append(ListedWord(cells[columns.word], count, glosses))
    if not words:
        raise InputError("the word list is empty", path)
    if skipped:
        note(f"{path}: these lines are titles, units or totals, and no words: {listed(skipped)}")
    return words


def listed_words(words: Iterable[str | Sequence[str]]) -> list[ListedWord]:
    """Of some words, or of a mapping from words to their counts."""
    found = []
    for word in words:
        count = words[word] if isinstance(words, Mapping) else 1
        written = word.strip() if isinstance(word, str) else tuple(word)
        if not written or not isinstance(count, Integral) or count < 1:
            raise InputError(f"a known word needs symbols and a whole count, unlike {word!r}")
        found.append(ListedWord(written, int(count)))
    return found


def split_word(text: str | Spelling, symbols: frozenset[str]) -> Spelling:
    """A word's symbols: separated by spaces, or written together and told apart by `symbols`."""
    if not isinstance(text, str):
        return text
    fields = [unescape_symbol(field, BAR) for field in text.split()]
    return spell(fields[0], symbols) if len(fields) == 1 else tuple(fields)


def _our_row(row: Mapping[str, str]) -> list[str]:
    return [next(iter(row.values()), ""), row.get("count", ""), row.get("gloss", "")]


def _are_symbols(rows: Collection[list[str]], alphabet: frozenset[str]) -> bool:
    """Whether tabs separate each word's symbols, and not columns."""
    cells = [cell for row in rows for cell in row if cell and not is_real(cell)]
    return all(cell in alphabet or len(letters(cell)) == 1 for cell in cells) and any(
        not is_real(row[1]) for row in rows
    )


def _counts_apart(lines: Mapping[int, str], alphabet: frozenset[str]) -> Rows:
    """A count follows a space, comma or semicolon, or comes first as `uniq -c` puts it."""
    firsts = {at: _FIRST_NUMBER.fullmatch(line) for at, line in lines.items()}
    if all(firsts.values()) and not all(
        x and (x[1] in alphabet or is_real(x[2].split()[0])) for x in firsts.values()
    ):
        return {at: [found[2], found[1]] for at, found in firsts.items() if found}
    inner = {field for line in lines.values() for field in line.split()[:-1]}
    rows = {}
    for at, line in lines.items():
        ending = _LAST_NUMBER.fullmatch(line)
        is_count = ending and ending[2] not in (alphabet or inner)
        rows[at] = [ending[1].strip(), ending[2]] if ending and is_count else [line]
    first = next(iter(rows), 0)
    if rows and re.fullmatch(r"word[\s,;]+count", rows[first][0], re.I):
        rows[first] = ["word", "count"]
    return rows


def _body(rows: Rows) -> tuple[Rows, _Columns, list[int]]:
    """The rows of words, what their columns hold, and the lines that are passed over."""
    numbers = list(rows)
    header = next((at for at in numbers[:_HEADER_LINES] if _is_header(rows[at])), 0)
    body = {at: cells for at, cells in rows.items() if at > header}
    columns = _columns(rows.get(header, []), list(body.values()))
    body = {at: x for at, x in body.items() if any(x[columns.word : columns.word + 1])}
    if columns.counts is not None:
        counts = {at: "".join(x[columns.counts : columns.counts + 1]) for at, x in body.items()}
        first = next((at for at, count in counts.items() if is_real(count)), 0)
        is_full = all(is_real(count) for at, count in counts.items() if at >= first)
        is_table = header or (is_full and len(counts) > _HEADER_LINES)
        body = {at: x for at, x in body.items() if at >= first or not (counts[at] or is_table)}
        if len(body) > 1 and _TOTAL.fullmatch(body[last := max(body)][columns.word]):
            values = [float(counts[at]) if is_real(counts[at]) else 0.0 for at in body]
            body = {at: x for at, x in body.items() if at != last or values[-1] < sum(values[:-1])}
    return body, columns, [at for at in numbers if at not in body and at != header]


def _is_header(cells: Sequence[str]) -> bool:
    named = [
        any(x.fullmatch(cell) for x in (_WORD, _COUNT, _GLOSS)) for cell in filter(None, cells)
    ]
    is_named = sum(named) > 1 or any(_WORD.fullmatch(x) or _GLOSS.fullmatch(x) for x in cells)
    return len(named) > 1 and is_named and not any(map(is_real, cells))


def _columns(header: Sequence[str], rows: Sequence[Sequence[str]]) -> _Columns:
    width = min(max(map(len, rows), default=1), 100)
    cells = [[row[at] for row in rows if row[at:] and row[at]] for at in range(width)]
    numeric = [at for at, own in enumerate(cells) if 2 * sum(map(is_real, own)) > len(own)]
    texts = [at for at, own in enumerate(cells) if own and at not in numeric] or [0]

    def headed(pattern: re.Pattern[str]) -> list[int]:
        return [at for at, name in enumerate(header[:width]) if pattern.fullmatch(name)]

    word = (headed(_WORD) or [at for at in texts if at not in headed(_GLOSS)] or texts)[0]
    serial = [str(number + 1) for number in range(max(len(rows), 3))]
    counts = headed(_COUNT) or [at for at in numeric if at != word and cells[at] != serial]
    others = [at for at in texts if at != word and at not in counts]
    is_plain = not header or (len(texts) == 2 and not counts)
    return _Columns(word, counts[0] if counts else None, headed(_GLOSS) or others[:is_plain])


def _parse_count(field: str) -> int:
    field = re.sub(r"(?<=\d)[,.' \xa0\u202f](?=\d{3}(?!\d))", "", field)
    if not (is_real(field) and 1 <= float(field) <= MAX_COUNT and float(field).is_integer()):
        cause = f"a count must be a whole number from 1 to {MAX_COUNT:,}, not {field[:40]}"
        raise InputError(cause)
    return int(float(field))
