"""The acoustic scale and the insertion bonus, estimated from the lattices alone.

At the scale s, a lattice is a distribution q(path) ∝ exp(−s · cost). If s is too large, q stakes
all on a best path that has errors; if too small, it spreads over paths that were never said. In
between, q agrees best with a language model P learned from other utterances' best paths:

    s* = argmax Σ_utterances log Σ_paths q(path) · P(path)

Multiplying every cost by k divides s* by k, so the units of the costs do not matter.
"""

import math
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.search import backward_costs, forward_costs, reweighted, total_cost
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import Structure
from wfst_lm.models.family import Search
from wfst_lm.models.nested.family import search_lattices
from wfst_lm.models.nested.first_words import Ladder
from wfst_lm.models.nested.lines import best_lines, count_paths, thinned
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Map

_MOST_ARCS = 100_000
"""Held out. More would only take longer."""
_MOST_SYMBOLS = 60_000
_HELD_OUT_EVERY = 4
_SHARES = 4
_SCALES = 2.0 ** np.arange(1, 7)
"""Times one over the spread."""
_MOST_ENTROPY = 0.5
"""Of a flat q's. Pruning leaves only good paths, so that even a flat q looks right. It is not."""
_USUAL_SCALE = 5.0
"""For lattices with too few symbols to judge by."""
_FEWEST_SYMBOLS = 500
_MOST_CAUTION, _HALF_CAUTION_SYMBOLS = 3.0, 1500
_SPELLING_ORDER = 4
_BEAM = 7.0
_STEP = 1.01


class Calibration(NamedTuple):
    scale: float
    symbol_cost: float
    """Nats a symbol under the language model."""


def cost_spread(pack: LatticePack) -> float:
    """How much more than the best path the best path through an arc costs, on average.

    It is in the units of the costs, and 0 if no lattice offers a choice.
    """
    excesses = [np.zeros(0)]
    for index in thinned(np.arange(pack.size), np.diff(pack.arc_offsets), _MOST_ARCS).tolist():
        lattice = pack.lattice(index, ())
        source, target, _, cost = lattice.arcs
        before, after = forward_costs(lattice, summed=False), backward_costs(lattice, summed=False)
        excess = before[source] + cost + after[target] - after[0]
        excesses.append(excess[excess > 1e-9 * abs(after[0])])
    excess = np.concatenate(excesses)
    return float(excess.mean()) if len(excess) else 0.0


def caution(pack: LatticePack) -> float:
    """A factor on the scale. A model of little speech is mostly chance, and must sway less."""
    chosen = thinned(np.arange(pack.size), np.diff(pack.arc_offsets), _MOST_ARCS)
    symbols = len(best_lines(pack, chosen).steps) * pack.size / max(len(chosen), 1)
    return 1 + (_MOST_CAUTION - 1) / (1 + (symbols / _HALF_CAUTION_SYMBOLS) ** 2)


def can_calibrate(pack: LatticePack) -> bool:
    return pack.size >= _HELD_OUT_EVERY and pack.longest_paths().sum() >= _FEWEST_SYMBOLS


def calibrate(pack: LatticePack, alphabet_size: int, spread: float, map: Map) -> Calibration:
    least = _least_scale(pack, spread) if spread else 1.0
    guess = Calibration(
        max(_USUAL_SCALE / spread, least) if spread else 1.0, math.log(alphabet_size + 1)
    )
    if not spread or not can_calibrate(pack):
        return guess
    everything = np.arange(pack.size)
    held = thinned(everything[::_HELD_OUT_EVERY], np.diff(pack.arc_offsets), _MOST_ARCS)
    others = thinned(np.setdiff1d(everything, held), pack.longest_paths(), 2 * _MOST_SYMBOLS)
    lines, symbols = best_lines(pack, others), len(best_lines(pack, held).steps)
    if not (symbols and len(lines.steps)):
        return guess
    ladder, structure = Ladder(lines, None), Structure(alphabet_size, 1, _SPELLING_ORDER)
    words = ladder.cut(ladder.usual_rung()[0])
    model = count_paths(NestedModel(structure), words, np.random.default_rng(0))
    # In shares, since the flattest scale takes as long as all the others.
    shares = [pack.take(held[first::_SHARES]) for first in range(min(_SHARES, len(held)))]
    trials = zip(*product(shares, _SCALES / spread), strict=True)
    found = list(map(partial(_agreement, model), *trials))
    agreements = np.reshape(found, (len(shares), -1)).sum(axis=0)
    return Calibration(max(_peak(agreements) / spread, least), -agreements.max() / symbols)


def _least_scale(pack: LatticePack, spread: float) -> float:
    """That at which q has lost so much of its entropy, not counting that among tied best paths."""
    chosen = thinned(np.arange(pack.size), np.diff(pack.arc_offsets), _MOST_ARCS)
    lattices = [pack.lattice(index, ()) for index in chosen.tolist()]

    def entropy(scale: float) -> float:
        # H = E[scale · cost] + log Z, and E[cost] is the slope of −log Z.
        at, above = (
            sum(total_cost(reweighted(x, scale=y * scale)) for x in lattices) for y in (1, _STEP)
        )
        return (above - at) / (_STEP - 1) - at

    scales = 2.0 ** np.arange(-1, 9) / spread
    entropies = np.array([entropy(scale) for scale in (scales[0] / 100, *scales)])
    wanted = entropies[-1] + _MOST_ENTROPY * (entropies[0] - entropies[-1])
    return float(np.exp(np.interp(-wanted, -entropies[1:], np.log(scales))))


def _agreement(model: NestedModel, pack: LatticePack, scale: float) -> float:
    totals = search_lattices(model, pack, Search("fused", Weights(scale, beam=_BEAM), 1))[1]
    lattices = (reweighted(pack.lattice(index, ()), scale=scale) for index in range(pack.size))
    return float(totals.sum() + sum(map(total_cost, lattices)))


def _peak(agreements: np.ndarray) -> float:
    """The top of the parabola, in the logarithm of the scale, through the best three."""
    best = int(agreements.argmax())
    if not 0 < best < len(agreements) - 1:
        return float(_SCALES[best])
    below, at, above = agreements[best - 1 : best + 2]
    return float(_SCALES[best] * 2 ** (0.5 * (above - below) / (2 * at - above - below)))
