"""Matching a CTC model's columns with its table, and finding the blank: it wins most frames."""

import re
from typing import NamedTuple

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading, listed
from wfst_lm.formats.silence import is_silence
from wfst_lm.formats.symbol_tables import SPARE_COLUMNS, Table
from wfst_lm.formats.symbols import EPSILON_NAME, SPACE_NAME, WORD_END_NAME, SymbolTable, is_number
from wfst_lm.lattice.record import Floats

_BLANK_NAMES = (
    *("<blank>", "<blk>", "<ctc_blank>", "<b>", "[blank]", "blank"),
    *("<pad>", "[pad]", EPSILON_NAME, "<epsilon>"),
)
"""The likeliest first."""
_WORD_DELIMITERS = ("|", SPACE_NAME, "<space>", "▁")
_SPECIAL = re.compile(r"<.+>|\[.+\]|#\d+")
_UNNAMED = ""
NO_BLANK = -1
_TELLING_FRAMES = 20
"""With fewer frames than this, a letter may win most of them by chance."""
_LEAST_BLANK_SHARE = 0.25
_LEAST_SPIKE = 5
"""How many median deviations above its column's median a CTC token stands in a frame that it wins.

Real CTC models give 8 or more, and the greatest of a frame's acoustic features 1 to 3.5.
"""


class Columns(NamedTuple):
    names: tuple[str, ...]
    blank: int


class _Winner(NamedTuple):
    """The column that is the best in more frames than any other."""

    column: int
    share: float
    is_clear: bool


def look_like_logits(frames: Floats, table: SymbolTable) -> bool:
    """Whether unnormalised scores fit the table, with a blank between spikes of other tokens."""
    winner = _winner(frames)
    if (names := _fit(table, frames.shape[1], winner)) is None:
        return False
    totals = np.logaddexp.reduce(frames, axis=1)
    if len(frames) > 1 and np.ptp(totals) < 0.02 and winner.share < 1:
        return True  # Log probabilities, plus a constant.
    best = frames.argmax(axis=1)
    spikes = np.flatnonzero(best != winner.column)
    if len(spikes) == 0 or winner.share < _LEAST_BLANK_SHARE:
        return False
    if _rank(names[winner.column]) < _BLANK_NAMES.index(EPSILON_NAME):
        return True
    levels = frames - np.median(frames, axis=1, keepdims=True)
    levels -= np.median(levels, axis=0)
    deviations = np.median(np.abs(levels), axis=0)
    stand_out = levels[spikes, best[spikes]] > _LEAST_SPIKE * deviations[best[spikes]]
    return bool(stand_out.mean() > 0.5)


def name_columns(frames: Floats, table: Table | None, reading: Reading) -> Columns:
    """Each column's name, and the blank, from a sample of the corpus's frames."""
    width, winner = frames.shape[1], _winner(frames)
    if table is None:
        reading.note("No symbol table was found, so columns keep their numbers (see --symbols).")
        names = [str(column) for column in range(width)]
    elif fitted := _fit(table.names, width, winner):
        names = fitted
        reading.use_table(table, "columns")
        if unused := [name for name in table.names.values() if name not in names]:
            reading.note(f"The matrices have no column for {listed(unused)}.")
    else:
        raise InputError(
            f"the matrix has {width:,} columns but the symbol table has {len(table.names):,} "
            f"names; its shape must be (frames, tokens), and {table} its model's (see --symbols)"
        )

    blank = _choose_blank(names, winner, reading.options.blank)
    called = names[blank] if table and names.count(names[blank]) == 1 else _UNNAMED
    reading.choices.setdefault("blank", "none" if blank == NO_BLANK else called or str(blank))
    if blank != NO_BLANK:
        if reading.options.blank is None:
            _require_plain_blank(frames, names, blank, called)
        elif winner.column != blank and winner.is_clear:
            reading.note(f"Column {winner.column} wins most frames, as only a blank should.")
        reading.note(
            f"Took column {blank}{f' ({called})' * bool(called)} for the CTC blank, which wins "
            f"{np.mean(frames.argmax(axis=1) == blank):.0%} of the frames (see --blank)."
        )
    for column, name in enumerate(names):
        if name in _WORD_DELIMITERS and reading.options.keep_delimiter:
            names[column] = WORD_END_NAME
        elif name in _WORD_DELIMITERS and name != reading.options.boundary_mark:
            names[column] = EPSILON_NAME
            reading.note(f"Dropped the word delimiter {name} (--keep-delimiter keeps it).")
        elif name == _UNNAMED or (_SPECIAL.fullmatch(name) and name.lower() in _BLANK_NAMES):
            names[column] = EPSILON_NAME
            if column != blank:
                reading.note(f"Read column {column} ({name or 'which has no name'}) as nothing.")
    if reading.options.keep_delimiter and WORD_END_NAME not in names:
        raise InputError("--keep-delimiter: no column is named |, a space, <space> or ▁")
    return Columns(tuple(names), blank)


