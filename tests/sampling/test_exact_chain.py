"""The whole chain against a posterior that is enumerated by a separate, textbook restaurant."""

import itertools
from collections import Counter, defaultdict

import numpy as np
import pytest

from tests.small_models import chi_square_p, key_of, segmentations
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import END_SHARE, Structure
from wfst_lm.models.nested.initialisation import FixedMaterial
from wfst_lm.models.nested.source import TextSource
from wfst_lm.models.nested.words import ExactWords, NestedWords
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.chain import resample_utterances
from wfst_lm.sampling.protocols import Sweep
from wfst_lm.search.fused import find_paths
from wfst_lm.search.weights import Weights

DISCOUNT, STRENGTH, SYMBOLS = 0.5, 2.0, ("a", "b", "c", "d")
LINES = [(0, 0, 0), (0, 1)]


def serve(seating, tree, context, dish):
    """Every seating that one more customer can lead to, with its probability."""
    counts = dict(seating)
    here = [count for (*place, _), count in counts.items() if place == [tree, context]]
    customers, tables = sum(c for c, _ in here), sum(t for _, t in here)
    own, own_tables = counts.get((tree, context, dish), (0, 0))
    if own:
        joined = frozenset((counts | {(tree, context, dish): (own + 1, own_tables)}).items())
        yield joined, (own - DISCOUNT * own_tables) / (STRENGTH + customers)
    opened = frozenset((counts | {(tree, context, dish): (own + 1, own_tables + 1)}).items())
    share = (STRENGTH + DISCOUNT * tables) / (STRENGTH + customers)
    if context:
        outcomes = serve(opened, tree, context[1:], dish)
    elif tree == "words" and dish != "$":
        events = [("initials", (), dish[0])]
        events += [("spelling", (a,), b) for a, b in itertools.pairwise((*dish, "$"))]
        outcomes = serve_all({opened: 1 - END_SHARE}, events).items()
    else:
        outcomes = [(opened, {"words": END_SHARE, "initials": 1 / 4, "spelling": 1 / 5}[tree])]
    for outcome, probability in outcomes:
        yield outcome, share * probability


def serve_all(seatings, events):
    for event in events:
        following = defaultdict(float)
        for seating, mass in seatings.items():
            for outcome, probability in serve(seating, *event):
                following[outcome] += mass * probability
        seatings = following
    return seatings


def marginal(keys, order):
    events = []
    for key in keys:
        ends = [index + 1 for index, (_, closes) in enumerate(key) if closes]
        words = [tuple(s for s, _ in key[a:b]) for a, b in itertools.pairwise([0, *ends])]
        words = ["$", *words, "$"]
        events += [
            ("words", tuple(words[max(index + 1 - order, 0) : index]), words[index])
            for index in range(1, len(words))
        ]
    return sum(serve_all({frozenset(): 1.0}, events).values())


def visits(sampler, structure, sweeps):
    pack = LatticePack.from_lattices([linear_lattice(line, SYMBOLS) for line in LINES])
    source = TextSource(
        FixedMaterial(("1", "2"), SYMBOLS, pack, pack.longest_paths()), Settings(), {}
    )
    words, paths = sampler(NestedModel(structure), find_paths), Paths.empty(source.capacities())
    sweep, counts = Sweep(1, 0, Weights(), np.random.default_rng(0)), Counter()
    for number in range(sweeps):
        resample_utterances(source, words, paths, np.arange(2), 1, sweep)
        if number % 3 == 2:
            counts[key_of(paths.of(0)), key_of(paths.of(1))] += 1
    return counts


def posterior(structure):
    choices = [list(segmentations(list(line), structure)) for line in LINES]
    return {keys: marginal(keys, structure.order) for keys in itertools.product(*choices)}


@pytest.mark.parametrize("order", [1, 2, 3])
def test_with_metropolis_hastings_visits_match_the_posterior(order):
    structure = Structure(4, order=order, spelling_order=2)
    assert chi_square_p(visits(ExactWords, structure, 3000), posterior(structure)) > 1e-3


def test_the_same_check_sees_the_approximation_without_it():
    structure = Structure(4, order=1, spelling_order=2)
    assert chi_square_p(visits(NestedWords, structure, 1500), posterior(structure)) < 1e-6
