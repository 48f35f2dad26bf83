"""Symbol tables, and the escapes that keep a user's symbols apart from a format's own."""

import json
import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_text
from wfst_lm.lattice.words import SILENCE, Spelling

SymbolTable = dict[int, str]
"""Names by number, as they are written in the file."""

EPSILON_NAME = "<eps>"
PAUSE_NAME = "<sil>"
WORD_END_NAME = "<eow>"
SPACE_NAME = "\\u0020"
_SPACED_ROW = re.compile(r"(\S+)\s+([0-9]{1,18})")
_SPREADSHEET_ROW = re.compile(
    r'(?:"(\S+?)"|([^\s,;]+))\s*[,;]\s*"?([0-9]{1,18})(?:\.0+)?"?\s*(?:[,;].*)?'
)
_SPREADSHEET_FILLER = re.compile(
    r'sep=.|[,;]+|"?\w+"?[\s,;]+"?(id|index|number|label)"?([,;].*)?', re.IGNORECASE
)

_Entries = list[tuple[int | None, str, int]]
"""Each entry's line, name and number."""
_JSON = re.compile(r'\s*[\[{]\s*"[^\n]*"')

# Each pattern takes in leading backslashes, so that escaping an escape can be undone too.
BAR = re.compile(r"\\*\|")
_REMEMBERED = 1 << 14
"""Results name the same few symbols and words over and over."""
_SPECIAL = re.compile(r"\\*(\||<.+>|#\d+|![A-Z_]+)")
_SPECIAL_WORD = re.compile(rf"{_SPECIAL.pattern}|\\*{SILENCE}")
_UNWRITABLE = re.compile(r"[\s\x00-\x1f\x7f\ufeff]|\\(?=u[0-9a-f]{4})")
_CODE_POINT = re.compile(r"\\u(?!d[89a-f])([0-9a-f]{4})")


@lru_cache(maxsize=_REMEMBERED)
def escape_symbol(symbol: str, reserved: re.Pattern[str] = _SPECIAL) -> str:
    r"""`symbol` as one field that no format takes for its own: `\<eps>`, `\|`, `a\u0020b`."""
    return _protect(escape_whitespace(symbol), reserved)


def unescape_symbol(field: str, reserved: re.Pattern[str] = _SPECIAL) -> str:
    """Undo `escape_symbol`."""
    if "\\" not in field:
        return field
    if field.startswith("\\") and reserved.fullmatch(field):
        field = field[1:]
    return unescape_whitespace(field)


def escape_whitespace(text: str) -> str:
    r"""`text` as one field, with spaces and control characters written as `\u0020`."""
    return _UNWRITABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def unescape_whitespace(field: str) -> str:
    return _CODE_POINT.sub(lambda match: chr(int(match[1], 16)), field)


@lru_cache(maxsize=_REMEMBERED)
def word_label(spelling: Spelling) -> str:
    """A word's name in CTM, ARPA and symbol tables: `DH_AH`. No two words share one."""
    fields = (escape_whitespace(symbol).replace("_", "\\u005f") for symbol in spelling)
    return _protect("_".join(fields), _SPECIAL_WORD)


def _protect(field: str, reserved: re.Pattern[str]) -> str:
    return "\\" + field if reserved.fullmatch(field) else field


def read_symbol_table(path: StrPath, encoding: str | None = None) -> SymbolTable:
    """Read `name number` lines, a CTC model's `vocab.json`, or one name a line counted from 0."""
    tables = parse_symbol_tables(read_text(path, encoding), path)
    if len(tables) > 1:
        raise InputError("the file holds a table for each of several languages", path)
    return next(iter(tables.values()))


def parse_symbol_tables(text: str, path: StrPath) -> dict[str, SymbolTable]:
    """A file's tables by language. Most hold one table, whose language is the empty string."""
    if _JSON.match(text):
        return {name: _table(rows, path) for name, rows in _json_entries(text, path).items()}
    return {"": _table(_entries(text, path), path)}


