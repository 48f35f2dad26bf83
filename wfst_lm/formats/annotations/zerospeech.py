"""The class files of ZeroSpeech's term discovery task."""

from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.ctm import parse_seconds
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.head import read_head
from wfst_lm.formats.lattices.arc_lines import is_real
from wfst_lm.formats.symbols import escape_whitespace, unescape_whitespace
from wfst_lm.lattice.words import SILENCE, Alignments, Interval


def is_class_file(path: Path, encoding: str | None) -> bool:
    rows = read_head(path, encoding).rows
    return bool(rows) and rows[0].startswith("Class ") and all(_is_row(x.split()) for x in rows)


def _is_row(fields: list[str]) -> bool:
    return fields[0] == "Class" or (len(fields) == 3 and is_real(fields[1]))


def read_classes(path: Path, encoding: str | None) -> Alignments:
    """Each token is labelled with its class."""
    words: Alignments = {}
    label = ""
    for number, fields in enumerate(map(str.split, read_lines(path, encoding)), 1):
        if fields[:1] == ["Class"] and fields[1:]:
            label = f"Class {fields[1]}"
        elif len(fields) == 3:
            begin, end = sorted(parse_seconds(field, path, number) for field in fields[1:])
            words.setdefault(unescape_whitespace(fields[0]), []).append(Interval(begin, end, label))
        elif fields:
            raise InputError("a line must be `Class N` or `id start end`", path, number)
    return {name: sorted(tokens) for name, tokens in words.items()}


def write_classes(path: StrPath, words: Alignments) -> None:
    """Write a class for each word, most frequent first, with a line for each of its tokens."""
    tokens: dict[str, list[str]] = {}
    for name, intervals in words.items():
        for begin, end, label in intervals:
            if label != SILENCE:
                line = f"{escape_whitespace(name)} {begin:.3f} {end:.3f}\n"
                tokens.setdefault(label, []).append(line)
    classes = enumerate(sorted(tokens.values(), key=len, reverse=True))
    write_atomically(
        path, "".join(f"Class {number}\n{''.join(rows)}\n" for number, rows in classes)
    )
