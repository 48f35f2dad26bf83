"""Unsegmented text: one utterance a line, its symbols separated by spaces or by nothing."""

from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from pathlib import Path

import regex

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Entry, Line, Reading, listed
from wfst_lm.formats.files.access import utterance_id
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.limits import MAX_UTTERANCE_SYMBOLS
from wfst_lm.formats.text.ids import Ids, TextLayout, could_be_ids, cut_ids, guess_ids
from wfst_lm.formats.text.splitting import (
    BOUNDARY,
    guess_split,
    has_invisibles,
    is_bare_mark,
    letters,
    split_line,
)
from wfst_lm.formats.text.tables import read_user_table
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.record import PAUSE, Lattice

_LETTER = regex.compile(r"[\p{Lu}\p{Ll}\p{Lo}]")
_SAMPLE_LINES = 2000
_SAMPLE_CHARACTERS = 2000


def read_text_lines(path: Path, reading: Reading) -> Iterator[Entry]:
    """An utterance for each line that is not blank, named by its number."""
    prefix = f"{utterance_id(path)}-" if len(reading.files) > 1 else ""
    lines = _lines_of(path, reading)
    if not lines:
        raise InputError("the file is empty")
    for number, line in lines.items():
        yield Entry(f"{prefix}{number}", Line(line, number))


def _lines_of(path: Path, reading: Reading) -> dict[int, str]:
    """By its number, each line that is not blank. A table's rows become an id, a tab and text."""
    options = reading.options
    if options.ids in ("none", "last"):
        lines = enumerate(read_lines(path, options.encoding), 1)
        return {number: line.strip() for number, line in lines if line.strip()}
    layout = TextLayout(path, Ids(), [options.boundary_mark or ""])
    table = read_user_table(path, layout, options)
    if not table.columns:
        return {row.line: row.cells[0].strip() for row in table.rows}
    reading.note(*table.notes)
    reading.decide(ids="tab")
    return {row.line: "\t".join(layout.text_row(table, row, path)) for row in table.rows}


def interpret_lines(entries: Iterable[Entry], reading: Reading) -> Iterator[Entry]:
    """The entries with each line as a lattice. Ids and splitting are decided once for them all."""
    where = listed(reading.files) or "the text"
    entries = _take_ids(list(entries), where, reading)
    texts = _texts(entries)
    how = _decide_split(texts, where, reading) if texts else "spaces"
    mark, plain = reading.options.boundary_mark, bool(reading.options.plain_graphemes)
    if not plain and any(map(has_invisibles, texts)):
        reading.note(
            f"Read the invisible spaces in {where} as known word boundaries, and dropped any soft "
            "hyphens and marks of direction (--plain-graphemes keeps them)."
        )
    for entry in entries:
        if isinstance(line := entry.content, Line):
            try:
                lattice = lattice_of_symbols(split_line(line.text, how, mark, plain=plain), mark)
                entry = entry._replace(content=lattice)
            except InputError as error:
                entry = entry._replace(content=InputError(error.cause, line=line.number))
        yield entry


def lattice_of_symbols(pieces: Iterable[str], mark: str | None) -> Lattice:
    symbols = tuple(islice(pieces, MAX_UTTERANCE_SYMBOLS + 1))
    if len(symbols) > MAX_UTTERANCE_SYMBOLS:
        raise InputError(f"the utterance is over the limit of {MAX_UTTERANCE_SYMBOLS:,} symbols")
    labels = [PAUSE if symbol in (mark, BOUNDARY) else at for at, symbol in enumerate(symbols)]
    return linear_lattice(labels, symbols)


def remember_splitting(symbols: Collection[str], reading: Reading) -> None:
    """Keep what later text must be split by, to come out in these symbols.

    Single letters come out the same with or without spaces, so they leave the choice open.
    """
    if any(len(letters(symbol)) > 1 for symbol in symbols):
        reading.choices.setdefault("split", "spaces")
    if reading.options.plain_graphemes or (
        reading.choices.get("split") != "characters" and any(map(is_bare_mark, symbols))
    ):
        reading.choices["plain_graphemes"] = True


