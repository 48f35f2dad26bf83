"""The acoustic transducer A, from emissions to units, and the acceptor O of an utterance.

A is that of Neubig et al. (2012), figure 2a, with a chain of states for each unit's duration.
"""

import dataclasses
from typing import Any

import numpy as np

from wfst_lm.acoustic.units import SILENT_UNIT, Densities, UnitScorer
from wfst_lm.formats.lattices.openfst import lattice_symbol_table
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.formats.symbols import EPSILON_NAME, SymbolTable
from wfst_lm.fst.binding import check_arc_type, compose, from_pywrapfst, to_pywrapfst
from wfst_lm.lattice.build import reachable
from wfst_lm.lattice.record import Floats, Indices

_FIRST_UNIT = 1
"""What turns a unit's slot into its label in `lattice_symbol_table`. Silence comes last there."""


def acoustic_transducer(
    units: UnitScorer,
    symbols: tuple[str, ...],
    arc_type: str,
    *,
    scale: float = 1.0,
    bonus: float = 0.0,
) -> Transducer:
    """A. Each arc reads one frame's emission, and a unit's last arc writes the unit.

    Its costs are multiplied by `scale`, and each unit but silence then costs `bonus` less.
    """
    check_arc_type(arc_type)
    graph = units.graph()
    order = np.lexsort((graph.emission, graph.source))
    source, target, unit, emission, log_weight = (column[order] for column in graph)
    label = np.where(unit == SILENT_UNIT, units.size, unit) + _FIRST_UNIT
    final_cost = np.full(source.max() + 1, np.inf)
    final_cost[0] = 0.0
    return Transducer(
        source=source.astype(np.int32),
        target=target.astype(np.int32),
        input=emission.astype(np.int32) + 1,
        output=np.where(target == 0, label, 0).astype(np.int32),
        cost=0.0
        - scale * log_weight.astype(float)
        - bonus * ((target == 0) & (unit != SILENT_UNIT)),
        final_cost=final_cost,
        arc_type=arc_type,
        input_symbols=_emission_table(emission.max() + 1),
        output_symbols=lattice_symbol_table(symbols),
    )


def with_shortest_pause(acoustic: Transducer, frames: int, penalty: float) -> Transducer:
    """A, in which a silence of fewer than `frames` frames costs `penalty` unless it is at an edge.

    Silence's states are copied once for each count of its frames. The start is the copy of state 0
    that has counted enough already, and a brief last silence ends in a new state with no way on.
    """
    source, target, read, written, cost = acoustic.arcs
    size, ends = len(acoustic.final_cost), written == max(acoustic.output_symbols or [0])
    inner = target != 0
    before_end = np.isin(np.arange(size), source[ends]) & (np.arange(size) > 0)
    is_silence = reachable(target[inner].astype(int), source[inner].astype(int), before_end)
    is_silent = ends | (inner & is_silence[target])
    start, last = (frames - 1) * size, frames * size

    arc, counted = (
        np.tile(np.flatnonzero(is_silent), frames),
        np.arange(frames).repeat(is_silent.sum()),
    )
    onward = np.where(ends[arc], 0, target[arc] + size * np.minimum(counted + 1, frames - 1))
    is_brief = ends[arc] & (counted < frames - 1)
    silence = source[arc] + size * counted, onward, read[arc], written[arc], cost[arc]
    entering = np.flatnonzero(~is_silent & (source == 0))
    final_cost = np.full(last + 1, np.inf)
    final_cost[[0, last]] = 0.0
    whole = Transducer.of(
        (column[~is_silent] for column in acoustic.arcs),
        (np.full(len(entering), start), *(column[entering] for column in acoustic.arcs[1:])),
        (*silence[:-1], cost[arc] + penalty * is_brief),
        (column[is_brief] for column in (silence[0], np.full(len(arc), last), *silence[2:])),
        final_cost=final_cost,
        start=start,
        arc_type=acoustic.arc_type,
        input_symbols=acoustic.input_symbols,
        output_symbols=acoustic.output_symbols,
    )
    return _accessible(whole)


