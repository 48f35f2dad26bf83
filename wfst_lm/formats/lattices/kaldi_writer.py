"""Write Kaldi's lattice archives. Costs are acoustic, and each frame has the transition id 1."""

import dataclasses
import struct

import numpy as np

from wfst_lm.formats.files.limits import MAX_ARCS, check_limit
from wfst_lm.formats.lattices.kaldi import COMPACT, COMPACT_WEIGHT, EXPANDED, FRAME_RATE
from wfst_lm.formats.lattices.openfst import to_transducer
from wfst_lm.formats.lattices.openfst_binary import Transducer, serialize_fst, serialize_header
from wfst_lm.formats.symbols import SymbolTable, escape_whitespace
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import EPSILON, Arcs, Floats, Indices, Lattice


def serialize_kaldi(
    lattice: Lattice, key: str, _table: SymbolTable, *, compact: bool, binary: bool
) -> bytes:
    """One entry of an archive: a CompactLattice, or a Lattice with an arc for each frame."""
    fst, frames = _timed_acceptor(lattice)
    if not compact:
        fst = _expand(fst, frames)
    if binary:
        body = _compact_bytes(fst, frames) if compact else serialize_fst(fst)
    else:
        body = _text(fst, frames).encode()
    return f"{escape_whitespace(key)} ".encode() + body


def _timed_acceptor(lattice: Lattice) -> tuple[Transducer, Indices]:
    times = np.zeros(len(lattice.final_cost)) if lattice.times is None else lattice.times
    check_limit(np.abs(times).max() * FRAME_RATE, MAX_ARCS, "frames in a lattice")
    elapsed = np.rint(times * FRAME_RATE).astype(np.int64)
    if elapsed[0] > 0:  # Kaldi's lattices begin at time 0.
        source, target, label, cost = lattice.arcs
        arcs = Arcs(
            np.insert(source + 1, 0, 0),
            np.insert(target + 1, 0, 1),
            np.insert(label, 0, EPSILON),
            np.insert(cost, 0, 0.0),
        )
        lattice = Lattice(arcs, np.insert(lattice.final_cost, 0, np.inf), lattice.symbols)
        elapsed = np.insert(elapsed, 0, 0)
    fst = to_transducer(lattice)
    cost, final_cost = _as_acoustic(fst.cost), _as_acoustic(fst.final_cost)
    frames = np.maximum(elapsed[fst.target] - elapsed[fst.source], 0)
    return dataclasses.replace(fst, arc_type=COMPACT, cost=cost, final_cost=final_cost), frames


def _as_acoustic(cost: Floats) -> Floats:
    return np.column_stack([np.where(np.isinf(cost), np.inf, 0.0), cost])


def _expand(fst: Transducer, frames: Indices) -> Transducer:
    """Make each arc a chain with one arc a frame. The first has the label and the cost."""
    lengths = np.maximum(frames, 1)
    check_limit(lengths.sum(), MAX_ARCS, "arcs in a lattice")
    offsets = offsets_of(lengths)
    first, last = offsets[:-1], offsets[1:] - 1
    inner = len(fst.final_cost) + np.arange(offsets[-1]) - np.repeat(np.arange(len(first)), lengths)
    source, target = inner - 1, inner.copy()
    source[first], target[last] = fst.source, fst.target
    output, cost = np.zeros(len(inner), np.int32), np.zeros((len(inner), 2))
    output[first], cost[first] = fst.output, fst.cost
    arcs = source, target, np.repeat(frames > 0, lengths), output, cost
    final_cost = np.vstack([fst.final_cost, np.full((len(inner) - len(first), 2), np.inf)])
    return Transducer.of(arcs, final_cost=final_cost, arc_type=EXPANDED)


def _text(fst: Transducer, frames: Indices) -> str:
    compact = fst.arc_type == COMPACT
    columns = (fst.source, fst.target, fst.input, fst.output, fst.cost[:, 1])
    lines = [""]
    for arc, row in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
        source, target, transition, label, cost = row
        if compact:
            lines.append(
                f"{source}\t{target}\t{label}\t0,{cost:.12g},{'_'.join('1' * frames[arc])}"
            )
        else:
            lines.append(f"{source}\t{target}\t{transition}\t{label}\t0,{cost:.12g}")
    for state in np.flatnonzero(np.isfinite(fst.final_cost[:, 1])):
        lines.append(f"{state}\t0,{fst.final_cost[state, 1]:.12g}{',' * compact}")
    return "\n".join(lines) + "\n\n"


def _compact_bytes(fst: Transducer, frames: Indices) -> bytes:
    offsets = offsets_of(np.bincount(fst.source, minlength=len(fst.final_cost))).tolist()
    arcs = [
        struct.pack("<ii", label, label)
        + COMPACT_WEIGHT.pack(*cost, count)
        + struct.pack("<i", 1) * count
        + struct.pack("<i", target)
        for target, label, cost, count in zip(
            *(column.tolist() for column in (fst.target, fst.output, fst.cost, frames)), strict=True
        )
    ]
    parts = [serialize_header(fst)]
    for state, final in enumerate(fst.final_cost.tolist()):
        leaving = arcs[offsets[state] : offsets[state + 1]]
        parts += [COMPACT_WEIGHT.pack(*final, 0), struct.pack("<q", len(leaving)), *leaving]
    return b"".join(parts)
