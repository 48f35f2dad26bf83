"""From whatever a Python user has to transcripts or alignments."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

from wfst_lm.annotations.labels import read_alignments
from wfst_lm.errors import InputError
from wfst_lm.formats.silence import is_silence
from wfst_lm.formats.text.splitting import are_symbols, spell
from wfst_lm.formats.text.transcripts import read_transcript_file
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.summary import best_transcripts
from wfst_lm.lattice.words import SILENCE, Alignments, Interval, Spelling, Transcripts, Word
from wfst_lm.options.reading import TextOptions
from wfst_lm.runs.results import alignments_of

_Written = dict[str, list[Spelling | str]]
"""Transcripts in which a word may still be a string, to be cut into symbols."""


def as_transcripts(*given: Any, alphabet: Iterable[str] = ()) -> list[Transcripts]:
    """Words that are strings are spelled in `alphabet`, and in the symbols of the other words."""
    written = list(map(_written, given))
    words = (word for each in written for line in each.values() for word in line)
    symbols = frozenset(alphabet).union(*(word for word in words if isinstance(word, tuple)))
    return [
        {
            name: [spell(word, symbols) if isinstance(word, str) else word for word in line if word]
            for name, line in each.items()
        }
        for each in written
    ]


def _written(given: Any) -> _Written:
    if isinstance(given, str | os.PathLike):
        read = read_transcript_file(given, TextOptions()).transcripts()
        return {name: list(words) for name, words in read.items()}
    if isinstance(given, LatticeCorpus):
        return {name: list(words) for name, words in best_transcripts(given).items()}
    if not isinstance(given, Iterable):
        raise InputError(
            f"transcripts must be a path, a dict or a list, not {type(given).__name__}"
        )
    lines = dict(given.items() if isinstance(given, Mapping) else enumerate(given, 1))
    has_bars = any(isinstance(line, str) and is_barred(line) for line in lines.values())
    return {str(name): _words(line, has_bars, name) for name, line in lines.items()}


def is_barred(line: str) -> bool:
    """Whether bars part a line's words, and spaces their symbols. Ordinary text may have a bar."""
    return "|" in (fields := line.split()) and are_symbols(fields)


def _words(line: Any, has_bars: bool, name: object) -> list[Spelling | str]:
    if isinstance(line, str):
        fields = unicodedata.normalize("NFC", line).split()
        between = (tuple(word) for is_bar, word in groupby(fields, "|".__eq__) if not is_bar)
        return list(between if has_bars else filter("|".__ne__, fields))
    try:
        return list(map(_word, line))
    except TypeError:
        cause = "must be a string or a list of words, each a string or a sequence of symbols"
        raise InputError(f"the utterance {name!r} {cause}") from None


def _word(word: Any) -> Spelling | str:
    if isinstance(word, str):
        return unicodedata.normalize("NFC", word)
    return word.symbols if isinstance(word, Word) else tuple(map(str, word))


def as_alignments(
    given: Any, encoding: str | None = None, tier: str | None = None, *, units: bool = False
) -> Alignments:
    """Of a segmentation, the times of its words, or of their `units`."""
    if isinstance(given, str | os.PathLike):
        return read_alignments(given, encoding, tier)
    if not isinstance(given, Mapping):
        raise InputError(f"alignments must be a path or a dict, not {type(given).__name__}")
    return {str(name): _intervals(list(rows), name, units) for name, rows in given.items()}


def _intervals(rows: list[Any], name: str, units: bool) -> list[Interval]:
    if all(isinstance(row, Word) for row in rows):
        if not all(word.times for word in rows):
            raise InputError(f"the words of {name!r} have no times; score them as transcripts")
        return alignments_of({name: rows})[units][name]
    try:
        return sorted(
            Interval(float(begin), float(end), SILENCE if is_silence(str(label)) else str(label))
            for begin, end, label in rows
        )
    except (TypeError, ValueError):
        raise InputError(f"each stretch of {name!r} must be (begin, end, label)") from None
