"""Dynamic programming over the HMMs of many units at once.

The last axis of every array is the unit, so that the inner loops are vector instructions.
`emissions` has shape (frames, states, units), and `arcs` lists the pairs of states that some
unit joins, with one row of `transitions` for each.
"""

import math
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.units import Densities
from wfst_lm.compiled import kernel, lean_kernel
from wfst_lm.lattice.record import Floats, Indices

_RESCALE_BELOW = 1e-100


class StateGraph(NamedTuple):
    """Probabilities or their logarithms, as each kernel says."""

    initial: Floats
    arcs: Indices
    transitions: Floats
    final: Floats


@kernel
def score_spans(
    emissions: Densities, network: StateGraph, begins: Indices, ends: Indices
) -> Floats:
    """log Σ over each unit's state sequences, for sorted spans. All inputs are probabilities."""
    # αₜ(k) = bₜ(k) Σⱼ αₜ₋₁(j) Aⱼₖ, and the span's score is Σₖ αₜ(k) ρₖ
    states, units = network.initial.shape
    scores = np.zeros((len(begins), units))
    forward, arriving = np.empty((states, units)), np.empty((states, units))
    log_scales, totals = np.empty(units), np.empty(units)
    time = 0
    for span in range(len(begins)):
        if span == 0 or begins[span] != begins[span - 1] or ends[span] < time:
            time = begins[span]
            log_scales.fill(0.0)
        while time < ends[span]:
            if time == begins[span]:
                _emit(network.initial, emissions[time], forward, totals, log_scales)
            else:
                _advance(forward, network, arriving)
                _emit(arriving, emissions[time], forward, totals, log_scales)
            time += 1
        for state in range(states):
            for unit in range(units):
                scores[span, unit] += forward[state, unit] * network.final[state, unit]
        for unit in range(units):
            scores[span, unit] = math.log(scores[span, unit]) + log_scales[unit]
    return scores


@lean_kernel
def _advance(forward: Floats, network: StateGraph, arriving: Floats) -> None:
    arriving.fill(0.0)
    for arc in range(len(network.arcs)):
        source, target = forward[network.arcs[arc, 0]], arriving[network.arcs[arc, 1]]
        weights = network.transitions[arc]
        for unit in range(len(weights)):
            target[unit] += source[unit] * weights[unit]


@lean_kernel
def _emit(
    arriving: Floats, emissions: Densities, forward: Floats, totals: Floats, log_scales: Floats
) -> None:
    totals.fill(0.0)
    for state in range(len(forward)):
        for unit in range(len(totals)):
            forward[state, unit] = arriving[state, unit] * emissions[state, unit]
            totals[unit] += forward[state, unit]
    for unit in range(len(totals)):
        if 0 < totals[unit] < _RESCALE_BELOW:
            log_scales[unit] += math.log(totals[unit])
            for state in range(len(forward)):
                forward[state, unit] /= totals[unit]


@kernel
def best_labelling(
    emissions: Densities, network: StateGraph, log_entry: Floats
) -> tuple[Indices, Indices]:
    """The ends and units of the best path through a loop of units; empty if there is none.

    All inputs are logarithms. `log_entry[j, k]` is for unit k after j; its last row is the start.
    """
    length, states, units = emissions.shape
    # Each state remembers when its best path entered the unit, so only exits need recording.
    best, entered = np.full((states, units), -np.inf), np.zeros((states, units), np.int64)
    new_best, new_entered = np.empty_like(best), np.empty_like(entered)
    begins, before = np.zeros((length, units), np.int32), np.zeros((length, units), np.int32)
    leaving = np.full(units + 1, -np.inf)
    leaving[units] = 0.0
    for time in range(length):
        for unit in range(units):
            entering = -np.inf
            for other in range(units + 1):
                if leaving[other] + log_entry[other, unit] > entering:
                    entering, before[time, unit] = leaving[other] + log_entry[other, unit], other
            for state in range(states):
                new_best[state, unit] = entering + network.initial[state, unit]
        new_entered.fill(time)
        _advance_best(best, entered, network, new_best, new_entered)
        best, entered, new_best, new_entered = new_best, new_entered, best, entered
        leaving.fill(-np.inf)
        for state in range(states):
            for unit in range(units):
                best[state, unit] += emissions[time, state, unit]
                if best[state, unit] + network.final[state, unit] > leaving[unit]:
                    leaving[unit] = best[state, unit] + network.final[state, unit]
                    begins[time, unit] = entered[state, unit]
    ends, labels = np.empty(length, np.int64), np.empty(length, np.int64)
    first, last = length, np.argmax(leaving)
    time = length if leaving[last] > -np.inf else 0
    while time > 0:
        first -= 1
        ends[first], labels[first] = time, last
        time = begins[time - 1, last]
        last = before[time, last]
    return ends[first:], labels[first:]


@lean_kernel
def _advance_best(
    best: Floats, entered: Indices, network: StateGraph, new_best: Floats, new_entered: Indices
) -> None:
    # δₜ(k) = maxⱼ δₜ₋₁(j) + log Aⱼₖ
    for arc in range(len(network.arcs)):
        source, target = network.arcs[arc, 0], network.arcs[arc, 1]
        for unit in range(best.shape[1]):
            score = best[source, unit] + network.transitions[arc, unit]
            if score > new_best[target, unit]:
                new_best[target, unit], new_entered[target, unit] = score, entered[source, unit]


@kernel
def best_alignment(
    emissions: Densities, network: StateGraph, units: Indices
) -> tuple[Indices, float]:
    """The ends of `units` on their best path, and its score. All inputs are logarithms."""
    # The same recursion as a loop's, but the i-th unit is entered from the one before it alone.
    length, states, count = len(emissions), len(network.initial), len(units)
    chain = StateGraph(
        network.initial, network.arcs, _columns(network.transitions, units), network.final
    )
    best, entered = np.full((states, count), -np.inf), np.zeros((states, count), np.int64)
    new_best, new_entered = np.empty_like(best), np.empty_like(entered)
    begins = np.zeros((length, count), np.int32)
    leaving = np.full(count + 1, -np.inf)
    leaving[0] = 0.0
    for time in range(length):
        for state in range(states):
            for place in range(count):
                new_best[state, place] = leaving[place] + network.initial[state, units[place]]
        new_entered.fill(time)
        _advance_best(best, entered, chain, new_best, new_entered)
        best, entered, new_best, new_entered = new_best, new_entered, best, entered
        leaving.fill(-np.inf)
        for state in range(states):
            for place in range(count):
                best[state, place] += emissions[time, state, units[place]]
                score = best[state, place] + network.final[state, units[place]]
                if score > leaving[place + 1]:
                    leaving[place + 1], begins[time, place] = score, entered[state, place]
    ends = np.full(count, length, np.int64)
    if leaving[count] > -np.inf:
        for place in range(count - 1, 0, -1):
            ends[place - 1] = begins[ends[place] - 1, place]
    return ends, leaving[count]


@kernel
def _columns(matrix: Floats, columns: Indices) -> Floats:
    chosen = np.empty((len(matrix), len(columns)))
    for row in range(len(matrix)):
        for place in range(len(columns)):
            chosen[row, place] = matrix[row, columns[place]]
    return chosen
