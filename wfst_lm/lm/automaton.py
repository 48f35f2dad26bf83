"""A hierarchical Pitman-Yor model as a back-off n-gram automaton, for export as an FST."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wfst_lm.compiled import lean_kernel
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.lm.forest import NONE, Forest
from wfst_lm.lm.restaurants import context_after, dish_probability, shares
from wfst_lm.lm.structure import INITIALS, SPELLING, Grammar


class Automaton(NamedTuple):
    """States, arcs and back-off weights, indexed by the nodes in `ngrams` and `roots`."""

    roots: tuple[int, ...]
    ngrams: Indices
    """The nodes below the roots, shortest first."""
    parent: Indices
    symbol: Indices
    suffix: Indices
    depth: Indices
    following: Indices
    """The context that holds after the n-gram."""
    probability: Floats
    """P(symbol | parent), fully interpolated."""
    discounted: Floats
    """The part of that probability which does not come from backing off."""
    backoff: Floats
    """The weight on the suffix's distribution, or at a root on the base distribution."""


def automaton(
    forest: Forest, roots: tuple[int, ...], base: Callable[[Indices], Floats]
) -> Automaton:
    """The automaton of the trees under `roots`, given the base probability of each n-gram."""
    parent, symbol, suffix, depth = (
        forest.nodes[name].astype(np.int64) for name in ("parent", "symbol", "suffix", "depth")
    )
    live = np.flatnonzero((forest.nodes["level"] != NONE) & (parent != NONE))
    inside = np.zeros(len(parent), bool)
    inside[list(roots)] = True
    layers = []
    while len(layer := live[inside[parent[live]] & ~inside[live]]):
        inside[layer] = True
        layers.append(layer)
    ngrams = np.concatenate([np.zeros(0, np.int64), *layers])
    following, probability = np.arange(len(parent)), np.zeros(len(parent))
    discounted, backoff = np.zeros(len(parent)), np.ones(len(parent))
    probability[ngrams] = base(ngrams)
    _describe(forest, np.flatnonzero(inside), following, probability, discounted, backoff)
    links = parent, symbol, suffix, depth, following
    return Automaton(roots, ngrams, *links, probability, discounted, backoff)


def spelling_automaton(grammar: Grammar) -> Automaton:
    """The spelling model H. A word starts at `INITIALS`, which backs off to a uniform base."""
    parents, size = grammar.forest.nodes["parent"], grammar.alphabet_size
    return automaton(
        grammar.forest,
        (INITIALS, SPELLING),
        lambda ngrams: 1.0 / (size + (parents[ngrams] != INITIALS)),
    )


@lean_kernel
def _describe(
    forest: Forest,
    members: Indices,
    following: Indices,
    probability: Floats,
    discounted: Floats,
    backoff: Floats,
) -> None:
    for node in members:
        following[node] = context_after(forest, node)
        if following[node] == node:
            backoff[node] = shares(forest, node)[2]
        if forest.nodes[node].parent != NONE:
            probability[node] = dish_probability(forest, node, probability[node])
            dish = forest.nodes[node]
            each, discount, _ = shares(forest, dish.parent)
            discounted[node] = each * (dish.customers - discount * dish.tables)
