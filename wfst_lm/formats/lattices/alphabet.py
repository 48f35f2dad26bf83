"""Decide what each name in a corpus of lattices stands for: a symbol, a pause or nothing."""

import re
from collections.abc import Collection

from wfst_lm.formats.context import listed
from wfst_lm.formats.silence import is_silence
from wfst_lm.formats.symbols import (
    EPSILON_NAME,
    PAUSE_NAME,
    WORD_END_NAME,
    SymbolTable,
    unescape_symbol,
)
from wfst_lm.lattice.corpus import Numbering
from wfst_lm.lattice.record import EPSILON, PAUSE, WORD_END
from wfst_lm.options.reading import InputOptions

NULL_NAMES = frozenset(
    {
        EPSILON_NAME,
        "<epsilon>",
        "<s>",
        "</s>",
        "!NULL",
        "!ENTER",
        "!EXIT",
        "!SENT_START",
        "!SENT_END",
    }
)
_DISAMBIGUATION = re.compile(r"#\d+")
_POSITION = re.compile(r"(?<=.)_[BIES]$")


def interpret_names(
    names: Collection[str], options: InputOptions
) -> tuple[dict[str, str | int], list[str]]:
    """For each name as the files have it, its symbol or a label below 0; and notes on that."""
    notes = []
    nulls = {name for name in names if name in NULL_NAMES or _DISAMBIGUATION.fullmatch(name)}
    if marks := sorted(nulls - {EPSILON_NAME, "!NULL"}):
        notes.append(f"Dropped marks that are not symbols: {listed(marks)}.")

    pauses = {name for name in names if _is_silence(name, options.silence)} - nulls
    if pauses:
        notes.append(
            f"Read {listed(sorted(pauses))} as pauses, which no word may span (see --silence)."
        )
    pauses |= {name for name in names if unescape_symbol(name) == options.boundary_mark}
    marked = dict.fromkeys(pauses, PAUSE) | {WORD_END_NAME: WORD_END}

    symbols = {name: unescape_symbol(name) for name in set(names) - nulls - marked.keys()}
    positioned = sum(bool(_POSITION.search(symbol)) for symbol in symbols.values())
    if 2 * positioned > len(symbols) and not options.keep_positions:
        symbols = {name: _POSITION.sub("", symbol) for name, symbol in symbols.items()}
        notes.append(
            "Removed the suffixes _B, _I, _E and _S, which give word boundaries away "
            "(--keep-positions keeps them)."
        )
    return {name: symbols.get(name, marked.get(name, EPSILON)) for name in names}, notes


def interpret_table(
    table: SymbolTable, meanings: dict[str, str | int], options: InputOptions
) -> Numbering:
    """What every entry of a symbol table means, given the meanings of those that were used."""
    meanings = interpret_names(table.values(), options)[0] | {"<phi>": EPSILON} | meanings
    return tuple(
        (number, name, meanings[name] if number else EPSILON) for number, name in table.items()
    )


def _is_silence(name: str, chosen: str | None) -> bool:
    bare = _POSITION.sub("", name)
    if chosen is None:
        return is_silence(bare, among_phones=True)
    silences = chosen.replace(",", " ").split()
    # Written lattices call a pause PAUSE_NAME, whatever the recogniser called it.
    return name in silences or bare in silences or (name == PAUSE_NAME and bool(silences))
