"""Decoding a lattice that someone else's language model has been composed into."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from wfst_lm.compiled import kernel
from wfst_lm.errors import InputError
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.paths import STEP, Steps
from wfst_lm.lattice.record import Floats, Indices, Labels, Lattice
from wfst_lm.lattice.search import best_path, forward_costs, reweighted
from wfst_lm.lattice.words import Spelling
from wfst_lm.models.family import Family
from wfst_lm.sampling.spelling import spellings_of
from wfst_lm.search.combine import combine
from wfst_lm.tasks.decode.search import POSTERIOR_DRAWS

Composer = Callable[[Lattice], Lattice | None]
"""Gives a `marked_lattice` weighted by a model, or None if the model allows no path."""


def marked_lattice(
    arcs: Sequence[ArrayLike], final_cost: ArrayLike, start: int, alphabet: tuple[str, ...]
) -> Lattice | None:
    """From sources, targets, labels and costs. A label is 2 · symbol, plus 1 if it ends a word."""
    source, target, label, cost = arcs
    symbols = tuple(symbol for symbol in alphabet for _ in range(2))
    try:
        return build_lattice(source, target, label, cost, final_cost, start=start, symbols=symbols)
    except InputError as error:
        if "no path" in error.cause:
            return None
        raise


def best_words(marked: Lattice) -> list[Spelling]:
    return spellings_of(_steps(_best_labels(marked)), marked.symbols[::2])


def consensus_words(samples: Sequence[Lattice], generator: np.random.Generator) -> list[Spelling]:
    """Minimum Bayes risk over one lattice's compositions with one or more samples of a model."""
    labels = [_best_labels(samples[0])]
    lengths = [np.array([len(labels[0])])]
    for marked in samples:
        sharpened = reweighted(marked, scale=Family.sharpening)
        drawn, counts = draw_labels(sharpened, -(-POSTERIOR_DRAWS // len(samples)), generator)
        labels.append(drawn)
        lengths.append(counts)
    answer = combine(_steps(np.concatenate(labels)), np.concatenate(lengths))
    return spellings_of(answer.steps, samples[0].symbols[::2])


def _best_labels(marked: Lattice) -> Indices:
    labels = marked.arcs.label[best_path(marked)].astype(np.int64)
    return labels[labels >= 0]


def _steps(labels: Indices) -> Steps:
    steps = np.zeros(len(labels), STEP)
    steps["symbol"], steps["closes"] = np.divmod(labels, 2)
    steps["closes"][-1:] = 1
    steps["begin"] = steps["end"] = np.nan
    return steps


def draw_labels(
    lattice: Lattice, count: int, generator: np.random.Generator
) -> tuple[Indices, Indices]:
    """The labels of many drawn paths, end to end, and their lengths, for one forward pass."""
    source, target, label, cost = lattice.arcs
    forward = forward_costs(lattice, summed=True)
    endings = forward + lattice.final_cost
    weights = np.exp(endings.min() - endings)
    ends = generator.choice(len(weights), count, p=weights / weights.sum())
    first_arcs = np.searchsorted(target, np.arange(len(forward) + 1))
    shares = np.exp(forward[target] - forward[source] - cost)
    labels, lengths = _walk_back(first_arcs, source, label, shares, ends, generator)
    return labels[::-1], lengths[::-1]


@kernel
def _walk_back(
    first_arcs: Indices,
    source: Labels,
    label: Labels,
    shares: Floats,
    ends: Indices,
    generator: np.random.Generator,
) -> tuple[Indices, Indices]:
    # P(arc | its target) = forward(source) · weight(arc) / forward(target)
    labels, lengths = [], np.zeros(len(ends), np.int64)
    for path in range(len(ends)):
        node = ends[path]
        while node > 0:
            arc, rest = first_arcs[node], generator.random()
            while arc + 1 < first_arcs[node + 1] and rest > shares[arc]:
                rest -= shares[arc]
                arc += 1
            if label[arc] >= 0:
                labels.append(np.int64(label[arc]))
                lengths[path] += 1
            node = source[arc]
    return np.array(labels), lengths
