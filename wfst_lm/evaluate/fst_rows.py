"""A row for a user's own grammar: OpenFst composes lattice ∘ L ∘ G."""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.evaluate.composed import marked_lattice
from wfst_lm.evaluate.fixed_rows import composed_row
from wfst_lm.evaluate.rows import HeldOut, Row, System
from wfst_lm.evaluate.spellings import Speller
from wfst_lm.formats.files.access import blame, read_bytes
from wfst_lm.formats.language_models.arpa import BEGIN, END, UNKNOWN
from wfst_lm.formats.lattices.openfst import lattice_symbol_table
from wfst_lm.formats.lattices.openfst_binary import MAGIC, Transducer, parse_fst
from wfst_lm.formats.symbols import PAUSE_NAME, escape_symbol, read_symbol_table
from wfst_lm.fst.binding import compose, load_pywrapfst, to_pywrapfst
from wfst_lm.fst.lattices import lattice_to_fst
from wfst_lm.fst.numbering import table_numbering
from wfst_lm.lattice.prune import keep_arcs
from wfst_lm.lattice.record import EPSILON, Lattice
from wfst_lm.lattice.words import Spelling
from wfst_lm.options.reading import InputOptions
from wfst_lm.sampling.spelling import numbering

_BACKOFF_MARK = re.compile(r"#\d+|<phi>")


@dataclass(frozen=True, eq=False)
class Cascade:
    lexicon: Transducer
    grammar: Transducer
    summable: bool
    """False if back-off arcs were made ε, so that a sum would count some words twice."""


def read_cascade(path: Path, speller: Speller, reading: InputOptions, notes: list[str]) -> Cascade:
    """Read G. L is the `L.fst` beside it if their symbols match, or is made from G's symbols."""
    load_pywrapfst()
    grammar = _read_fst(path)
    table = grammar.input_symbols
    if table is None and reading.symbols:
        table = read_symbol_table(reading.symbols, reading.encoding)
    if table is None:
        cause = "has no symbol table: compile it with --keep_isymbols, or give --symbols"
        raise InputError(cause, path)
    names = {label: table.get(label) for label in np.unique(grammar.input).tolist() if label}
    if unnamed := [label for label, name in names.items() if name is None]:
        raise InputError(f"the label {unnamed[0]} is not in the symbol table", path)
    marks = [label for label in names if _BACKOFF_MARK.fullmatch(table[label])]
    if marks:
        notes.append(
            f"{path}: arcs with {table[marks[0]]} count as ε, so backing off is always open"
        )
    silent = marks + [label for label in names if table[label] in (BEGIN, END)]
    inputs = np.where(np.isin(grammar.input, silent), 0, grammar.input).astype(np.int32)
    grammar = dataclasses.replace(grammar, input=inputs, input_symbols=None)

    neighbour = path.with_name("L.fst")
    lexicon = _read_fst(neighbour) if neighbour.is_file() else None
    if lexicon is None or lexicon.output_symbols != table or not lexicon.input_symbols:
        words = {table[x]: x for x in names if x not in silent and table[x] != UNKNOWN}
        spellings = speller.spell(words, path, notes)
        entries = [(words[name], each) for name in spellings for each in spellings[name]]
        lexicon = _lexicon(entries, tuple(speller.alphabet))
    return Cascade(dataclasses.replace(lexicon, output_symbols=None), grammar, summable=not marks)


def _read_fst(path: Path) -> Transducer:
    data = read_bytes(path)
    with blame(path):
        if not data.startswith(MAGIC):
            raise InputError("this is not a binary FST; make one with fstcompile --keep_isymbols")
        return dataclasses.replace(parse_fst(data), arc_type="standard")


def _lexicon(entries: list[tuple[int, Spelling]], alphabet: tuple[str, ...]) -> Transducer:
    """A loop through state 0 for each word, which it writes on its first arc, and for a pause."""
    table = lattice_symbol_table(alphabet)
    numbers = {name: number for number, name in table.items()}
    arcs, states = [(0, 0, numbers[PAUSE_NAME], 0)], 1
    for word, spelling in entries:
        stops = [0, *range(states, states + len(spelling) - 1), 0]
        states += len(spelling) - 1
        for place, symbol in enumerate(spelling):
            output = 0 if place else word
            arcs.append((stops[place], stops[place + 1], numbers[escape_symbol(symbol)], output))
    source, target, inputs, outputs = np.array(arcs, np.int32).T
    return Transducer(
        source=source,
        target=target,
        input=inputs,
        output=outputs,
        cost=np.zeros(len(arcs)),
        final_cost=np.append(0.0, np.full(states - 1, np.inf)),
        input_symbols=table,
    )


def fst_row(test: HeldOut, system: System, cascade: Cascade) -> Row:
    lexicon, grammar = (
        to_pywrapfst(each).arcsort("ilabel") for each in (cascade.lexicon, cascade.grammar)
    )
    alphabet, table = test.corpus.symbols, cascade.lexicon.input_symbols or {}
    places = numbering(alphabet)
    marks = {
        number: 2 * places[meaning]
        for number, _, meaning in table_numbering(table, alphabet)
        if isinstance(meaning, str) and meaning in places
    }
    # EPSILON and PAUSE are negative, so they index the end.
    readable = np.append(np.isin(2 * np.arange(len(alphabet)), list(marks.values())), [True, True])

    def compose_cascade(lattice: Lattice) -> Lattice | None:
        try:
            lattice = keep_arcs(lattice, readable[lattice.arcs.label])
        except InputError:  # Every path has a symbol that L lacks.
            return None
        fst = compose(lattice_to_fst(lattice, lexicon.input_symbols()), lexicon, grammar)
        if fst.start < 0:
            return None
        used, place = np.unique(fst.input, return_inverse=True)
        label = np.array([marks.get(number, EPSILON) for number in used.tolist()])[place]
        arcs = fst.source, fst.target, label, fst.cost
        return marked_lattice(arcs, fst.final_cost, fst.start, alphabet)

    with blame(system.description):
        row = composed_row(test, system, [compose_cascade])
    return row if cascade.summable else dataclasses.replace(row, entropy_sum=None)
