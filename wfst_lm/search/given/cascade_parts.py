"""Reading a user's L and G, and making whichever of the two they did not give."""

import dataclasses
import math
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.language_models.arpa import BEGIN, END, UNKNOWN
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.formats.symbols import EPSILON_NAME, SymbolTable, escape_symbol
from wfst_lm.fst.binding import Fst, load_pywrapfst
from wfst_lm.fst.channel import load_transducer
from wfst_lm.lattice.record import Labels
from wfst_lm.notes import note
from wfst_lm.search.given.cascade import Cascade
from wfst_lm.search.given.spellings import Pronunciations, Speller

_BACKOFF_MARK = re.compile(r"#\d+|<phi>")
_CLOSE_UNKNOWN = "</unk>"


class Part(NamedTuple):
    """L or G, and what messages call it."""

    fst: Transducer
    name: Path | str


def read_part(origin: Path | Fst, role: str) -> Part:
    load_pywrapfst()
    return Part(load_transducer(origin), origin if isinstance(origin, Path) else role)


def named_inputs(part: Part, table: SymbolTable | None) -> Part:
    """The part with an input symbol table: its own, or else `table`."""
    names = _names(part, part.fst.input, part.fst.input_symbols or table)
    return part._replace(fst=dataclasses.replace(part.fst, input_symbols=names))


def named_outputs(part: Part, table: SymbolTable | None) -> Part:
    names = _names(part, part.fst.output, part.fst.output_symbols or table)
    return part._replace(fst=dataclasses.replace(part.fst, output_symbols=names))


def _names(part: Part, labels: Labels, table: SymbolTable | None) -> SymbolTable:
    if table is None:
        cause = "has no symbol table: compile it with --keep_isymbols, or give --symbols"
        raise InputError(cause, part.name)
    if unnamed := [each for each in np.unique(labels).tolist() if each and each not in table]:
        raise InputError(f"the label {unnamed[0]} is not in the symbol table", part.name)
    return table


def words_in(labels: Labels, table: SymbolTable | None) -> list[str]:
    """The names of the labels that are used, but for marks."""
    names = ((table or {})[label] for label in np.unique(labels).tolist() if label)
    return [
        each for each in names if each not in (BEGIN, END) and not _BACKOFF_MARK.fullmatch(each)
    ]


def join_parts(lexicon: Part, grammar: Part, alphabet: tuple[str, ...]) -> Cascade:
    """The cascade of L and G, which have their symbol tables. G's back-off marks become ε."""
    table, labels = grammar.fst.input_symbols or {}, grammar.fst.input
    read = set(words_in(labels, table))
    if read.isdisjoint(words_in(lexicon.fst.output, lexicon.fst.output_symbols)):
        raise InputError(f"reads none of the words that {lexicon.name} writes", grammar.name)
    silent = [label for label in np.unique(labels).tolist() if label and table[label] not in read]
    if marks := [table[label] for label in silent if table[label] not in (BEGIN, END)]:
        cause = f"arcs with {marks[0]} count as ε, so backing off is always open"
        note(f"{grammar.name}: {cause}")
    opened = dataclasses.replace(grammar.fst, input=np.where(np.isin(labels, silent), 0, labels))
    return Cascade.prepare(lexicon.fst, opened, alphabet, summable=not marks)


def note_unused_words(lexicon: Part, grammar: Part) -> None:
    read = set(words_in(grammar.fst.input, grammar.fst.input_symbols))
    written = words_in(lexicon.fst.output, lexicon.fst.output_symbols)
    if unused := [word for word in written if word not in read and not word.startswith("<")]:
        note(f"{lexicon.name}: {grammar.name} lacks these words: {listed(unused)}")


def lexicon_for(grammar: Part, speller: Speller, learned: Transducer | None = None) -> Part:
    """The `L.fst` beside G if their symbols match, or else one made from the names of G's words.

    A G that spells out unknown words needs the `learned` L, which gains the words that it lacks.
    """
    table = grammar.fst.input_symbols
    if isinstance(grammar.name, Path) and (beside := grammar.name.with_name("L.fst")).is_file():
        lexicon = read_part(beside, "L")
        if lexicon.fst.output_symbols == table and lexicon.fst.input_symbols:
            return lexicon
    words = words_in(grammar.fst.input, table)
    base = learned if learned and _CLOSE_UNKNOWN in words else _chains([], 1)
    known = {UNKNOWN, *(base.output_symbols or {}).values()}
    if lacking := [word for word in words if word not in known]:
        spelled = len(words) - len(lacking)
        base = _with_words(base, speller.spell(lacking, grammar.name, spelled=spelled))
    return Part(base, "the lexicon")


def uniform_grammar(words: Collection[str]) -> Part:
    """A unigram grammar in which all the words are equally likely."""
    arcs = [(0, 0, label, label, math.log(len(words))) for label in range(1, len(words) + 1)]
    table = dict(enumerate([EPSILON_NAME, *words]))
    return Part(dataclasses.replace(_chains(arcs, 1), input_symbols=table), "the grammar")


def _with_words(lexicon: Transducer, spellings: Pronunciations) -> Transducer:
    """Add a loop through state 0 for each spelling, which writes its word on its first arc."""
    inputs, outputs = (
        {name: number for number, name in (table or {0: EPSILON_NAME}).items()}
        for table in (lexicon.input_symbols, lexicon.output_symbols)
    )
    fresh = max([*inputs.values(), *outputs.values()]) + 1
    arcs = list(zip(*(column.tolist() for column in lexicon.arcs), strict=True))
    states = len(lexicon.final_cost)
    for word, variants in spellings.items():
        token = outputs.setdefault(word, fresh + len(outputs))
        for spelling, cost in variants.items():
            stops = [0, *range(states, states + len(spelling) - 1), 0]
            states += len(spelling) - 1
            for place, symbol in enumerate(spelling):
                label = inputs.setdefault(escape_symbol(symbol), fresh + len(inputs))
                writing = (0, 0.0) if place else (token, cost)
                arcs.append((stops[place], stops[place + 1], label, *writing))
    read, written = ({number: name for name, number in each.items()} for each in (inputs, outputs))
    return dataclasses.replace(_chains(arcs, states), input_symbols=read, output_symbols=written)


def _chains(arcs: Iterable[tuple[float, ...]], states: int) -> Transducer:
    """From rows of source, target, input, output and cost. It starts and ends in state 0."""
    rows = np.array(list(arcs), float).reshape(-1, 5)
    return Transducer.of(rows.T, final_cost=np.append(0.0, np.full(states - 1, np.inf)))
