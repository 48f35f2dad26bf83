"""Consensus decoding: combining several paths for one utterance by alignment and voting.

The paths are aligned in turn into a confusion network, and each column elects a symbol or nothing.
Over each model's best path that is ROVER. Over samples from the posterior it approximates minimum
Bayes risk decoding, for the symbol error.
"""

from typing import NamedTuple

import numpy as np

from wfst_lm.compiled import kernel, lean_kernel
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.paths import Steps
from wfst_lm.lattice.record import Floats, Indices, Labels

_BAND = 200
"""Alignments stay this many symbols from the diagonal, so long utterances take linear time."""
_MATCH, _SKIP, _INSERT = range(3)
_SHORTEST_PAUSE = 0.03
"""Seconds. A smaller gap is only an effect of averaging times."""


class Consensus(NamedTuple):
    """A path, with the shares of the voters that have each word's end and the whole word."""

    steps: Steps
    boundary_confidence: Floats
    word_confidence: Floats


def certain(steps: Steps) -> Consensus:
    """One path, as the consensus of itself alone."""
    return Consensus(steps, np.ones(len(steps)), np.ones(len(steps)))


def combine(
    steps: Steps, lengths: Indices, *, keep_first: bool = False, longest: int | None = None
) -> Consensus:
    """Vote among paths that lie end to end in `steps`. Classes come from the earliest voter.

    With `keep_first` the answer is the first path, and the others only give its confidences.
    No word of the answer has more than `longest` symbols.
    """
    offsets, voters = offsets_of(lengths), len(lengths)
    alphabet, symbols = np.unique(steps["symbol"], return_inverse=True)
    columns, votes = _align(symbols, offsets, len(alphabet))
    if keep_first:
        answer, elected = steps[: lengths[0]].copy(), columns[: lengths[0]]
    else:
        elected = np.flatnonzero(votes.max(axis=1, initial=0) > voters - votes.sum(axis=1))
        answer = np.zeros(len(elected), steps.dtype)
        answer["symbol"] = alphabet[votes[elected].argmax(axis=1)] if len(elected) else 0
    # Each voter's step falls to the last elected column at or before its own.
    places = np.searchsorted(elected, columns, side="right") - 1
    boundaries, words = np.zeros(len(answer)), np.zeros(len(answer))
    _count_boundaries(steps, offsets, places, boundaries)
    if not keep_first and len(answer):
        _elect_boundaries(steps, places, boundaries, voters, answer)
        if longest:
            limit_lengths(answer, boundaries, longest)
        if not np.isnan(steps["begin"][0]):
            _average_times(steps, places, elected[places] == columns, answer)
        else:
            answer["begin"] = answer["end"] = np.nan
    _count_words(steps, places, answer, words)
    boundaries[-1:] = voters
    return Consensus(answer, boundaries / voters, np.minimum(words / voters, 1.0))


def limit_lengths(answer: Steps, boundaries: Floats, longest: int) -> None:
    """Cut each word that is longer than `longest` where most voters have a boundary."""
    ends = np.flatnonzero(answer["closes"]) + 1
    for start, end in zip([0, *ends[:-1]], ends, strict=True):
        while end - start > longest:
            start += int(boundaries[start : start + longest].argmax()) + 1
            answer["closes"][start - 1] = answer["closes"][end - 1]


def _average_times(steps: Steps, places: Indices, aligned: np.ndarray, answer: Steps) -> None:
    agreeing = aligned & (steps["symbol"] == answer["symbol"][places])
    support = np.bincount(places[agreeing], minlength=len(answer))
    begin, end = (
        np.bincount(places[agreeing], steps[edge][agreeing], len(answer)) / support
        for edge in ("begin", "end")
    )
    touching = (begin[1:] - end[:-1] < _SHORTEST_PAUSE) | (answer["closes"][:-1] == 0)
    begin[1:][touching] = end[:-1][touching] = ((begin[1:] + end[:-1]) / 2)[touching]
    edges = np.maximum.accumulate(np.stack([begin, end], axis=1).ravel())
    answer["begin"], answer["end"] = edges[::2], edges[1::2]


