"""Transcripts: our own `id<TAB>a b | c d`, sclite's `trn`, and plain words with spaces."""

import re
from collections.abc import Collection, Mapping
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.head import read_head
from wfst_lm.formats.foreign import refuse_foreign
from wfst_lm.formats.symbols import (
    BAR,
    escape_symbol,
    escape_whitespace,
    unescape_symbol,
)
from wfst_lm.formats.text.columns import (
    ARPABET,
    could_be_ids,
    cut_ids,
    guess_ids,
    with_translations_apart,
)
from wfst_lm.formats.text.splitting import letters, spell
from wfst_lm.formats.text.spreadsheet import as_tabbed
from wfst_lm.lattice.words import Spelling, Transcripts
from wfst_lm.notes import note

Wording = str | list[Spelling]
"""An utterance as ordinary text, or as words of symbols."""

_WORD_ENDS = ("|", ";eword")
_SYLLABLE_END = ";esyll"
"""This and `;eword` are wordseg's marks."""
_WAY_OUT = "give lines of an id, a tab and the text, or an ELAN file or TextGrid to --annotations"
_MAY_BE_TEXT = "htk-labels", "kaldi-table", "elan-export"
_OUR_DRAFTS = (
    "this is a run's transcript.tsv, whose drafts are no transcripts; correct them in the report, "
    "in ELAN or in Praat, or keep only the columns id and text of the rows that are right"
)


class _File(NamedTuple):
    path: StrPath
    fields: dict[str, list[str]]
    has_ids: bool
    notes: list[str]
    translations: dict[str, str]

    @property
    def has_bars(self) -> bool:
        return any(end in fields for fields in self.fields.values() for end in _WORD_ENDS)

    @property
    def tokens(self) -> frozenset[str]:
        return frozenset(field for fields in self.fields.values() for field in fields)


def read_transcripts(path: StrPath, encoding: str | None = None) -> Transcripts:
    """Read transcripts, as a dict from each id to its words, which are tuples of symbols.

    A line is `id<TAB>a b | c d`; without a tab, the id ends at the first space. sclite's
    `a b c (id)` is read too, and so are lines of plain words, whose ids are their line numbers.
    """
    file = _read_file(path, encoding)
    transcripts = _interpret(file, frozenset())
    note(*file.notes)
    return transcripts


def read_wordings(
    path: StrPath, encoding: str | None = None, translations: dict[str, str] | None = None
) -> Mapping[str, Wording]:
    """Transcripts of speech, which are ordinary text unless their fields are surely symbols.

    `translations` gains those that the file has.
    """
    file = _read_file(path, encoding)
    if translations is not None and file.translations:
        translations |= file.translations
        file.notes[:] = [each for each in file.notes if not each.startswith("Read")]
        file.notes[:0] = [f"Read {path} as a table of ids, their text and its translation."]
    note(*file.notes)
    if _alphabet(file):
        return {name: _parse_words(fields) for name, fields in file.fields.items()}
    return {name: " ".join(fields) for name, fields in file.fields.items()}


def text_of(wording: Wording) -> str:
    return wording if isinstance(wording, str) else " ".join(map("".join, wording))


def symbols_in(wording: Wording) -> set[str]:
    """Those that the user has set apart. Ordinary text does not say what its letters are."""
    return set() if isinstance(wording, str) else {symbol for word in wording for symbol in word}


def read_transcript_pair(
    hypothesis: StrPath, reference: StrPath, encoding: str | None = None
) -> tuple[Transcripts, Transcripts]:
    """Each file is evidence of how the other gives its ids and its symbols."""
    found, wanted = _read_file(hypothesis, encoding), _read_file(reference, encoding)
    if found.has_ids and wanted.has_ids and wanted.fields.keys() - found.fields.keys():
        found = _read_file(hypothesis, encoding, wanted.fields)
    elif found.has_ids and not wanted.has_ids:
        wanted = _named_like(found, _read_file(reference, encoding, found.fields))
    elif wanted.has_ids and not found.has_ids:
        found = _named_like(wanted, _read_file(hypothesis, encoding, wanted.fields))
    pair = _interpret(found, _alphabet(wanted)), _interpret(wanted, _alphabet(found))
    note(*dict.fromkeys(found.notes + wanted.notes))
    return pair


def write_transcripts(path: StrPath, transcripts: Transcripts) -> None:
    lines = (f"{_format_id(name)}\t{format_words(words)}\n" for name, words in transcripts.items())
    write_atomically(path, "".join(lines))


def format_words(words: list[Spelling]) -> str:
    """`a b | c d`."""
    return " | ".join(
        " ".join(escape_symbol(symbol, BAR) for symbol in word) for word in words if word
    )


