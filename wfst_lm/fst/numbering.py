"""Mapping between a lattice's symbols and the labels of an OpenFst symbol table."""

import itertools

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.lattices.alphabet import interpret_table
from wfst_lm.formats.lattices.openfst import lattice_symbol_table
from wfst_lm.formats.symbols import EPSILON_NAME, SymbolTable, escape_symbol
from wfst_lm.lattice.corpus import Numbering
from wfst_lm.lattice.pack import gather_ranges, offsets_of
from wfst_lm.lattice.record import EPSILON, PAUSE, WORD_END, Indices, Labels
from wfst_lm.options.reading import InputOptions


def default_numbering(symbols: tuple[str, ...], *, word_ends: bool = False) -> Numbering:
    """The numbering of the lattices that this program writes."""
    meanings: list[str | int] = [EPSILON, EPSILON, *symbols, PAUSE, WORD_END]
    table = lattice_symbol_table(symbols, word_ends=word_ends)
    entries = zip(table.items(), meanings, strict=False)
    return tuple((number, name, meaning) for (number, name), meaning in entries)


def table_numbering(table: SymbolTable, symbols: tuple[str, ...] = ()) -> Numbering:
    """What each label of a table means: one of `symbols`, or what it would in a lattice's file."""
    settled: dict[str, str | int] = {escape_symbol(symbol): symbol for symbol in symbols}
    return interpret_table(table, settled, InputOptions())


def complete_numbering(numbering: Numbering, symbols: tuple[str, ...]) -> Numbering:
    """`numbering`, with new entries at its end for any of `symbols` that it lacks."""
    if not numbering:
        return default_numbering(symbols)
    numbers, _, meanings = map(set, zip(*numbering, strict=True))
    lacking = enumerate((symbol for symbol in symbols if symbol not in meanings), max(numbers) + 1)
    epsilon = () if 0 in numbers else ((0, EPSILON_NAME, EPSILON),)
    return (*epsilon, *numbering, *((at, escape_symbol(symbol), symbol) for at, symbol in lacking))


def label_arcs(
    symbol: Indices | Labels, symbols: tuple[str, ...], numbering: Numbering
) -> tuple[Indices, Labels]:
    """Relabel arcs, with a copy for each label of a symbol. Return their indices and labels."""
    meanings: list[str | int] = [WORD_END, PAUSE, EPSILON, *symbols]
    numbers: dict[str | int, list[int]] = {meaning: [] for meaning in meanings}
    for number, _, meaning in numbering:
        numbers.get(meaning, []).append(number)
    numbers[EPSILON] = [0]
    choices = offsets_of([len(each) for each in numbers.values()])
    copies, chosen = gather_ranges(choices, symbol.astype(np.int64) - WORD_END)
    flat = np.fromiter(itertools.chain.from_iterable(numbers.values()), np.int32)
    return np.repeat(np.arange(len(symbol)), np.diff(copies)), flat[chosen]


def read_labels(
    labels: Labels, table: SymbolTable | None, known: tuple[str, ...] = ()
) -> tuple[Labels, tuple[str, ...]]:
    """OpenFst's labels as a lattice's, and their alphabet. With no table, names are numbers."""
    used, index = np.unique(labels, return_inverse=True)
    table = table or {number: str(number) for number in used.tolist()}
    meaning_of = {number: meaning for number, _, meaning in table_numbering(table, known)}
    try:
        meanings = [meaning_of[number] if number else EPSILON for number in used.tolist()]
    except KeyError as missing:
        raise InputError(f"the label {missing} is not in the symbol table") from None
    symbols = tuple(sorted({meaning for meaning in meanings if isinstance(meaning, str)}))
    place = {symbol: position for position, symbol in enumerate(symbols)}
    translation = [place[each] if isinstance(each, str) else each for each in meanings]
    return np.array(translation, np.int32)[index], symbols
