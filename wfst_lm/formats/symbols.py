"""Symbol tables, and the escapes that keep a user's symbols apart from a format's own."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_text
from wfst_lm.lattice.words import SILENCE, Spelling

SymbolTable = dict[int, str]
"""Names by number, as they are written in the file."""

EPSILON_NAME = "<eps>"
PAUSE_NAME = "<sil>"

# Each pattern takes in leading backslashes, so that escaping an escape can be undone too.
BAR = re.compile(r"\\*\|")
_SPECIAL = re.compile(r"\\*(\||<.+>|#\d+|![A-Z_]+)")
_SPECIAL_WORD = re.compile(rf"{_SPECIAL.pattern}|\\*{SILENCE}")
_UNWRITABLE = re.compile(r"[\s\x00-\x1f\x7f\ufeff]|\\(?=u[0-9a-f]{4})")
_CODE_POINT = re.compile(r"\\u(?!d[89a-f])([0-9a-f]{4})")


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


def word_label(spelling: Spelling) -> str:
    """A word's name in CTM, ARPA and symbol tables: `DH_AH`. No two words share one."""
    fields = (escape_whitespace(symbol).replace("_", "\\u005f") for symbol in spelling)
    return _protect("_".join(fields), _SPECIAL_WORD)


def _protect(field: str, reserved: re.Pattern[str]) -> str:
    return "\\" + field if reserved.fullmatch(field) else field


def read_symbol_table(path: StrPath, encoding: str | None = None) -> SymbolTable:
    """Read `name number` lines, a CTC model's `vocab.json`, or one name a line counted from 0."""
    text = read_text(path, encoding)
    entries = _json_entries(text, path) if re.match(r'\s*\{\s*"', text) else _entries(text, path)
    table: SymbolTable = {}
    for line, name, number in entries:
        if table.setdefault(number, name) != name:
            raise InputError(f"{number} stands for both {table[number]} and {name}", path, line)
    if not table:
        raise InputError("the symbol table is empty", path)
    return table


def write_symbol_table(path: StrPath, table: Mapping[int, str]) -> None:
    """Write names that are already escaped."""
    write_atomically(path, "".join(f"{name}\t{number}\n" for number, name in table.items()))


def is_number(field: str) -> bool:
    """Whether `field` is a whole number that can be a state or a label."""
    return field.isascii() and field.isdigit() and len(field) < 19


def _entries(text: str, path: StrPath) -> Iterable[tuple[int | None, str, int]]:
    rows = [(line, row.split()) for line, row in enumerate(text.split("\n"), 1) if row.strip()]
    if all(len(fields) == 1 for _, fields in rows):
        return [(line, fields[0], number) for number, (line, fields) in enumerate(rows)]
    for line, fields in rows:
        if len(fields) != 2 or not is_number(fields[1]):
            raise InputError("a symbol table's line must be a symbol and a number", path, line)
    return [(line, name, int(number)) for line, (name, number) in rows]


def _json_entries(text: str, path: StrPath) -> Iterable[tuple[int | None, str, int]]:
    try:
        numbers = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the symbol table is not valid JSON ({error})", path) from None
    if not all(name and is_number(repr(number)) for name, number in numbers.items()):
        raise InputError("a JSON symbol table must map each symbol to a number", path)
    return [(None, table_name(name.encode(errors="replace")), numbers[name]) for name in numbers]


def table_name(raw: bytes) -> str:
    """A name from a binary or JSON table, in the form that a text table would give it."""
    name = unicodedata.normalize("NFC", raw.decode(errors="backslashreplace"))
    return escape_whitespace(name) if re.search(r"[\s\x00-\x1f]", name) else name