@kernel
def _align(symbols: Indices, offsets: Indices, alphabet_size: int) -> tuple[Indices, Labels]:
    """Build the confusion network. Return each step's column, and each column's votes."""
    votes = np.empty((len(symbols), alphabet_size + 1), np.int32)  # The last entry is the sum.
    columns, order = np.empty(len(symbols), np.int64), np.empty(len(symbols), np.int64)
    width = 0
    for voter in range(len(offsets) - 1):
        start, stop = offsets[voter], offsets[voter + 1]
        if voter > 0 and _repeats(symbols, offsets[voter - 1], start, stop):
            for step in range(start, stop):
                columns[step] = columns[step - (stop - start)]
        else:
            width = _insert(symbols[start:stop], voter, votes, order, width, columns[start:stop])
        for step in range(start, stop):
            votes[columns[step], symbols[step]] += 1
            votes[columns[step], alphabet_size] += 1
    ranks, ordered = np.empty(width, np.int64), np.empty((width, alphabet_size), np.int32)
    for rank in range(width):
        ranks[order[rank]] = rank
        for symbol in range(alphabet_size):
            ordered[rank, symbol] = votes[order[rank], symbol]
    for step in range(len(columns)):
        columns[step] = ranks[columns[step]]
    return columns, ordered


@lean_kernel
def _repeats(symbols: Indices, earlier: int, start: int, stop: int) -> bool:
    if stop - start != start - earlier:
        return False
    shared = 0
    while shared < stop - start and symbols[start + shared] == symbols[earlier + shared]:
        shared += 1
    return shared == stop - start


@kernel
def _insert(
    path: Indices, voters: int, votes: Labels, order: Indices, width: int, columns: Indices
) -> int:
    """Align a path to the `width` columns in `order` at the least disagreement with `voters`."""
    length = len(path)
    reach = min(length, _BAND + length // max(width, 1))
    moves = np.empty((width + 1, 2 * reach + 1), np.int8)
    above, costs = np.full(length + 1, 1 << 40), np.full(length + 1, 1 << 40)
    for rank in range(width + 1):
        centre = rank * length // max(width, 1)
        low, column = max(centre - reach, 0), order[rank - 1] if rank else 0
        costs[max(low - 1, 0)] = 1 << 40
        for step in range(low, min(centre + reach, length) + 1):
            best, move = (costs[step - 1] + voters if step else 0), _INSERT
            if rank and (step == 0 or above[step] + votes[column, -1] <= best):
                best, move = above[step] + votes[column, -1], _SKIP
            if rank and step and above[step - 1] + voters - votes[column, path[step - 1]] <= best:
                best, move = above[step - 1] + voters - votes[column, path[step - 1]], _MATCH
            costs[step], moves[rank, step - centre + reach] = best, move
        above, costs = costs, above
    merged = np.empty(width + length, np.int64)
    rank, step, size, grown = width, length, 0, width
    while rank or step:
        move = moves[rank, step - rank * length // max(width, 1) + reach]
        if move == _INSERT:
            merged[size] = grown
            votes[grown] = 0
            grown += 1
        else:
            rank -= 1
            merged[size] = order[rank]
        if move != _SKIP:
            step -= 1
            columns[step] = merged[size]
        size += 1
    for rank in range(size):
        order[rank] = merged[size - 1 - rank]
    return size


@lean_kernel
def _count_boundaries(steps: Steps, offsets: Indices, places: Indices, boundaries: Floats) -> None:
    for voter in range(len(offsets) - 1):
        counted = -1
        for step in range(offsets[voter], offsets[voter + 1]):
            if steps[step].closes and places[step] > counted:
                counted = places[step]
                boundaries[counted] += 1


@lean_kernel
def _elect_boundaries(
    steps: Steps, places: Indices, boundaries: Floats, voters: int, answer: Steps
) -> None:
    closes = 1
    for step in range(len(steps) - 1, -1, -1):
        closes, place = steps[step].closes or closes, places[step]
        if place == len(answer) - 1 or (place >= 0 and 2 * boundaries[place] > voters):
            answer[place].closes = closes


@lean_kernel
def _count_words(steps: Steps, places: Indices, answer: Steps, words: Floats) -> None:
    start = 0
    for step in range(len(steps)):
        if steps[step].closes:
            last, length = places[step], step + 1 - start
            first = last + 1 - length
            same = first == 0 or (first > 0 and answer[first - 1].closes > 0)
            for offset in range(length if same else 0):
                ours, theirs = answer[first + offset], steps[start + offset]
                same &= ours.symbol == theirs.symbol and (ours.closes > 0) == (theirs.closes > 0)
            if same:
                words[last] += 1
            start = step + 1