def is_bare_list(text: str) -> bool:
    """Whether a table's text gives names alone, without their numbers."""
    return not _JSON.match(text) and not any(numbered_names(list(_rows(text).values())).values())


def numbered_names(rows: list[str]) -> dict[int, tuple[str, int] | None]:
    """By place, each row's name and number, or None if it is not that. Headers are left out."""
    spaced = [_SPACED_ROW.fullmatch(row) for row in rows]
    cells = [_SPREADSHEET_ROW.fullmatch(row) for row in rows]
    matches = cells if 2 * sum(map(bool, cells)) >= len(rows) else spaced
    return {
        place: (found[1] or found[2], int(found.groups()[-1])) if found else None
        for place, found in enumerate(matches)
        if found or not (any(matches) and _SPREADSHEET_FILLER.fullmatch(rows[place]))
    }


def write_symbol_table(path: StrPath, table: Mapping[int, str]) -> None:
    """Write names that are already escaped."""
    write_atomically(path, "".join(f"{name}\t{number}\n" for number, name in table.items()))


def is_number(field: str) -> bool:
    """Whether `field` is a whole number that can be a state or a label."""
    return field.isascii() and field.isdigit() and len(field) < 19


def _table(entries: _Entries, path: StrPath) -> SymbolTable:
    table: SymbolTable = {}
    for line, name, number in entries:
        if table.setdefault(number, name) != name:
            raise InputError(f"{number} stands for both {table[number]} and {name}", path, line)
    if not table:
        raise InputError("the symbol table is empty", path)
    return table


def _rows(text: str) -> dict[int, str]:
    """The lines that hold something, by number. A CTC model's space is a name like any other."""
    lines = dict(enumerate(text.split("\n"), 1))
    rows = {number: line.strip() for number, line in lines.items() if line.strip()}
    spaces = [number for number, line in lines.items() if re.fullmatch(r" (\s+\d+)?", line)]
    if len(spaces) == 1 and not any(lines[number].endswith(" ") for number in rows):
        rows[spaces[0]] = SPACE_NAME + lines[spaces[0]][1:]
    return dict(sorted(rows.items()))


def _entries(text: str, path: StrPath) -> _Entries:
    rows = _rows(text)
    # SentencePiece lists each piece with a score.
    scored = all(re.fullmatch(r"\S+\t(0|-[\d.e-]+)", row) for row in rows.values())
    single = all(len(row.split()) == 1 for row in rows.values())
    has_cells = 2 * sum(bool(re.search(r"\w[,;]|[,;]\w", row)) for row in rows.values()) > len(rows)
    if scored or (single and not has_cells and is_bare_list(text)):
        return [(line, rows[line].split()[0], number) for number, line in enumerate(rows)]
    entries: _Entries = []
    lines = list(rows)
    for place, entry in numbered_names(list(rows.values())).items():
        if entry:
            entries.append((lines[place], *entry))
        elif rows[lines[place]] != SPACE_NAME:
            cause = "a symbol table's line must be a symbol and a number"
            raise InputError(cause, path, lines[place])
    return entries


def _json_entries(text: str, path: StrPath) -> dict[str, _Entries]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the symbol table is not valid JSON ({error})", path) from None
    if isinstance(content, list):
        content = {str(name): number for number, name in enumerate(content)}
    languages = content if all(isinstance(it, dict) for it in content.values()) else {"": content}
    entries: dict[str, _Entries] = {}
    for language, numbers in languages.items():
        if not all(name and is_number(repr(number)) for name, number in numbers.items()):
            raise InputError("a JSON symbol table must map each symbol to a number", path)
        names = (table_name(name.encode(errors="replace")) for name in numbers)
        entries[language] = [(None, *entry) for entry in zip(names, numbers.values(), strict=True)]
    return entries


def table_name(raw: bytes) -> str:
    """A name from a binary or JSON table, in the form that a text table would give it."""
    name = unicodedata.normalize("NFC", raw.decode(errors="backslashreplace"))
    return escape_whitespace(name) if re.search(r"[\s\x00-\x1f]", name) else name
