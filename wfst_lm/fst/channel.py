"""X ∘ C: a user's own transducer between the lattices and the lexicon."""

import dataclasses
import itertools
from collections.abc import Collection
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import index_names
from wfst_lm.formats.files.access import StrPath, blame, read_bytes
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.lattices.arc_lines import is_real, parse_graph, parse_reals
from wfst_lm.formats.lattices.openfst_binary import MAGIC, Transducer, parse_fst
from wfst_lm.formats.symbols import EPSILON_NAME, SymbolTable, is_number
from wfst_lm.fst.binding import Fst, compose, from_pywrapfst, to_pywrapfst
from wfst_lm.fst.byte_rules import over_letters
from wfst_lm.fst.insertions import bound_insertions
from wfst_lm.fst.lattices import traced_transducer
from wfst_lm.fst.numbering import default_numbering, label_arcs, read_labels
from wfst_lm.fst.paths import arc_lattice
from wfst_lm.lattice.build import MAX_COST
from wfst_lm.lattice.record import EPSILON, PAUSE, WORD_END, Arcs, Floats, Indices, Labels, Lattice

NO_ARC = -1


class TransducerArc(NamedTuple):
    """One arc of the user's transducer. A label is None for ε."""

    state: int
    next_state: int
    input: str | None
    output: str | None
    probability: float


def named_arcs(transducer: Transducer) -> list[TransducerArc]:
    source, target, read, written, cost = transducer.arcs
    inputs, outputs = (
        [(table or {})[label] if label else None for label in labels.tolist()]
        for labels, table in (
            (read, transducer.input_symbols),
            (written, transducer.output_symbols),
        )
    )
    weights = np.exp(-cost).tolist()
    return list(map(TransducerArc, source.tolist(), target.tolist(), inputs, outputs, weights))


def read_transducer(
    origin: StrPath | Fst, table: SymbolTable | None = None, letters: Collection[str] = ()
) -> Transducer:
    """A pywrapfst object, or a file in OpenFst's binary or text format, with names for its labels.

    `table` names the labels of a side that has no table of its own. For a text of these `letters`,
    one with no tables at all is taken to be over its bytes.
    """
    transducer = load_transducer(origin)
    with blame(origin) if isinstance(origin, str | Path) else nullcontext():
        if letters and not (transducer.input_symbols or transducer.output_symbols):
            return over_letters(transducer, letters)
        return _named(transducer, table)


def load_transducer(origin: StrPath | Fst) -> Transducer:
    """As `read_transducer`, with only the symbol tables that it has of its own."""
    if not isinstance(origin, str | Path):
        return _checked(from_pywrapfst(origin))
    with blame(origin):
        data = read_bytes(origin)
        return _checked(parse_fst(data) if data.startswith(MAGIC) else _read_text(origin))


def _read_text(path: StrPath) -> Transducer:
    graph = parse_graph(read_lines(path))
    arcs, finals = graph.arcs, graph.finals
    one_label = (not field or (is_real(field) and not is_number(field)) for field in arcs.column(3))
    output = 2 if any(one_label) else 3  # An acceptor's one label is its output too.
    labels, names = index_names([EPSILON_NAME, *arcs.column(2), *arcs.column(output)])
    table = None if names[1:] and all(map(is_number, names[1:])) else dict(enumerate(names))
    if table is None:
        labels = np.array([0, *names[1:]], np.int64)[labels]
    final_cost = np.full(graph.states, np.inf)
    final_cost[graph.final] = parse_reals(finals.column(1, "0"), finals.lines, "a cost")
    read, written = np.split(labels[1:].clip(max=np.iinfo(np.int32).max), 2)
    cost = parse_reals(arcs.column(output + 1, "0"), arcs.lines, "a cost")
    return Transducer.of(
        (graph.source, graph.target, read, written, cost),
        final_cost=final_cost,
        start=graph.start,
        input_symbols=table,
        output_symbols=table,
    )