def _require_plain_blank(frames: Floats, names: list[str], blank: int, called: str) -> None:
    """Taking a phone for the blank would lose it, so a doubtful guess is left to the user."""
    winner, share = _winner(frames), np.mean(frames.argmax(axis=1) == blank)
    is_pause = bool(called) and is_silence(called, among_phones=True)
    is_rare = share < _LEAST_BLANK_SHARE and len(frames) >= _TELLING_FRAMES
    is_unnamed = _rank(called) >= len(_BLANK_NAMES) and (is_pause or is_rare)
    rival = names[winner.column]
    is_gap = is_silence(rival, among_phones=True) or rival in _WORD_DELIMITERS
    if is_unnamed or (winner.column != blank and winner.is_clear and not is_gap):
        raise InputError(
            f"the CTC blank cannot be told: column {blank} ({names[blank]}) is likeliest, but wins "
            f"{share:.0%} of the frames. Check --symbols, and name the blank with --blank; if the "
            "model labels every frame, give --blank none"
        )


def _winner(frames: Floats) -> _Winner:
    wins = np.bincount(frames.argmax(axis=1))
    share = float(wins.max() / len(frames))
    return _Winner(int(wins.argmax()), share, share > 0.5 and len(frames) >= _TELLING_FRAMES)


def _fit(table: SymbolTable, width: int, winner: _Winner) -> list[str] | None:
    """The columns' names. A table that begins with ε or padding may count the columns from 1."""
    first = table.get(0)
    shifts = (0, 1) if first is None or first.lower() in _BLANK_NAMES else (0,)
    fitting = []
    for shift in shifts:
        names = [table.get(column + shift, _UNNAMED) for column in range(width)]
        beyond = [name for number, name in table.items() if number >= width + shift]
        if names.count(_UNNAMED) <= min(SPARE_COLUMNS, width / 2) and all(
            _SPECIAL.fullmatch(name) or name in _WORD_DELIMITERS for name in beyond
        ):
            fitting.append(names)

    def doubt(names: list[str]) -> int:
        name = names[winner.column]
        by_chance = name == _UNNAMED and first is not None and winner.share < _LEAST_BLANK_SHARE
        return len(_BLANK_NAMES) + 1 if by_chance else _rank(name)

    return min(fitting, key=doubt, default=None)


def _rank(name: str) -> int:
    """Lower for a name that is likelier to be the blank's."""
    likely = (*_BLANK_NAMES, _UNNAMED)
    return likely.index(name.lower()) if name.lower() in likely else len(likely)


def _choose_blank(names: list[str], winner: _Winner, chosen: str | None) -> int:
    if chosen is not None:
        # A token may be a digit, so that a number can mean two columns.
        meant = [names.index(chosen)] if chosen in names else []
        meant += [int(chosen)] if is_number(chosen) and int(chosen) < len(names) else []
        if meant:
            return winner.column if winner.column in meant else meant[0]
        if chosen.lower() == "none":
            return NO_BLANK
        cause = f"--blank {chosen} is neither a token nor one of the {len(names):,} columns"
        raise InputError(cause)
    likely = [column for column, name in enumerate(names) if _rank(name) <= len(_BLANK_NAMES)]
    name = names[winner.column]
    if winner.column in likely:
        return winner.column
    if not is_silence(name, among_phones=True) and name not in _WORD_DELIMITERS:
        # fairseq's blank is <s>, and others are called _ or -.
        is_mark = _SPECIAL.fullmatch(name) or name in ("_", "-", "*", "ε", "∅")
        if is_mark or (winner.is_clear and not likely):
            return winner.column
    return min(likely, key=lambda column: _rank(names[column]), default=0)
