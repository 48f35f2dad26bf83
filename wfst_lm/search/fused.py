"""The default engine: forward filtering and backward sampling with on-the-fly composition.

It gives samples, Viterbi paths, total weights and arc posteriors of X ∘ L ∘ GH, as in Neubig et al.
(2012), section 4.2.
"""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wfst_lm.compiled import lean_kernel
from wfst_lm.errors import InputError
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Arcs, Floats, Indices, Lattice
from wfst_lm.lm.dice import Dice, reseed
from wfst_lm.lm.nested import NestedModel
from wfst_lm.search.backward import add_arc_posteriors, trace_back
from wfst_lm.search.chart import OVERFLOWED, STATES, Chart, forget_model, new_chart
from wfst_lm.search.forward import filter_forward
from wfst_lm.search.transitions import ForwardPass, new_search
from wfst_lm.search.weights import Weights

_MOST_STATES = 1 << 25
_workspace = threading.local()


class Draws(NamedTuple):
    """Which lattices of a pack to search, and which slots of `Paths` take the results."""

    lattices: Indices
    slots: Indices
    """Shape (lattices, draws from each). A slot's number also seeds its draw."""
    seed: int = 0


def find_paths(
    model: NestedModel,
    pack: LatticePack,
    draws: Draws,
    paths: Paths,
    weights: Weights,
    *,
    best: bool = False,
) -> Floats:
    """Sample paths, or find the best. Return each lattice's total, or best, log weight.

    It releases the GIL, and threads may call it at once with one model and different slots.
    """
    totals, dice = np.empty(len(draws.lattices)), np.zeros(16, np.uint64)
    done = 0

    def attempt(chart: Chart) -> bool:
        nonlocal done
        search = new_search(model.grammar, chart, weights, best)
        done = _find_paths(search, pack, draws, done, paths, totals, dice)
        return done == len(totals)

    _with_chart(attempt, int(np.diff(pack.node_offsets).max()))
    if not np.isfinite(totals).all():
        raise InputError(
            "a lattice's costs are too far apart to search, or its word ends are further apart "
            "than --max-word-length; lower the acoustic scale, or raise that limit"
        )
    return totals


def filled_chart(
    model: NestedModel, lattice: Lattice, weights: Weights, *, best: bool = False
) -> tuple[Chart, float]:
    """Run the forward pass. Return the chart, valid until this thread's next, and the total."""
    total = math.nan

    def attempt(chart: Chart) -> bool:
        nonlocal total
        search = new_search(model.grammar, chart, weights, best)
        total = filter_forward(search, lattice.arcs, lattice.final_cost)
        return not chart.used[OVERFLOWED]

    return _with_chart(attempt, len(lattice.final_cost)), total


def arc_posteriors(model: NestedModel, lattice: Lattice, weights: Weights) -> Floats:
    """The probability that the utterance's path uses each arc of the lattice."""
    chart, _ = filled_chart(model, lattice, weights)
    posteriors = np.zeros(len(lattice.arcs.cost))
    add_arc_posteriors(chart, np.zeros(chart.used[STATES]), posteriors)
    return posteriors


def _with_chart(attempt: Callable[[Chart], bool], nodes: int) -> Chart:
    """Call `attempt` with ever larger charts until one fits. Each thread keeps its last."""
    chart = getattr(_workspace, "chart", None) or new_chart(1 << 14, nodes)
    if len(chart.places) < nodes:
        chart = new_chart(len(chart.states), nodes)
    forget_model(chart)
    while not attempt(chart):
        if len(chart.states) >= _MOST_STATES:
            raise InputError("a lattice is too dense to search; narrow the beam, or prune it")
        chart = new_chart(2 * len(chart.states), len(chart.places))
        forget_model(chart)
    _workspace.chart = chart
    return chart


@lean_kernel
def _find_paths(
    search: ForwardPass,
    pack: LatticePack,
    draws: Draws,
    first: int,
    paths: Paths,
    totals: Floats,
    dice: Dice,
) -> int:
    """Search the lattices from `first` until one outgrows the chart. Return where it stopped."""
    source, target, label, cost = pack.arcs
    for row in range(first, len(draws.lattices)):
        index = draws.lattices[row]
        low, high = pack.arc_offsets[index], pack.arc_offsets[index + 1]
        arcs = Arcs(source[low:high], target[low:high], label[low:high], cost[low:high])
        low, high = pack.node_offsets[index], pack.node_offsets[index + 1]
        final_cost, times = pack.final_cost[low:high], pack.times[low:high]
        totals[row] = filter_forward(search, arcs, final_cost)
        if search.chart.used[OVERFLOWED]:
            return row
        for column in range(draws.slots.shape[1] if math.isfinite(totals[row]) else 0):
            slot = draws.slots[row, column]
            reseed(dice, draws.seed, slot)
            out = paths.steps[paths.offsets[slot] : paths.offsets[slot + 1]]
            paths.lengths[slot], paths.costs[slot] = trace_back(
                search.chart, arcs, final_cost, times, search.best, dice, out
            )
    return len(draws.lattices)