def _checked(transducer: Transducer) -> Transducer:
    if transducer.start < 0 or not np.isfinite(transducer.final_cost).any():
        raise InputError("the transducer accepts nothing: it has no start or no final state")
    costs = np.append(transducer.cost, transducer.final_cost)
    if not ((np.abs(costs) <= MAX_COST) | (costs == np.inf)).all():
        raise InputError("the transducer has a cost that is NaN or out of range")
    return transducer


def _named(transducer: Transducer, table: SymbolTable | None) -> Transducer:
    inputs, outputs = transducer.input_symbols or table, transducer.output_symbols or table
    if not inputs or not outputs:
        raise InputError(
            "the transducer's labels have no names, and the input has no symbol table; attach "
            "tables to it (fstcompile --keep_isymbols --keep_osymbols)"
        )
    for labels, names in ((transducer.input, inputs), (transducer.output, outputs)):
        read_labels(labels, names)
    return dataclasses.replace(transducer, input_symbols=inputs, output_symbols=outputs)


def writing_into(transducer: Transducer, table: SymbolTable, arc_type: str) -> Transducer:
    """Sorted by input, and writing the numbers of `table`, which gains any name that it lacks."""
    names, numbers = transducer.output_symbols or {}, {name: at for at, name in table.items()}
    fresh, written = itertools.count(max(table) + 1), []
    for label in transducer.output.tolist():
        if label and names[label] not in numbers:
            numbers[names[label]] = next(fresh)
        written.append(numbers[names[label]] if label else 0)
    source, target, read, _, cost = transducer.arcs
    order = np.lexsort((read, source))
    return Transducer.of(
        (column[order] for column in (source, target, read, np.array(written), cost)),
        final_cost=transducer.final_cost,
        start=transducer.start,
        arc_type=arc_type,
        input_symbols=transducer.input_symbols,
        output_symbols={number: name for name, number in numbers.items()},
    )


@dataclass(frozen=True, eq=False)
class Channel:
    """A transducer C, ready to be composed with lattices over one alphabet."""

    fst: Fst
    """It writes one more than each arc's index, so that a composition shows the arcs it uses."""
    written: Labels
    """What each arc of `fst` really writes, as a lattice's label. Entry 0 is for no arc."""
    origins: Labels
    """Likewise the arc of the user's transducer that each one copies, or `NO_ARC`."""
    symbols: tuple[str, ...]
    """The alphabet of the results."""
    unread: tuple[str, ...]
    """The lattices' symbols that it has no arc for."""
    one_for_one: bool
    """Whether it only substitutes symbols, and leaves pauses as they are."""
    bounded: bool
    """Whether it could insert without end, and was held to `MOST_INSERTIONS`."""
    delimits: bool
    """Whether it says where words end."""

    @classmethod
    def prepare(
        cls, transducer: Transducer, alphabet: tuple[str, ...], *, acoustic_scale: float
    ) -> "Channel":
        """Match its input to `alphabet` by name.

        Its costs are divided by the scale that search will multiply a lattice's costs by.
        """
        read, reads = read_labels(transducer.input, transducer.input_symbols, alphabet)
        written, symbols = read_labels(transducer.output, transducer.output_symbols, alphabet)
        # While arcs are copied and added, their numbers stand in for their costs.
        numbers = np.where(transducer.cost < np.inf, np.arange(len(read)) + 1, np.inf)
        named = dataclasses.replace(transducer, input=read, output=written, cost=numbers)
        bounded = bound_insertions(named)
        named = bounded or named
        if marks := unread_marks(read):
            named = _passing(named, marks)
        arcs, number = label_arcs(named.input, reads, default_numbering(alphabet, word_ends=True))
        possible = named.cost[arcs] < np.inf
        source, target, _, output, numbers = (column[arcs[possible]] for column in named.arcs)
        origins = numbers.astype(np.int32) - 1
        cost = np.append(transducer.cost, 0.0)[origins] / acoustic_scale
        traced = Transducer.of(
            (source, target, number[possible], np.arange(len(source)) + 1, cost),
            final_cost=named.final_cost / acoustic_scale,
            start=named.start,
            arc_type="log64",
        )
        return cls(
            fst=to_pywrapfst(traced).arcsort("ilabel"),
            written=np.insert(output, 0, EPSILON),
            origins=np.insert(origins, 0, NO_ARC),
            symbols=symbols,
            unread=tuple(sorted(set(alphabet) - set(reads))),
            one_for_one=bool(((read >= 0) & (written >= 0) | (read == written)).all()),
            bounded=bounded is not None,
            delimits=WORD_END in written,
        )

    def apply(self, lattice: Lattice) -> tuple[Lattice, Labels]:
        """X ∘ C as a lattice over C's output, and the arc of C behind each of its arcs.

        What C inserts takes no time.
        """
        composed = compose(to_pywrapfst(traced_transducer(lattice)), self.fst)
        if composed.start < 0:
            raise InputError("the transducer accepts no path")
        graph = arc_lattice(composed)
        used = composed.output[graph.arcs.label]
        times = _node_times(graph, composed.input[graph.arcs.label] - 1, lattice)
        arcs = graph.arcs._replace(label=self.written[used])
        result = Lattice(arcs, graph.final_cost, self.symbols, times)
        if self.delimits and not arcs.are_delimited:
            result = _with_last_word_end(result)
        added = len(result.arcs.label) - len(used)
        return result, np.pad(self.origins[used], (0, added), constant_values=NO_ARC)


