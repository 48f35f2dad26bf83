"""CTM: `id channel start duration label`, in seconds."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.head import NUMBER, read_head
from wfst_lm.formats.files.limits import LATEST_SECONDS
from wfst_lm.formats.foreign import refuse_foreign
from wfst_lm.formats.lattices.arc_lines import is_real
from wfst_lm.formats.symbols import escape_whitespace, unescape_whitespace
from wfst_lm.lattice.words import Alignments, Interval

_CHANNEL_LETTERS = {"1": "A", "2": "B"}
_NO_WORD = "@"
_CONFIDENCE = re.compile(rf"{NUMBER}|\d+,\d+|<?NA>?|;;.*", re.IGNORECASE)
_WAY_OUT = "give an ELAN file or a TextGrid; ELAN imports labels, subtitles and tables of times"
_NO_CTM = f"this is no CTM line, which is `id channel start duration label`; {_WAY_OUT}"


def read_ctm(path: StrPath, encoding: str | None = None) -> Alignments:
    """Intervals by id. Where an id has several channels, the later ones are `id-B` and so on."""
    alignments: Alignments = {}
    for name, channels in read_channels(path, encoding).items():
        for index, channel in enumerate(sorted(channels)):
            if (key := f"{name}-{channel}" if index else name) in alignments:
                raise InputError(f"{key} is both an id and a channel of another id", path)
            alignments[key] = channels[channel]
    return alignments


def read_channels(path: StrPath, encoding: str | None = None) -> dict[str, Alignments]:
    """Intervals by id and channel. Confidences and `;;` comments are ignored."""
    recordings: dict[str, Alignments] = {}
    refuse_foreign(read_head(Path(path), encoding), "a CTM file", _WAY_OUT, allowed=("ctm",))
    for number, fields in _first_alternatives(read_lines(path, encoding), path):
        if not recordings and not all(is_real(x.replace(",", ".")) for x in fields[2:4]):
            raise InputError(_NO_CTM, path, number)
        begin, duration = (parse_seconds(field, path, number) for field in fields[2:4])
        channels = recordings.setdefault(unescape_whitespace(fields[0]), {})
        channel = _CHANNEL_LETTERS.get(fields[1], fields[1].upper())
        channels.setdefault(channel, []).append(Interval(begin, begin + duration, fields[4]))
    if not recordings:
        raise InputError("the file is empty", path)
    for channels in recordings.values():
        for intervals in channels.values():
            intervals.sort(key=lambda interval: interval[:2])
    return recordings


def _first_alternatives(lines: list[str], path: StrPath) -> Iterator[tuple[int, list[str]]]:
    """The numbered lines' fields. Of NIST's alternations, only the first reading is given."""
    passed_over: list[bool] = []  # One entry for each open alternation.
    for number, line in enumerate(lines, 1):
        fields = line.split()
        if not fields or fields[0].startswith(";;"):
            continue
        if len(fields) < 5:
            raise InputError(_NO_CTM, path, number)
        if fields[5:] and not _CONFIDENCE.fullmatch(fields[5]):
            raise InputError(f"a label has spaces in it, so {_NO_CTM}", path, number)
        tag = fields[4].upper()
        if tag == "<ALT_BEGIN>":
            passed_over.append(False)
        elif tag in ("<ALT>", "<ALT_END>"):
            if not passed_over:
                raise InputError(f"{tag} has no <ALT_BEGIN>", path, number)
            passed_over[-1:] = [True] if tag == "<ALT>" else []
        elif not any(passed_over) and not (passed_over and tag == _NO_WORD):
            yield number, fields
    if passed_over:
        raise InputError("an <ALT_BEGIN> has no <ALT_END>", path)


def write_ctm(path: StrPath, alignments: Alignments) -> None:
    lines = []
    for name, intervals in alignments.items():
        field = escape_whitespace(name).replace(";;", "\\u003b;")
        for begin, end, label in intervals:
            # Rounding the ends, not the duration, keeps neighbours touching.
            duration = round(end, 3) - round(begin, 3)
            lines.append(f"{field} 1 {begin:.3f} {duration:.3f} {_format_label(label)}\n")
    write_atomically(path, "".join(lines))


def _format_label(label: str) -> str:
    """A name from `word_label` is one field already, and is not escaped twice."""
    return label if label.split() == [label] else escape_whitespace(label or " ")


def parse_seconds(field: str, path: StrPath, line: int) -> float:
    try:
        seconds = float(field.replace(",", "."))  # Spreadsheets write decimal commas.
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < LATEST_SECONDS:
        raise InputError(f"{field[:40]} is not a time in seconds", path, line)
    return seconds
