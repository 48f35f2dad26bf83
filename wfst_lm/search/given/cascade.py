"""A lexicon L and a grammar G, which OpenFst composes with each lattice."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.binding import Fst, compose, to_pywrapfst
from wfst_lm.fst.channel import mark_loops, unread_marks
from wfst_lm.fst.lattices import traced_transducer
from wfst_lm.fst.numbering import default_numbering, label_arcs, read_labels
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.words import Spelling
from wfst_lm.search.given.composition import Composition
from wfst_lm.search.given.spellings import names_of


@dataclass(frozen=True, eq=False)
class Cascade:
    """A `GivenModel`. A word ends wherever L reaches a final state."""

    lexicon: Transducer
    """It reads the labels of `traced_transducer`, and writes G's."""
    grammar: Transducer
    names: Mapping[Spelling, str]
    summable: bool
    """False if back-off arcs were made ε, so that a sum would count some words twice."""
    is_open = False

    @classmethod
    def prepare(
        cls, lexicon: Transducer, grammar: Transducer, alphabet: tuple[str, ...], *, summable: bool
    ) -> "Cascade":
        """Match L to the alphabet and to G by the names in their symbol tables."""
        read, symbols = read_labels(lexicon.input, lexicon.input_symbols, alphabet)
        lexicon = dataclasses.replace(lexicon, input=read)
        names = names_of(_entries(lexicon, symbols))
        loops = mark_loops(np.array(_between_words(lexicon)), unread_marks(read), writing=False)
        passing = Transducer.of(lexicon.arcs, loops, final_cost=lexicon.final_cost)
        source, target, read, written, cost = passing.arcs
        arcs, label = label_arcs(read, symbols, default_numbering(alphabet, word_ends=True))
        numbers = {name: number for number, name in (grammar.input_symbols or {}).items()}
        table = lexicon.output_symbols or {}
        token = np.array([numbers.get(table[each], -1) if each else 0 for each in written.tolist()])
        rows = np.column_stack([source[arcs], label, target[arcs], token[arcs], cost[arcs]])
        # Several names of one symbol, such as Kaldi's AH_B and AH_E, must make only one arc.
        source, label, target, written, cost = np.unique(rows[token[arcs] >= 0], axis=0).T
        columns = source, target, label, written, cost
        matched = Transducer.of(
            columns, final_cost=lexicon.final_cost, start=lexicon.start, arc_type="log64"
        )
        bare = dataclasses.replace(
            grammar, arc_type="log64", input_symbols=None, output_symbols=None
        )
        return cls(matched, bare, names, summable)

    def compose(self, lattice: Lattice) -> Composition | None:
        traced_lexicon, grammar = self._fsts
        spelled = compose(to_pywrapfst(traced_transducer(lattice)), traced_lexicon)
        if spelled.start < 0:
            return None
        closes = np.append(False, self.lexicon.final_cost[self.lexicon.target] < np.inf)
        marked = dataclasses.replace(
            spelled,
            input=2 * spelled.input + closes[spelled.output],
            output=np.append(0, self.lexicon.output)[spelled.output],
        )
        fst = compose(to_pywrapfst(marked), grammar)
        if fst.start < 0:
            return None
        arcs = fst.source, fst.target, fst.input, fst.cost
        return Composition.of(lattice, arcs, fst.final_cost, fst.start)

    @cached_property
    def _fsts(self) -> tuple[Fst, Fst]:
        """L, writing one more than each arc's index, and G."""
        indices = np.arange(len(self.lexicon.cost), dtype=np.int32)
        traced = dataclasses.replace(self.lexicon, output=indices + 1)
        return to_pywrapfst(traced).arcsort("ilabel"), to_pywrapfst(self.grammar).arcsort("ilabel")


def _between_words(lexicon: Transducer) -> list[int]:
    return sorted({lexicon.start, *np.flatnonzero(lexicon.final_cost < np.inf).tolist()})


def _entries(lexicon: Transducer, symbols: tuple[str, ...]) -> Iterator[tuple[str, Spelling]]:
    """Words and their spellings. Each state is entered once a word, which cuts cycles short."""
    table, leaving = lexicon.output_symbols or {}, defaultdict(list)
    for source, *arc in zip(*(column.tolist() for column in lexicon.arcs[:4]), strict=True):
        leaving[source].append(arc)
    waiting: list[tuple[int, int, Spelling]] = [(each, 0, ()) for each in _between_words(lexicon)]
    seen = set()
    while waiting:
        state, word, spelling = waiting.pop()
        for target, symbol, token in leaving[state]:
            if token and (word or table[token].startswith(("<", "#"))):
                continue
            longer = (*spelling, symbols[symbol]) if symbol >= 0 else spelling
            if lexicon.final_cost[target] < np.inf:
                if longer and (word or token):
                    yield table[word or token], longer
            elif (target, word or token) not in seen:
                seen.add((target, word or token))
                waiting.append((target, word or token, longer))
