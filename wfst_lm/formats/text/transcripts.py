"""Transcripts: our own `id<TAB>a b | c d`, sclite's `trn`, tables of text, and folders of it."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_text
from wfst_lm.formats.files.folders import walk
from wfst_lm.formats.files.head import read_head
from wfst_lm.formats.foreign import refuse_foreign
from wfst_lm.formats.symbols import BAR, escape_symbol, escape_whitespace, unescape_symbol
from wfst_lm.formats.text.ids import Ids, TextLayout, could_be_ids, cut_ids, guess_ids
from wfst_lm.formats.text.splitting import ARPABET, WORD_ENDS, are_symbols, is_symbol, spell
from wfst_lm.formats.text.tables import read_user_table
from wfst_lm.lattice.words import Spelling, Transcripts
from wfst_lm.notes import note
from wfst_lm.options.reading import TextOptions

Wording = str | list[Spelling]
"""An utterance as ordinary text, or as words of symbols."""

_SYLLABLE_END = ";esyll"
"""This and `;eword` are wordseg's marks."""
_WAY_OUT = "give lines of an id, a tab and the text, or an ELAN file or TextGrid to --annotations"
_MAY_BE_TEXT = "htk-labels", "kaldi-table", "elan-export"
_OUR_DRAFTS = (
    "this is a run's transcript.tsv, whose drafts are no transcripts; correct them in the report, "
    "in ELAN or in Praat, or keep only the columns id and text of the rows that are right"
)


@dataclass(frozen=True)
class TranscriptFile:
    """What a file or a folder says of each utterance, before it is taken for symbols or words."""

    path: StrPath
    fields: dict[str, list[str]]
    """By id, its text split at spaces."""
    has_ids: bool = True
    translations: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @cached_property
    def alphabet(self) -> frozenset[str]:
        """The file's symbols, or none if it is ordinary text."""
        tokens = {each for fields in self.fields.values() for each in fields}.difference(WORD_ENDS)
        return frozenset(unescape_symbol(each, BAR) for each in tokens if self.is_spelt_out())

    def is_spelt_out(self, alphabet: Collection[str] = ()) -> bool:
        """Whether spaces separate symbols, and not words. Most lines decide, and never one."""
        lines = list(filter(None, self.fields.values()))
        return 2 * sum(are_symbols(fields, alphabet) for fields in lines) > len(lines)

    def wordings(self) -> dict[str, Wording]:
        """As transcripts of speech: ordinary text, unless the fields are surely symbols."""
        is_spelt_out = self.is_spelt_out()

        def wording(fields: list[str]) -> Wording:
            is_prose = 2 * sum(len(each) > 3 and not is_symbol(each) for each in fields) > len(
                fields
            )
            return _parse_words(fields) if is_spelt_out and not is_prose else " ".join(fields)

        return {name: wording(fields) for name, fields in self.fields.items()}

    def transcripts(self, alphabet: Collection[str] = ()) -> Transcripts:
        """As words of symbols. Ordinary words are spelt in `alphabet` where they can be."""
        # With nothing to spell them in, the fields after an id are symbols, however long.
        if self.is_spelt_out(alphabet) or (self.has_ids and not alphabet):
            return {name: _parse_words(fields) for name, fields in self.fields.items()}
        note(f"Read {self.path} as words separated by spaces, one utterance a line.")
        words = {each for fields in self.fields.values() for each in fields}.difference(WORD_ENDS)
        symbols = frozenset(alphabet)
        spellings = {word: spell(word, symbols) for word in words}
        return {x: [spellings[y] for y in own if y in words] for x, own in self.fields.items()}


def read_transcript_file(
    path: StrPath, options: TextOptions, ids: Collection[str] = ()
) -> TranscriptFile:
    """A file of transcripts, or a folder with a `.lab` or `.txt` file for each of `ids`.

    An id that is the name or the path of the file of one of `ids` becomes that id.
    """
    file = _read(Path(path), options, Ids(ids))
    note(*file.notes)
    return file


def read_transcript_pair(
    hypothesis: StrPath, reference: StrPath, options: TextOptions
) -> tuple[TranscriptFile, TranscriptFile]:
    """Two files to be compared, each of which is evidence of how the other gives its ids."""
    found = _read(Path(hypothesis), options, Ids())
    wanted = _read(Path(reference), options, Ids(found.fields if found.has_ids else ()))
    if wanted.has_ids and wanted.fields.keys() - found.fields.keys():
        found = _read(Path(hypothesis), options, Ids(wanted.fields))
    found, wanted = _named_like(wanted, found), _named_like(found, wanted)
    note(*found.notes, *wanted.notes)
    return found, wanted


def transcript_files(folder: Path) -> list[Path]:
    """The files in a folder that may each be the transcript of a recording."""
    return [path for path in walk(folder) if path.suffix.lower() in (".lab", ".txt")]


def text_of(wording: Wording) -> str:
    return wording if isinstance(wording, str) else " ".join(map("".join, wording))


def symbols_in(wording: Wording) -> set[str]:
    """Those that the user has set apart. Ordinary text does not say what its letters are."""
    return set() if isinstance(wording, str) else {symbol for word in wording for symbol in word}


