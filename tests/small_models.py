"""Small random models and lattices, and the brute force that samplers are checked against."""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from scipy.stats import chisquare

from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import STEP, Paths
from wfst_lm.lattice.record import EPSILON, PAUSE, WORD_END
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import VARIABLE_ORDER, Structure
from wfst_lm.search.fused import Draws

SYMBOLS = ("a", "b", "c")
STRUCTURES = {
    "unigram": Structure(3, order=1, spelling_order=1),
    "bigram": Structure(3, order=2, spelling_order=2),
    "trigram": Structure(3, order=3, spelling_order=3),
    "long spelling": Structure(3, order=2, spelling_order=5),
    "variable spelling": Structure(3, spelling_order=VARIABLE_ORDER),
    "length limit": Structure(3, order=3, max_word_length=3),
    "poisson": Structure(3, length_model="poisson", max_word_length=3),
    "length bigram": Structure(3, length_model="bigram", max_word_length=3),
    "classes": Structure(3, classes=2, max_word_length=3),
    "unigram classes": Structure(3, order=1, classes=2, max_word_length=3),
    "classes and lengths": Structure(3, classes=2, length_model="bigram", max_word_length=3),
}


def steps_of(key):
    """Steps from a tuple of (symbol, closes)."""
    return np.array([(symbol, closes, np.nan, np.nan) for symbol, closes in key], STEP)


def key_of(steps):
    return tuple(zip(steps["symbol"].tolist(), steps["closes"].tolist(), strict=True))


def paths_of(keys):
    paths = Paths.empty(np.array([len(key) for key in keys]))
    for index, key in enumerate(keys):
        paths.put(index, steps_of(key), 0.0)
    return paths


def random_paths(structure, generator, utterances=12):
    words = [generator.integers(0, 3, generator.integers(1, 4)).tolist() for _ in range(6)]
    keys = []
    for _ in range(utterances):
        key = []
        for choice in generator.integers(0, len(words), generator.integers(0, 5)):
            key += [(symbol, 0) for symbol in words[choice]]
            key[-1] = (key[-1][0], 1 + generator.integers(structure.classes))
        keys.append(key)
    return paths_of(keys)


def random_model(structure, seed):
    generator = np.random.default_rng(seed)
    model, paths = NestedModel(structure), random_paths(structure, generator)
    model.add(paths, np.arange(paths.size), generator)
    model.resample(generator)
    return model


def random_lattice(seed, nodes=5, extra_arcs=5):
    """A lattice with ε and pause arcs, two final states and its states out of order."""
    generator = np.random.default_rng(seed)
    pairs = [(node, node + 1) for node in range(nodes - 1)]
    pairs += [sorted(generator.choice(nodes, 2, replace=False)) for _ in range(extra_arcs)]
    labels = generator.choice([0, 1, 2, 0, 1, 2, EPSILON, PAUSE], len(pairs))
    names = generator.permutation(nodes)
    final_cost = np.full(nodes, np.inf)
    final_cost[names[-2:]] = generator.uniform(0, 2, 2)
    source, target = names[np.array(pairs).T]
    cost = generator.uniform(0, 3, len(pairs))
    return build_lattice(source, target, labels, cost, final_cost, start=names[0], symbols=SYMBOLS)


def delimited_lattice(seed, nodes=6):
    """A random lattice with word ends. One path has a word end after every symbol."""
    plain = random_lattice(seed, nodes, extra_arcs=7)
    source, target, label, cost = plain.arcs
    ends = np.arange(len(plain.final_cost) - 1)
    columns = (
        np.r_[source, ends],
        np.r_[target, ends + 1],
        np.r_[label, np.where(ends % 2, WORD_END, ends % 3)],
        np.r_[cost, np.ones(len(ends))],
    )
    return build_lattice(*columns, plain.final_cost, start=0, symbols=SYMBOLS)


def lattice_paths(lattice, node=0):
    """Every (arcs, cost) from `node` to the end."""
    if math.isfinite(lattice.final_cost[node]):
        yield (), lattice.final_cost[node]
    for arc in np.flatnonzero(lattice.arcs.source == node):
        for rest, cost in lattice_paths(lattice, lattice.arcs.target[arc]):
            yield (arc, *rest), cost + lattice.arcs.cost[arc]


def segmentations(labels, structure, delimited=False):
    """Every way to cut labels into words with classes, as tuples of (symbol, closes)."""
    labels = [label for label in labels if label != EPSILON]
    choices = [
        [(label, 0)]
        if delimited and after >= 0
        else [(label, closes) for closes in range(after < 0, structure.classes + 1)]
        for label, after in zip(labels, [*labels[1:], PAUSE], strict=False)
        if label >= 0
    ]
    for key in itertools.product(*choices):
        ends = [0] + [index + 1 for index, (_, closes) in enumerate(key) if closes]
        if max(np.diff(ends), default=0) <= (structure.max_word_length or math.inf):
            yield key


def derivations(model, lattice, weights):
    """Every (arcs, segmented path, weight) of X ∘ L ∘ GH."""
    for arcs, cost in lattice_paths(lattice):
        labels = lattice.arcs.label[list(arcs)].tolist()
        for key in segmentations(labels, model.structure, WORD_END in lattice.arcs.label):
            log_weight = model.score(steps_of(key)) - weights.acoustic_scale * cost
            log_weight += weights.insertion_bonus * len(key)
            yield arcs, key, math.exp(weights.inverse_temperature * log_weight)


def path_weights(model, lattice, weights):
    totals = defaultdict(float)
    for _, key, weight in derivations(model, lattice, weights):
        totals[key] += weight
    return dict(totals)


def chi_square_p(counts, weights):
    """The p-value of observed counts against unnormalised weights, with rare outcomes pooled."""
    assert counts.keys() <= weights.keys()
    expected = np.array(list(weights.values())) * sum(counts.values()) / sum(weights.values())
    observed = np.array([counts.get(key, 0) for key in weights])
    common = expected >= 10
    if not common.all():
        expected = np.append(expected[common], expected[~common].sum())
        observed = np.append(observed[common], observed[~common].sum())
    return chisquare(observed, expected).pvalue


def search_lattice(engine, model, lattice, weights, draws=1, best=False):
    paths = Paths.empty(np.full(draws, len(lattice.final_cost)))
    request = Draws(np.zeros(1, np.int64), np.arange(draws)[None], 5)
    pack = LatticePack.from_lattices([lattice])
    return engine(model, pack, request, paths, weights, best=best)[0], paths


def check_total_and_best_path(engine, model, lattice, weights):
    everything = list(derivations(model, lattice, weights))
    total = sum(weight for _, _, weight in everything)
    assert search_lattice(engine, model, lattice, weights)[0] == pytest.approx(math.log(total))
    heaviest = max(weight for _, _, weight in everything)
    score, paths = search_lattice(engine, model, lattice, weights, best=True)
    assert score == pytest.approx(math.log(heaviest))
    ties = [key for _, key, weight in everything if math.isclose(weight, heaviest)]
    assert key_of(paths.of(0)) in ties


def check_path_frequencies(engine, model, lattice, weights, draws):
    _, paths = search_lattice(engine, model, lattice, weights, draws)
    counts = Counter(key_of(paths.of(index)) for index in range(paths.size))
    assert chi_square_p(counts, path_weights(model, lattice, weights)) > 1e-4
