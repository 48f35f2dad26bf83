"""Dynamic programming over segments with explicit durations.

Throughout, `table[d − 1, k]` is log p(d | k) up to the table's length, and each further frame
adds `tail[k]`. With running sums S of the log densities, frames b to e score S[e] − S[b].
"""

import numpy as np

from wfst_lm.acoustic.units import Densities
from wfst_lm.compiled import kernel, lean_kernel
from wfst_lm.lattice.record import Floats, Indices


@kernel
def score_spans(
    densities: Densities, table: Floats, tail: Floats, begins: Indices, ends: Indices
) -> Floats:
    sums = _running_sums(densities)
    scores = np.empty((len(begins), len(tail)))
    for span in range(len(begins)):
        duration = ends[span] - begins[span]
        beyond = max(duration - len(table), 0)
        first, last, row = sums[begins[span]], sums[ends[span]], table[duration - beyond - 1]
        for unit in range(len(tail)):
            scores[span, unit] = last[unit] - first[unit] + row[unit] + beyond * tail[unit]
    return scores


@kernel
def best_labelling(
    densities: Densities, table: Floats, tail: Floats, log_entry: Floats
) -> tuple[Indices, Indices]:
    """The ends and units of the best path through a loop of units; empty if there is none."""
    # best[t] = max over k and d of opening[t − d, k] + log p(d | k) + S[t, k]
    # opening[t, k] = best[t] + log_entry[k] − S[t, k]
    length, size = densities.shape
    sums = _running_sums(densities)
    opening, winners = np.empty((length + 1, size)), np.zeros(length + 1, np.int64)
    lasting, closing = np.full(size, -np.inf), np.empty(size)
    best = 0.0
    for time in range(length + 1):
        if time > 0:
            if time >= len(table):
                for unit in range(size):
                    fresh = opening[time - len(table), unit] + table[-1, unit]
                    lasting[unit] = max(lasting[unit] + tail[unit], fresh)
            for unit in range(size):
                closing[unit] = lasting[unit]
            for duration in range(1, min(time + 1, len(table))):
                opened, row = opening[time - duration], table[duration - 1]
                for unit in range(size):
                    score = opened[unit] + row[unit]
                    closing[unit] = score if score > closing[unit] else closing[unit]
            best = -np.inf
            for unit in range(size):
                if closing[unit] + sums[time, unit] > best:
                    best, winners[time] = closing[unit] + sums[time, unit], unit
        for unit in range(size):
            opening[time, unit] = best + log_entry[unit] - sums[time, unit]
    ends, units = np.empty(length, np.int64), np.empty(length, np.int64)
    first, time = length, length if best > -np.inf else 0
    while time > 0:
        first -= 1
        winner = int(winners[time])
        ends[first], units[first] = time, winner
        time = _best_begin(opening, winner, table, tail, winner, time)
    return ends[first:], units[first:]


@kernel
def best_alignment(
    densities: Densities, table: Floats, tail: Floats, units: Indices
) -> tuple[Indices, float]:
    """The ends of `units` on their best path, and its score."""
    # best[i, t] = max over d of best[i − 1, t − d] − S[t − d] + log p(d | unit i) + S[t]
    length = len(densities)
    opening, sums = np.empty((len(units), length + 1)), np.zeros(length + 1)
    best = np.full(length + 1, -np.inf)
    best[0] = 0.0
    for place, unit in enumerate(units):
        for time in range(length):
            sums[time + 1] = sums[time] + densities[time, unit]
        opened, lasting = opening[place], -np.inf
        for time in range(length + 1):
            opened[time] = best[time] - sums[time]
            if time >= len(table):
                lasting = max(lasting + tail[unit], opened[time - len(table)] + table[-1, unit])
            best[time] = lasting
        for duration in range(1, min(length + 1, len(table))):
            later, log_duration = best[duration:], table[duration - 1, unit]
            for time in range(len(later)):
                score = opened[time] + log_duration
                later[time] = score if score > later[time] else later[time]
        for time in range(length + 1):
            best[time] += sums[time]
    ends = np.full(len(units), length, np.int64)
    if best[length] > -np.inf:
        for place in range(len(units) - 1, 0, -1):
            ends[place - 1] = _best_begin(opening.T, place, table, tail, units[place], ends[place])
    return ends, best[length]


@lean_kernel
def _best_begin(
    opening: Floats, column: int, table: Floats, tail: Floats, unit: int, end: int
) -> int:
    best, choice = -np.inf, 0
    for begin in range(end):
        beyond = max(end - begin - len(table), 0)
        score = opening[begin, column] + table[end - begin - beyond - 1, unit] + beyond * tail[unit]
        if score > best:
            best, choice = score, begin
    return choice


@kernel
def _running_sums(densities: Densities) -> Floats:
    sums = np.zeros((len(densities) + 1, densities.shape[1]))
    for time in range(len(densities)):
        for unit in range(densities.shape[1]):
            sums[time + 1, unit] = sums[time, unit] + densities[time, unit]
    return sums