def write_transcripts(path: StrPath, transcripts: Transcripts) -> None:
    lines = (f"{_format_id(name)}\t{format_words(words)}\n" for name, words in transcripts.items())
    write_atomically(path, "".join(lines))


def write_texts(path: StrPath, texts: Mapping[str, Sequence[str]]) -> None:
    """Lines of an id, a tab and ordinary words."""
    write_atomically(path, "".join(f"{_format_id(x)}\t{' '.join(y)}\n" for x, y in texts.items()))


def format_words(words: list[Spelling]) -> str:
    """`a b | c d`."""
    return " | ".join(
        " ".join(escape_symbol(symbol, BAR) for symbol in word) for word in words if word
    )


def _read(path: Path, options: TextOptions, ids: Ids) -> TranscriptFile:
    if path.is_dir():
        return _read_folder(path, options, ids)
    refuse_foreign(read_head(path, options.encoding), "a transcript file", _WAY_OUT, _MAY_BE_TEXT)
    table = read_user_table(path, layout := TextLayout(path, ids), options)
    if not table.rows:
        raise InputError("the file is empty", path)
    if {"confidence", "given"} <= set(table.unread):
        raise InputError(_OUR_DRAFTS, path)
    if table.columns:
        place, rows = "first", [layout.text_row(table, row, path) for row in table.rows]
    else:
        lines = [row.cells[0] for row in table.rows]
        rows = cut_ids(lines, place := _place_of_ids(list(map(str.strip, lines)), layout))
    fields, translations, first_lines = {}, {}, dict[str, int]()
    for row, (written, text) in zip(table.rows, rows, strict=True):
        if not (name := str(row.line) if place == "none" else ids.find(written) or written):
            raise InputError("the line does not end with an id in brackets", path, row.line)
        if first_lines.setdefault(name, row.line) != row.line:
            cause = f"duplicate id {name}, first seen on line {first_lines[name]}"
            raise InputError(cause, path, row.line)
        fields[name] = [each for each in text.split() if each != _SYLLABLE_END]
        if translation := table.cell(row, "translation"):
            translations[name] = translation
    return TranscriptFile(path, fields, place != "none", translations, tuple(table.notes))


def _read_folder(folder: Path, options: TextOptions, ids: Ids) -> TranscriptFile:
    """The layout of the Montreal Forced Aligner."""
    fields, homes, strays = dict[str, list[str]](), dict[str, Path](), []
    for path in transcript_files(folder):
        if not (name := ids.find(path.absolute().as_posix())):
            strays.append(path.relative_to(folder))
            continue
        refuse_foreign(read_head(path, options.encoding), "a recording's text", _WAY_OUT)
        words = read_text(path, options.encoding).split()
        if fields.setdefault(name, words) != words:
            raise InputError(f"{homes[name]} has another transcript of {name}; keep one", path)
        homes[name] = path
    if not fields:
        found = f", only {listed(strays)}" * bool(strays)
        raise InputError(f"no .lab or .txt file here has the name of a recording{found}", folder)
    unread = f"{folder}: left out these, since no recording has their names: {listed(strays)}"
    return TranscriptFile(folder, fields, notes=(unread,) * bool(strays))


def _place_of_ids(lines: list[str], layout: TextLayout) -> str:
    """Transcripts usually have ids, so less evidence is asked for than of text to learn from."""
    guess, rows = guess_ids(lines), cut_ids(lines, "first")
    ids, rest = [row.id for row in rows], {each for row in rows for each in row.text.split()}
    tabbed = any("\t" in line for line in lines)
    if guess == "last" and not (tabbed and "|" in rest):
        return guess
    keys = sum(layout.is_key(name) and not ARPABET.fullmatch(name) for name in ids)
    if guess != "none" or tabbed or 2 * keys > len(ids):
        return "first"
    is_spelt_out = "|" in rest or all(map(is_symbol, rest))
    apart = rest and rest.isdisjoint(ids) and not all(map(ARPABET.fullmatch, ids))
    return "first" if is_spelt_out and apart and could_be_ids(ids) else "none"


def _named_like(other: TranscriptFile, file: TranscriptFile) -> TranscriptFile:
    """A file without ids takes the other's, line for line, unless those are line numbers."""
    if file.has_ids or len(file.fields) != len(other.fields) or all(map(str.isdigit, other.fields)):
        return file
    fields = dict(zip(other.fields, file.fields.values(), strict=True))
    matched = f"Matched the lines of {file.path}, which has no ids, in order."
    return replace(file, fields=fields, notes=(*file.notes, matched))


def _parse_words(fields: list[str]) -> list[Spelling]:
    return [
        tuple(unescape_symbol(each, BAR) for each in word)
        for is_end, word in groupby(fields, WORD_ENDS.__contains__)
        if not is_end
    ]


def _format_id(name: str) -> str:
    """Spaces inside an id can stay, since a tab ends it."""
    return re.sub(r"(?<=.)\\u0020(?=[^|])", " ", escape_whitespace(name))