def _accessible(transducer: Transducer) -> Transducer:
    """The states that the start leads to, with their arcs sorted by input."""
    source, target, read, written, cost = transducer.arcs
    is_start = np.arange(len(transducer.final_cost)) == transducer.start
    kept = reachable(source.astype(int), target.astype(int), is_start)
    numbers, order = (np.cumsum(kept) - 1).astype(np.int32), np.lexsort((read, source))
    order = order[kept[source[order]]]
    return dataclasses.replace(
        transducer,
        source=numbers[source[order]],
        target=numbers[target[order]],
        input=read[order],
        output=written[order],
        cost=cost[order],
        final_cost=transducer.final_cost[kept],
        start=int(numbers[transducer.start]),
    )


def ctc_transducer(letters: tuple[str, ...], bonus: float, arc_type: str) -> Transducer:
    """The CTC topology as A, whose emissions are the blank, the word end and the letters.

    A state is the last emission. A letter costs −`bonus`.
    """
    check_arc_type(arc_type)
    count, table = len(letters) + 2, lattice_symbol_table(letters, word_ends=True)
    source, emission = np.divmod(np.arange(count**2, dtype=np.int32), np.int32(count))
    labels = np.array([0, max(table), *range(2, count)], np.int32)
    output = np.where(source == emission, 0, labels[emission])
    return Transducer(
        source=source,
        target=emission,
        input=emission + 1,
        output=output,
        cost=np.where((output > 0) & (emission > 1), -bonus, 0.0),
        final_cost=np.zeros(count),
        arc_type=arc_type,
        input_symbols=_emission_table(count),
        output_symbols=table,
    )


def observation_acceptor(densities: Densities, arc_type: str) -> Transducer:
    """O: state t has an arc to t + 1 for each emission, at the cost −log p(frame t | emission)."""
    check_arc_type(arc_type)
    frames, emissions = densities.shape
    frame, emission = np.divmod(np.arange(densities.size, dtype=np.int32), np.int32(emissions))
    table = _emission_table(emissions)
    return Transducer(
        source=frame,
        target=frame + 1,
        input=emission + 1,
        output=emission + 1,
        cost=-densities.ravel().astype(np.float64),
        final_cost=np.append(np.full(frames, np.inf), 0.0),
        arc_type=arc_type,
        input_symbols=table,
        output_symbols=table,
    )


def _emission_table(count: int) -> SymbolTable:
    return dict(enumerate([EPSILON_NAME, *(f"e{emission}" for emission in range(count))]))


class ComposedUnits:
    """A unit model whose segment scores are read off the composition of the observations and A."""

    def __init__(self, units: UnitScorer) -> None:
        self._units = units
        acoustic = acoustic_transducer(units, ("",) * (units.size - 1), "log64")
        self._acoustic = to_pywrapfst(
            dataclasses.replace(acoustic, input_symbols=None, output_symbols=None)
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(self._units, name)

    def segment_scores(self, densities: Densities, begins: Indices, ends: Indices) -> Floats:
        """Compose, keep the units that end at a span's edge, and sum each one's frames away.

        A segment that lies on no complete path scores −∞.
        """
        observed = observation_acceptor(densities, "log64")
        observed = dataclasses.replace(
            observed, input=observed.target, input_symbols=None, output_symbols=None
        )
        composed = compose(to_pywrapfst(observed), self._acoustic)
        scores = np.full((len(begins), self._units.size), -np.inf)
        if composed.start < 0:
            return scores
        segments = from_pywrapfst(
            to_pywrapfst(_ending_at(composed, np.union1d(begins, ends))).rmepsilon(delta=1e-12)
        )
        frame = np.zeros(len(segments.final_cost), np.int64)
        frame[segments.target] = segments.input
        base = len(densities) + 1
        wanted, found = begins * base + ends, frame[segments.source] * base + segments.input
        asked = np.isin(found, wanted)
        unit = (segments.output - _FIRST_UNIT) % self._units.size
        scores[np.searchsorted(wanted, found[asked]), unit[asked]] = -segments.cost[asked]
        return scores


def _ending_at(composed: Transducer, boundaries: Indices) -> Transducer:
    """Only units that end at these frames, with ε on all arcs but each unit's last."""
    inside = composed.output == 0
    kept = inside | np.isin(composed.input, boundaries)
    return dataclasses.replace(
        composed,
        source=composed.source[kept],
        target=composed.target[kept],
        input=np.where(inside, 0, composed.input)[kept],
        output=composed.output[kept],
        cost=composed.cost[kept],
    )
