"""Backward sampling through the chart: Neubig et al. (2012), section 4.2, equation 30.

The same walk gives the Viterbi path, and the backward pass gives arc posteriors.
"""

import numpy as np

from wfst_lm.compiled import inlined, lean_kernel
from wfst_lm.lattice.paths import Steps
from wfst_lm.lattice.record import Arcs, Floats
from wfst_lm.lm.dice import Dice, uniform
from wfst_lm.lm.forest import NONE
from wfst_lm.search.chart import STATES, Chart


@inlined
def _choose_edge(chart: Chart, index: int, best: bool, dice: Dice) -> int:
    """An edge into a state: the heaviest, or one drawn in proportion to its mass."""
    state = chart.states[index]
    position = state.mass if best else uniform(dice) * state.mass
    chosen = edge = state.edges
    while edge != NONE:
        mass = chart.edges[edge].mass
        chosen = edge if mass > 0 else chosen
        if mass >= position and mass > 0:
            break
        position -= 0.0 if best else mass
        edge = chart.edges[edge].chain
    return chosen


@lean_kernel
def trace_back(
    chart: Chart, arcs: Arcs, final_cost: Floats, times: Floats, best: bool, dice: Dice, out: Steps
) -> tuple[int, float]:
    """Write one path to the front of `out`. Return its length and its cost in the lattice."""
    index, resume, closes = chart.used[STATES] - 1, NONE, 0
    start, cost, last_node = len(out), 0.0, 0
    while index != 0:
        if chart.states[index].edges == NONE:  # The start of a word.
            index = resume
            continue
        edge = chart.edges[_choose_edge(chart, index, best, dice)]
        if edge.arc == NONE:
            closes = chart.states[index].tag + 1
        else:
            cost += arcs.cost[edge.arc]
            last_node = max(last_node, arcs.target[edge.arc])
            if arcs.label[edge.arc] >= 0:
                start -= 1
                step = out[start]
                step.symbol, step.closes, closes = arcs.label[edge.arc], closes, 0
                step.begin, step.end = times[arcs.source[edge.arc]], times[arcs.target[edge.arc]]
        index, resume = edge.previous, resume if edge.resume == NONE else edge.resume
    for position in range(start, len(out)):
        out[position - start] = out[position]
    return len(out) - start, cost + final_cost[last_node]


@lean_kernel
def add_arc_posteriors(chart: Chart, flows: Floats, posteriors: Floats) -> None:
    """Add each lattice arc's posterior to `posteriors`. `flows` is zeroed scratch for states."""
    flows[chart.used[STATES] - 1] = 1.0
    for index in range(chart.used[STATES] - 1, 0, -1):
        state = chart.states[index]
        link = state.edges if flows[index] > 0 else np.int32(NONE)
        while link != NONE:
            edge = chart.edges[link]
            share = flows[index] * edge.mass / state.mass
            flows[edge.previous] += share
            if edge.resume != NONE:
                flows[edge.resume] += share
            if edge.arc != NONE:
                posteriors[edge.arc] += share
            link = edge.chain