def _texts(entries: list[Entry]) -> list[str]:
    return [entry.content.text for entry in entries if isinstance(entry.content, Line)]


def _spread(texts: list[str]) -> list[str]:
    """Lines from all over the corpus."""
    return texts[:: len(texts) // _SAMPLE_LINES + 1]


def _take_ids(entries: list[Entry], where: str, reading: Reading) -> list[Entry]:
    texts = _texts(entries)
    place: str = reading.options.ids or ""
    # A run's choice is repeated for new text, which may have come without ids.
    if not place or not _has_ids(texts, place):
        given, place = place, guess_ids(_spread(texts)) if texts else "none"
        if given and place == "none":
            reading.note(f"Numbered the lines of {where}, since they have no ids.")
    if place == "none":
        return entries
    rows = cut_ids(texts, place)
    reading.decide(ids=place)
    ids = "names in brackets" if place == "last" else "first column"
    reading.note(f"Read the {ids} of {where} as ids, such as {rows[0].id} (see --ids).")
    remaining, named, empty = iter(rows), [], []
    for entry in entries:
        if isinstance(line := entry.content, Line):
            row = next(remaining)
            if not row.id:
                cause = "the line does not end with an id in brackets (see --ids)"
                entry = entry._replace(content=InputError(cause, line=line.number))
            elif not row.text:
                empty.append(row.id)
                continue
            else:
                entry = entry._replace(id=row.id, content=line._replace(text=row.text))
        named.append(entry)
    if empty:
        reading.note(f"Left out lines that hold an id and no text: {listed(empty)}.")
    return named


def _has_ids(texts: list[str], place: str) -> bool:
    """Whether lines can have their ids there."""
    if place == "none" or (place != "last" and any("\t" in text for text in texts)):
        return True
    rows = cut_ids(texts, place)
    if place == "tab" or not any(row.id and row.text for row in rows):
        return False
    return place == "last" or could_be_ids([row.id for row in rows])


def _decide_split(texts: list[str], where: str, reading: Reading) -> str:
    given, mark = reading.options.split, reading.options.boundary_mark
    sample = [list(split_line(it[:_SAMPLE_CHARACTERS], "spaces", None)) for it in _spread(texts)]
    fields = {field for row in sample for field in row} - {mark, BOUNDARY}
    how = given or guess_split(sample, mark)
    is_spaced = any(len(row) > 1 for row in sample)
    are_letters = all(len(letters(field)) == 1 for field in fields)
    if how == "characters" and is_spaced and are_letters:
        reading.note(f"Split {where} at its spaces, since it has one between every two letters.")
        return "spaces"
    if how == "spaces":
        if not given:
            _refuse_words(sample, where, reading)
        if not given and not are_letters:
            reading.note(f"Split {where} into symbols at its spaces (see --split).")
        return how
    reading.decide(split=how)
    if not given:
        reading.note(f"Split {where} into characters, since it has few or no spaces (see --split).")
    if any(len(text.split(None, 1)) > 1 for text in texts):
        reading.note(f"Read the spaces in {where} as known word boundaries.")
    return how


def _refuse_words(sample: list[list[str]], where: str, reading: Reading) -> None:
    fields = [field for row in sample for field in row]
    # A syllable with the number of its tone is a symbol, and so is a name such as <unk>.
    sizes = {x: len(_LETTER.findall(x)) * (x[-1:] not in "0123456789>") for x in set(fields)}
    long_share = sum(sizes[field] > 2 for field in fields) / max(len(fields), 1)
    if long_share > 0.3 or sum(count > 1 for count in sizes.values()) > 300:
        raise InputError(
            "the text seems to be split into words already. To learn words from its characters, "
            "remove the spaces, or keep them as known boundaries with --split characters; "
            "--split spaces makes a symbol of each word",
            where,
        )
    barred = sum("|" in row for row in sample)
    if reading.options.boundary_mark is None and 2 * barred > len(sample):
        reading.note(f"Read | in {where} as a symbol (see --boundary-mark).")
