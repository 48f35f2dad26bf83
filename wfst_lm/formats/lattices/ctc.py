"""Lattices from the frame posteriors of a CTC model."""

import dataclasses
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading
from wfst_lm.formats.files.limits import check_lattice_size
from wfst_lm.formats.sound.matrix import are_probabilities, read_matrix
from wfst_lm.formats.symbols import EPSILON_NAME, is_number
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.frames import absorb_epsilon_chains
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import EPSILON, Floats, Lattice

FRAME_RATE = 50.0
BEAM = 7.0
"""A frame keeps the tokens within this many nats of its best, up to `MAX_CHOICES` of them."""
MAX_CHOICES = 6

_BLANK_NAMES = (
    "<blank>",
    "<blk>",
    "<ctc_blank>",
    "<b>",
    "[blank]",
    "blank",
    "<pad>",
    "[pad]",
    "<eps>",
)
_WORD_DELIMITERS = ("|", "\\u0020", "<space>", "▁")


def read_ctc(path: Path, reading: Reading) -> Lattice:
    """Read probabilities, log probabilities or logits of shape (frames, tokens)."""
    cost = _to_costs(read_matrix(path, reading.options.encoding))
    names, blank = _name_columns(cost.shape[1], path, reading)
    rate = reading.options.frame_rate or FRAME_RATE
    reading.note(
        f"Made lattices from CTC posteriors at {rate:g} frames a second, with column {blank} as "
        "the blank (see --frame-rate and --blank; --format features reads them as features)."
    )
    for column, name in enumerate(names):
        if name in _WORD_DELIMITERS and name != reading.options.boundary_mark:
            names[column] = EPSILON_NAME
            reading.note(f"Dropped the word delimiter {name} (--boundary-mark keeps it).")
    lattice = ctc_lattice(cost, blank, tuple(names))
    assert lattice.times is not None
    return dataclasses.replace(lattice, times=lattice.times / rate)


def ctc_lattice(cost: Floats, blank: int, names: tuple[str, ...]) -> Lattice:
    """The lattice with a path for each alignment that survives pruning. Times are in frames.

    A node is a frame and the token read there, which is all that CTC needs to remember: a token
    is a new symbol unless it is the blank or repeats the token before.
    """
    frame, token = np.nonzero(_survivors(cost))
    # Node 0 is the start, in a frame of its own.
    time, token = np.append(0, frame + 1), np.append(blank, token)
    counts = np.bincount(time)
    arrivals = counts[time[1:] - 1]
    check_lattice_size(len(time), arrivals.sum())
    target = np.repeat(np.arange(1, len(time)), arrivals)
    rank = np.arange(len(target)) - offsets_of(arrivals)[target - 1]
    source = offsets_of(counts)[time[target] - 1] + rank
    is_new = (token[target] != blank) & (token[target] != token[source])
    lattice = build_lattice(
        source,
        target,
        np.where(is_new, token[target], EPSILON),
        cost[time[target] - 1, token[target]],
        np.where(time == len(cost), 0.0, np.inf),
        start=0,
        symbols=names,
        times=time,
    )
    return absorb_epsilon_chains(lattice)


def _survivors(cost: Floats) -> NDArray[np.bool_]:
    best = np.argsort(cost, axis=1, kind="stable")[:, :MAX_CHOICES]
    kept = np.zeros(cost.shape, np.bool_)
    np.put_along_axis(kept, best, True, axis=1)
    return kept & (cost <= cost.min(axis=1, keepdims=True) + BEAM)


def _to_costs(matrix: Floats) -> Floats:
    scores = np.log(matrix) if are_probabilities(matrix) else matrix
    peak = scores.max(axis=1, keepdims=True)
    if len(bad := np.flatnonzero(~np.isfinite(peak))):
        raise InputError(f"frame {bad[0] + 1} holds a value that is NaN or infinite")
    return np.log(np.exp(scores - peak).sum(axis=1, keepdims=True)) - (scores - peak)


def _name_columns(columns: int, path: Path, reading: Reading) -> tuple[list[str], int]:
    table = reading.table_for(path)
    if table is None:
        reading.note("No symbol table was found, so columns keep their numbers (see --symbols).")
        table = {column: str(column) for column in range(columns)}
    unnamed = [column for column in range(columns) if column not in table]
    extra = [name for number, name in table.items() if number >= columns and name[0] not in "#<["]
    if len(unnamed) > 1 or extra:
        raise InputError(
            f"the matrix has {columns:,} columns but the symbol table has {len(table):,} names; "
            "its shape must be (frames, tokens)"
        )
    names = [table.get(column, EPSILON_NAME) for column in range(columns)]
    chosen = reading.options.blank
    if chosen is None:
        lower = [name.lower() for name in names]
        known = [lower.index(name) for name in _BLANK_NAMES if name in lower]
        return names, [*unnamed, *known, 0][0]
    if chosen in names:
        return names, names.index(chosen)
    if is_number(chosen) and int(chosen) < columns:
        return names, int(chosen)
    raise InputError(f"--blank {chosen} is neither a token nor one of the {columns:,} columns")
