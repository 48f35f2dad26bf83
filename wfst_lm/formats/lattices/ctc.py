"""Lattices from the frame posteriors of a CTC model, or of a model that has no blank."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading
from wfst_lm.formats.files.limits import check_lattice_size
from wfst_lm.formats.lattices.ctc_columns import NO_BLANK, Columns
from wfst_lm.formats.lattices.spikes import spike_times
from wfst_lm.formats.symbols import EPSILON_NAME, WORD_END_NAME
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.frames import absorb_epsilon_chains
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import EPSILON, PAUSE, Floats, Lattice

FRAME_RATE = 50.0
BEAM = 7.0
"""A frame keeps the tokens within this many nats of its best, up to `MAX_CHOICES` of them."""
MAX_CHOICES = 6
_USUAL_PHONE_SECONDS = 0.08
_TOLERANCE = 0.02
"""How far from one a row of posteriors may sum, as it does in half precision."""


def read_ctc(matrix: Floats, columns: Columns, reading: Reading) -> Lattice:
    """The lattice of probabilities, log probabilities or logits of shape (frames, tokens)."""
    has_blank = columns.blank != NO_BLANK
    rate = reading.options.frame_rate or (FRAME_RATE if has_blank else SpeechCorpus.frame_rate)
    reading.note(
        f"Made lattices from {'CTC' if has_blank else 'frame'} posteriors at {rate:g} frames a "
        "second (see --frame-rate; --format features reads them as features)."
    )
    return (ctc_lattice if has_blank else _framewise_lattice)(_to_costs(matrix), columns, rate)


def _framewise_lattice(cost: Floats, columns: Columns, rate: float) -> Lattice:
    """Such labels flicker, so a change costs what it would in a loop of equally likely phones."""
    change = math.log(cost.shape[1] * max(_USUAL_PHONE_SECONDS * rate, 1))
    through = _best_arrivals(cost, change) + _best_arrivals(cost[::-1], change)[::-1] + cost
    kept, no_pause = _survivors(through, BEAM, MAX_CHOICES), np.zeros(len(cost), bool)
    lattice = _frame_lattice(cost, kept, columns, no_pause, change)
    assert lattice.times is not None
    return dataclasses.replace(lattice, times=lattice.times / rate)


def _best_arrivals(cost: Floats, change: float) -> Floats:
    """The least cost of all the earlier frames, for each frame and its token."""
    arrivals = np.zeros(cost.shape)
    for frame in range(1, len(cost)):
        before = arrivals[frame - 1] + cost[frame - 1]
        arrivals[frame] = np.minimum(before - before.min(), change)
    return arrivals


def ctc_lattice(
    cost: Floats, columns: Columns, rate: float, beam: float = BEAM, choices: int = MAX_CHOICES
) -> Lattice:
    """From −log posteriors. A label is a column's number, and `WORD_END_NAME` delimits."""
    is_symbol = np.array([name not in (EPSILON_NAME, WORD_END_NAME) for name in columns.names])
    is_symbol[columns.blank] = False
    times, is_pause = spike_times(is_symbol[cost.argmin(axis=1)], rate)
    if WORD_END_NAME in columns.names:
        # A last word end, of no duration, makes even the lattice of one word delimited.
        ending = np.full((1, cost.shape[1]), np.inf)
        ending[0, columns.names.index(WORD_END_NAME)] = 0.0
        cost, times, is_pause = np.r_[cost, ending], np.r_[times, times[-1]], np.r_[is_pause, False]
    lattice = _frame_lattice(cost, _survivors(cost, beam, choices), columns, is_pause)
    assert lattice.times is not None
    return dataclasses.replace(lattice, times=times[lattice.times.astype(np.int64)])


def are_distributions(matrix: Floats) -> bool:
    """Whether each row is probabilities, or their logarithms."""
    are_logarithms = bool((matrix < _TOLERANCE).all()) and _are_probabilities(np.exp(matrix))
    return are_logarithms or _are_probabilities(matrix)


def _frame_lattice(
    cost: Floats,
    kept: NDArray[np.bool_],
    columns: Columns,
    is_pause: NDArray[np.bool_],
    change: float = 0.0,
) -> Lattice:
    """The lattice with a path for each alignment that survives pruning. Times are in frames.

    A node is a frame and the token read there, which is all that CTC needs to remember: a token
    is a new symbol unless it is the blank or repeats the token before.
    """
    names, blank = columns
    frame, token = np.nonzero(kept)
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
        np.where(is_new, token[target], np.where(is_pause[time[target] - 1], PAUSE, EPSILON)),
        cost[time[target] - 1, token[target]] + change * is_new,
        np.where(time == len(cost), 0.0, np.inf),
        start=0,
        symbols=names,
        times=time,
    )
    # A pause keeps the symbol before it from lasting through the silence, but a word may span it.
    lattice = absorb_epsilon_chains(lattice)
    lattice.arcs.label[lattice.arcs.label == PAUSE] = EPSILON
    return lattice


def _survivors(cost: Floats, beam: float, choices: int) -> NDArray[np.bool_]:
    best = np.argsort(cost, axis=1, kind="stable")[:, :choices]
    kept = np.zeros(cost.shape, np.bool_)
    np.put_along_axis(kept, best, True, axis=1)
    return kept & (cost <= cost.min(axis=1, keepdims=True) + beam)


def _to_costs(matrix: Floats) -> Floats:
    scores = np.log(matrix) if _are_probabilities(matrix) else matrix
    peak = scores.max(axis=1, keepdims=True)
    if len(bad := np.flatnonzero(~np.isfinite(peak))):
        raise InputError(f"frame {bad[0] + 1} holds a value that is NaN or infinite")
    return np.log(np.exp(scores - peak).sum(axis=1, keepdims=True)) - (scores - peak)


def _are_probabilities(matrix: Floats) -> bool:
    if not ((matrix >= 0) & (matrix <= 1 + _TOLERANCE)).all():
        return False
    return bool((np.abs(matrix.sum(axis=1) - 1) < _TOLERANCE).all())
