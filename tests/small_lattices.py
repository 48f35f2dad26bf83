"""Random lattices small enough to enumerate, and their enumeration."""

import numpy as np

from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.record import EPSILON, PAUSE


def shuffled_lattice(seed, symbols=("a", "b", "c"), nodes=6):
    """A lattice with ε, pauses, times and two final states, built from states in random order."""
    generator = np.random.default_rng(seed)
    pairs = [(node, node + 1) for node in range(nodes - 1)]
    pairs += [
        sorted(generator.choice(nodes, 2, replace=False)) for _ in range(nodes + len(symbols))
    ]
    source, target = np.array(pairs).T
    label = generator.integers(PAUSE, len(symbols), len(pairs))
    label[: len(symbols)] = range(len(symbols))
    final_cost = np.full(nodes, np.inf)
    final_cost[-2:] = generator.random(2).round(2)
    name = generator.permutation(nodes)
    by_name = np.argsort(name)
    return build_lattice(
        name[source],
        name[target],
        label,
        generator.normal(1, 1, len(pairs)).round(2),
        final_cost[by_name],
        start=name[0],
        symbols=symbols,
        times=(0.03 * np.arange(nodes) + 0.5 * (seed % 2))[by_name],
    )


def corpus_of(lattices, ids=None):
    return LatticeCorpus(
        kind="lattices",
        ids=tuple(ids or (f"u{index}" for index in range(len(lattices)))),
        symbols=lattices[0].symbols,
        pack=LatticePack.from_lattices(lattices),
    )


def all_paths(lattice, node=0):
    """Every complete path, as its arcs and its cost."""
    if np.isfinite(lattice.final_cost[node]):
        yield (), lattice.final_cost[node]
    for arc in np.flatnonzero(lattice.arcs.source == node).tolist():
        for rest, cost in all_paths(lattice, lattice.arcs.target[arc]):
            yield (arc, *rest), lattice.arcs.cost[arc] + cost


def language(lattice, timed=False):
    """What a lattice means, whatever its numbering: each path's text and cost, sorted."""
    source, _, label, _ = lattice.arcs

    def show(arc):
        name = "/" if label[arc] == PAUSE else lattice.symbols[label[arc]]
        return f"{name}@{lattice.times[source[arc]]:.2f}" if timed else name

    return sorted(
        (" ".join(show(arc) for arc in arcs if label[arc] != EPSILON), round(float(cost), 3))
        for arcs, cost in all_paths(lattice)
    )