def _read_file(path: StrPath, encoding: str | None, known_ids: Collection[str] = ()) -> _File:
    refuse_foreign(read_head(Path(path), encoding), "a transcript file", _WAY_OUT, _MAY_BE_TEXT)
    tabbed, header, notes = as_tabbed(read_lines(path, encoding), path, known_ids)
    lines = {number: line for number, line in enumerate(tabbed, 1) if line.strip()}
    if not lines:
        raise InputError("the file is empty", path)
    if {"confidence", "given"} <= set(header):
        raise InputError(_OUR_DRAFTS, path)
    place = "first" if header else _place_of_ids([x.strip() for x in lines.values()], known_ids)
    lines, translated = with_translations_apart(lines, header) if place == "first" else (lines, {})
    if nameless := [at for at, line in lines.items() if translated and line.startswith("\t")]:
        raise InputError("the line has no id", path, nameless[0])
    rows, column = cut_ids(list(lines.values()), place)
    fields: dict[str, list[str]] = {}
    first_lines: dict[str, int] = {}
    for number, row in zip(lines, rows, strict=True):
        name = str(number) if place == "none" else row.id
        if not name:
            raise InputError("the line does not end with an id in brackets", path, number)
        if name in fields:
            cause = f"duplicate id {name}, first seen on line {first_lines[name]}"
            raise InputError(cause, path, number)
        first_lines[name] = number
        fields[name] = [field for field in row.text.split() if field != _SYLLABLE_END]
    notes += [f"Read column {column} of {path} as the text, and no other."] * bool(column)
    translations = {name: text for name, at in first_lines.items() if (text := translated.get(at))}
    return _File(path, fields, place != "none", notes, translations)


def _place_of_ids(lines: list[str], known_ids: Collection[str]) -> str:
    """Transcripts usually have ids, so less evidence is asked for than of text to learn from."""
    guess = guess_ids(lines)
    rows = cut_ids(lines, "first")[0]
    ids, rest = [row.id for row in rows], {field for row in rows for field in row.text.split()}
    tabbed = any("\t" in line for line in lines)
    if guess == "last" and not (tabbed and "|" in rest):
        return guess
    numbered = sum(bool(re.search("[0-9]", name)) and not ARPABET.fullmatch(name) for name in ids)
    known = sum(name in known_ids for name in ids)
    if guess != "none" or tabbed or 2 * max(numbered, known) > len(ids):
        return "first"
    are_symbols = "|" in rest or all(len(letters(it)) == 1 or ARPABET.fullmatch(it) for it in rest)
    apart = rest and rest.isdisjoint(ids) and not all(map(ARPABET.fullmatch, ids))
    return "first" if are_symbols and apart and could_be_ids(ids) else "none"


def _named_like(other: _File, file: _File) -> _File:
    """A file without ids takes the other's, line for line, unless those are line numbers."""
    if file.has_ids or len(file.fields) != len(other.fields) or all(map(str.isdigit, other.fields)):
        return file
    file.notes.append(f"Matched the lines of {file.path}, which has no ids, in order.")
    return file._replace(fields=dict(zip(other.fields, file.fields.values(), strict=True)))


def _alphabet(file: _File) -> frozenset[str]:
    """The file's symbols, if its fields are surely symbols and not words."""
    short = all(len(letters(it)) <= 2 or ARPABET.fullmatch(it) for it in file.tokens)
    if file.has_bars or (file.has_ids and short):
        return frozenset(unescape_symbol(it, BAR) for it in file.tokens.difference(_WORD_ENDS))
    return frozenset()


def _interpret(file: _File, alphabet: frozenset[str]) -> Transcripts:
    if not _holds_words(file, alphabet):
        return {name: _parse_words(fields) for name, fields in file.fields.items()}
    file.notes.append(f"Read {file.path} as words separated by spaces, one utterance a line.")
    spellings = {word: spell(word, alphabet) for word in file.tokens}
    return {name: [spellings[word] for word in words] for name, words in file.fields.items()}


def _holds_words(file: _File, alphabet: frozenset[str]) -> bool:
    """Whether spaces separate words, and not symbols."""
    if file.has_bars or (alphabet and file.tokens <= alphabet):
        return False
    if not file.has_ids:
        return not all(map(ARPABET.fullmatch, file.tokens))
    spelt = [spell(it, alphabet) for it in file.tokens - alphabet] if alphabet else []
    return 2 * sum(len(it) > 1 and alphabet.issuperset(it) for it in spelt) > len(file.tokens)


def _parse_words(fields: list[str]) -> list[Spelling]:
    return [
        tuple(unescape_symbol(field, BAR) for field in word)
        for is_end, word in groupby(fields, _WORD_ENDS.__contains__)
        if not is_end
    ]


def _format_id(name: str) -> str:
    """Spaces inside an id can stay, since a tab ends it."""
    return re.sub(r"(?<=.)\\u0020(?=[^|])", " ", escape_whitespace(name))
