"""Utterances are drawn with the probabilities that the model gives them."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from tests.small_models import (
    STRUCTURES,
    chi_square_p,
    key_of,
    random_model,
    segmentations,
    steps_of,
)
from wfst_lm.lm.generation import generate

DRAWS = 6000


def drawn(model, **options):
    return Counter(map(key_of, generate(model, DRAWS, np.random.default_rng(1), **options)))


def short_utterances(structure):
    lines = (x for length in range(4) for x in itertools.product(range(3), repeat=length))
    return [key for line in lines for key in segmentations(line, structure)]


@pytest.mark.parametrize("name", [x for x, y in STRUCTURES.items() if y.length_model != "bigram"])
def test_frequencies_match_the_probabilities(name):
    model = random_model(STRUCTURES[name], 3)
    weights = {x: math.exp(model.score(steps_of(x))) for x in short_utterances(model.structure)}
    counts = Counter(key if key in weights else "longer" for key in drawn(model).elements())
    assert chi_square_p(counts, weights | {"longer": 1 - sum(weights.values())}) > 1e-4


def test_a_bigram_of_lengths_weighs_the_first_word():
    model = random_model(STRUCTURES["length bigram"], 3)
    alone = [x for x in short_utterances(model.structure) if sum(y for _, y in x) == 1]
    counts = Counter({key: count for key, count in drawn(model).items() if key in alone})
    assert chi_square_p(counts, {x: math.exp(model.score(steps_of(x))) for x in alone}) > 1e-4


def test_new_words_keep_to_the_symbols_that_are_allowed():
    model = random_model(STRUCTURES["bigram"], 3)
    known, words = set(model.lexicon().values()), set()
    for key in drawn(model, spelled=np.array([0, 2])):
        ends = [0, *(at for at, (_, closes) in enumerate(key, 1) if closes)]
        words |= {tuple(x for x, _ in key[a:b]) for a, b in itertools.pairwise(ends)}
    assert {symbol for word in words - known for symbol in word} == {0, 2}