def _with_last_word_end(lattice: Lattice) -> Lattice:
    """The lattice, delimited. Without any word end, its words could end anywhere."""
    finals, count = np.flatnonzero(lattice.final_cost < np.inf), len(lattice.final_cost)
    source, target, label, cost = lattice.arcs
    arcs = Arcs(
        np.append(source, finals.astype(np.int32)),
        np.pad(target, (0, len(finals)), constant_values=count),
        np.pad(label, (0, len(finals)), constant_values=WORD_END),
        np.append(cost, lattice.final_cost[finals]),
    )
    times = None if lattice.times is None else np.append(lattice.times, lattice.times.max())
    return Lattice(arcs, np.append(np.full(count, np.inf), 0.0), lattice.symbols, times)


def unread_marks(read: Labels) -> list[int]:
    """Those of the pause and the word end that a transducer has no arc for, and lets pass."""
    return [mark for mark in (PAUSE, WORD_END) if mark not in read]


def mark_loops(states: Indices, marks: list[int], *, writing: bool) -> tuple[np.ndarray, ...]:
    """Arcs that read each mark at each state, and write it too or else write the label 0."""
    state, mark = np.tile(states, len(marks)), np.repeat(marks, len(states))
    return state, state, mark, mark * writing, np.zeros(len(mark))


def _passing(transducer: Transducer, marks: list[int]) -> Transducer:
    """Add a loop for each mark to each state of a transducer that has a lattice's labels.

    An ε:ε arc leads to a copy of its target with no loop, or a mark could pass on both sides of
    that arc and be counted twice.
    """
    count = len(transducer.final_cost)
    source, target, read, written, cost = transducer.arcs
    target = target + count * ((read == EPSILON) & (written == EPSILON))
    return Transducer.of(
        (source, target, read, written, cost),
        (source + count, target, read, written, cost),
        mark_loops(np.arange(count), marks, writing=True),
        final_cost=np.tile(transducer.final_cost, 2),
        start=transducer.start,
    )


def _node_times(result: Lattice, read: Labels, lattice: Lattice) -> Floats | None:
    """The times of the composition's nodes. Each arc reads the lattice's arc `read`, if any."""
    if lattice.times is None:
        return None
    source, target, moves = result.arcs.source, result.arcs.target, read >= 0
    times = np.full(len(result.final_cost), np.nan)
    times[0] = lattice.times[0]
    times[target[moves]] = lattice.times[lattice.arcs.target[read[moves]]]
    while (ready := np.isnan(times[target]) & ~np.isnan(times[source])).any():
        times[target[ready]] = times[source[ready]]
    return times
