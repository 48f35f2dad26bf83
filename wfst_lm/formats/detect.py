"""Tell a file's format from its first bytes."""

import re
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.files import open_bytes
from wfst_lm.formats.openfst_binary import MAGIC
from wfst_lm.formats.text import preview_lines

KINDS = {
    "text": "text",
    "audio": "audio",
    "features": "features",
    **dict.fromkeys(("openfst", "openfst-text", "slf", "kaldi", "ctc"), "lattices"),
}
"""The kind of corpus that each format gives."""
SYMBOL_TABLE = "symbol table"
NUMPY = "numpy"
NUMPY_MAGIC = b"\x93NUMPY"
KALDI_BINARY = re.compile(rb"\s*\S+ (\x00B)?" + re.escape(MAGIC))

_HEAD_BYTES = 1 << 13
_HEAD_ROWS = 100
_AUDIO = re.compile(rb"(RIF[FX]|RF64)....WAVE|fLaC|OggS|ID3[\x02-\x04]|FORM....AIF|NIST_1A", re.S)
_MP3_FRAME = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]")
_NUMBER = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan)"
_ARC = re.compile(r"-?\d+\s+-?\d+(\s+\S+){1,3}", re.ASCII)
_FINAL = re.compile(rf"\d+(\s+{_NUMBER})?", re.ASCII | re.IGNORECASE)
_KALDI_WEIGHT = re.compile(rf"\d.*\s{_NUMBER},{_NUMBER}(,[\d_]*)?", re.IGNORECASE)
_SLF_FIELDS = re.compile(r"[A-Za-z]+=\S")
_SLF_MARK = re.compile(r"(^|\s)(VERSION|UTTERANCE|N|NODES|I|J)=")
_FRAME = re.compile(rf"{_NUMBER}([\s,;]+{_NUMBER})*[,;]?", re.IGNORECASE)
_TABLE_ROW = re.compile(r"(\S+)\s+\d+")
_TABLE_NAME = re.compile(
    r"(.*\.i?o?syms?(\.txt)?|(.*[._-])?(phones?|symbols?|[io]?syms?|tokens|units|vocab)\.(txt|json))"
    r"(\.gz)?",
    re.IGNORECASE,
)


def detect_format(path: Path, encoding: str | None) -> str | None:
    """A key of `KINDS`, `SYMBOL_TABLE` or `NUMPY`; None if the file is empty or unknown."""
    with open_bytes(path, limit=None) as stream:
        head = stream.read(_HEAD_BYTES)
        whole = not stream.peek(1)
    if head.startswith(MAGIC):
        return "openfst"
    if head.startswith(NUMPY_MAGIC):
        return NUMPY
    if KALDI_BINARY.match(head):
        return "kaldi"
    lines = preview_lines(head, encoding)
    if _AUDIO.match(head) or (lines is None and _MP3_FRAME.match(head)):
        return "audio"
    if lines is None:
        return None
    if not whole:  # The last line is cut short.
        lines = lines[:-1] if any(map(str.strip, lines[:-1])) else [lines[-1].rsplit(" ", 1)[0]]
    rows = [row for row in map(str.strip, lines) if row]
    if not rows:
        return None if whole else "text"
    return _text_format(rows[:_HEAD_ROWS], named_as_table=bool(_TABLE_NAME.fullmatch(path.name)))


def is_symbol_table(path: Path, encoding: str | None) -> bool:
    """Whether a file that the user did not point at is a symbol table, by name and by content."""
    if path.name.startswith(".") or not _TABLE_NAME.fullmatch(path.name):
        return False
    try:
        return detect_format(path, encoding) == SYMBOL_TABLE
    except InputError:
        return False


def _text_format(rows: list[str], *, named_as_table: bool) -> str:
    if _is_table(rows, named_as_table):
        return SYMBOL_TABLE
    if _is_kaldi(rows):
        return "kaldi"
    arcs = sum(map(bool, map(_ARC.fullmatch, rows)))
    finals = sum(map(bool, map(_FINAL.fullmatch, rows)))
    if arcs + finals == len(rows):
        return "openfst-text"
    body = [row for row in rows if not row.startswith("#")]
    if body and _SLF_FIELDS.match(body[0]) and any(map(_SLF_MARK.search, body)):
        return "slf"
    numeric = [row for row in body if _FRAME.fullmatch(row)]
    whole_numbers = not any(re.search("[.eE]|,.*;", row) for row in numeric)
    if whole_numbers and len(numeric) == len(body):
        return "text"  # Numbered units.
    if arcs and 2 * (arcs + finals) >= len(rows):
        return "openfst-text"  # With some broken lines, which its parser will name.
    return "features" if not whole_numbers and 2 * len(numeric) >= len(body) else "text"


def _is_table(rows: list[str], named_as_table: bool) -> bool:
    entries = [_TABLE_ROW.fullmatch(row) for row in rows]
    if named_as_table:
        single_names = all(len(row.split()) == 1 for row in rows)
        return 2 * sum(map(bool, entries)) >= len(rows) or single_names or rows[0].startswith("{")
    names = {entry[1] for entry in entries if entry}
    return len(names) == len(rows) > 1 and not all(map(_FRAME.fullmatch, names))


def _is_kaldi(rows: list[str]) -> bool:
    """A key, then arcs. A key that is a number could be a final state, but for Kaldi's weights."""
    if len(rows[0].split()) > 1:
        return False
    if any(map(_KALDI_WEIGHT.fullmatch, rows)):
        return True
    others = [row for row in rows if len(row.split()) > 1]
    shaped = bool(others) and all(map(_ARC.fullmatch, others))
    return shaped and not rows[0].isdigit() and rows[1].split()[0] == "0"
