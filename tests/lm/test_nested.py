import itertools
import math

import numba
import numpy as np
import pytest

from tests.small_models import STRUCTURES, paths_of, random_model, random_paths, steps_of
from wfst_lm.errors import InputError
from wfst_lm.lm import predictive, restaurants
from wfst_lm.lm.forest import NONE
from wfst_lm.lm.lengths import spelling_lengths
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.predictive import spelling_probability
from wfst_lm.lm.storage import word_levels
from wfst_lm.lm.structure import BOUNDARY, END_SHARE, INITIALS, SPELLING, WORDS, Structure

# Inlined pieces have no entry points of their own.
base_share, find_word = numba.njit(predictive.base_share), numba.njit(predictive.find_word)
predict, predict_word = numba.njit(restaurants.predict), numba.njit(predictive.predict_word)
spell = numba.njit(predictive.spell)
every_model = pytest.mark.parametrize("structure", STRUCTURES.values(), ids=STRUCTURES)


def spellings(length):
    for symbols in itertools.product(range(3), repeat=length):
        yield steps_of([(symbol, 0) for symbol in symbols])


def assert_same_state(first, second):
    assert first.keys() == second.keys()
    for name in first:
        assert np.array_equal(first[name], second[name]), name


def test_probabilities_of_a_worked_example():
    model = NestedModel(Structure(2, order=1, spelling_order=1))
    model.add(paths_of([[(0, 1)]]), np.arange(1), np.random.default_rng(0))
    # Every discount is 1/2 and every strength 2, and each restaurant has one customer a dish.
    first, end = (0.5 + 2.5 / 2) / 3, (0.5 + 2.5 / 3) / 3
    word, stop = (0.5 + 3 * 0.9 * first * end) / 4, (0.5 + 3 * 0.1) / 4
    assert model.score(steps_of([(0, 1)])) == pytest.approx(math.log(word * stop))


@every_model
def test_every_spelling_context_sums_to_one(structure):
    grammar = random_model(structure, 0).grammar
    nodes, levels = grammar.forest.nodes, grammar.forest.levels
    spelling = (nodes["level"] >= nodes[SPELLING]["level"]) & (nodes["level"] < nodes[1]["level"])
    for context in np.flatnonzero(spelling & ~levels["is_leaf"][nodes["level"]]):
        total = sum(spell(grammar, context, symbol)[0] for symbol in (0, 1, 2, BOUNDARY))
        assert total == pytest.approx(1)
    assert sum(spell(grammar, INITIALS, symbol)[0] for symbol in range(3)) == pytest.approx(1)


@every_model
def test_every_word_context_sums_to_one_with_the_unknown_words(structure):
    model = random_model(structure, 1)
    grammar, forest = model.grammar, model.grammar.forest
    words = [
        (
            find_word(forest, word),
            spelling_probability(grammar, word)[0] * base_share(grammar, size),
        )
        for size in (1, 2, 3)
        for word in spellings(size)
    ]
    longer = 0 if structure.max_word_length else 1 - spelling_lengths(grammar, 3).sum()
    if structure.classes > 1:
        for history, word_class in itertools.product([BOUNDARY, *model.lexicon()], range(2)):
            total = sum(predict_word(grammar, history, w, word_class, p)[0] for w, p in words)
            assert total == pytest.approx(1)
        return
    words += [(BOUNDARY, END_SHARE), (-2, longer * (1 - END_SHARE))]
    contexts = np.flatnonzero(np.isin(forest.nodes["level"], word_levels(grammar)[:-1]))
    for context in [WORDS, *contexts]:
        assert sum(predict(forest, context, w, p)[0] for w, p in words) == pytest.approx(1)


@every_model
def test_length_distribution_matches_enumeration(structure):
    for model in (NestedModel(structure), random_model(structure, 2)):
        expected = [
            sum(spelling_probability(model.grammar, word)[0] for word in spellings(length))
            for length in range(1, 5)
        ]
        assert spelling_lengths(model.grammar, 4) == pytest.approx([0, *expected])
        assert spelling_lengths(model.grammar, 400).sum() == pytest.approx(1)


@every_model
def test_removing_a_corpus_leaves_an_empty_model(structure):
    generator = np.random.default_rng(3)
    model, paths = NestedModel(structure), random_paths(structure, generator, utterances=200)
    model.add(paths, np.arange(200), generator)
    assert model.vocabulary_size() > 1
    model.remove(paths, generator.permutation(200), generator)
    assert_same_state(model.state(), NestedModel(structure).state())
    assert (model.grammar.forest.bins["dish"] == NONE).all()
    assert model.log_probability() == 0


@every_model
def test_a_restored_model_behaves_identically(structure):
    generator = np.random.default_rng(4)
    model, paths = NestedModel(structure), random_paths(structure, generator, utterances=40)
    model.add(paths, np.arange(40), generator)
    model.remove(paths, np.arange(10), generator)
    twins = model, NestedModel.from_state(structure, model.state())
    for twin in twins:
        generator = np.random.default_rng(5)
        twin.remove(paths, np.arange(10, 30), generator)
        twin.add(paths, np.arange(20), generator)
        twin.resample(generator)
    assert_same_state(twins[0].state(), twins[1].state())
    assert twins[0].log_probability() == twins[1].log_probability()


@every_model
def test_the_joint_probability_of_the_only_possible_seating_is_its_sequential_one(structure):
    model = NestedModel(structure)
    paths = paths_of([[(0, 1)]])
    added = model.add(paths, np.arange(1), np.random.default_rng(0))
    if structure.spelling_order:
        assert model.log_probability() == pytest.approx(added)
    assert model.remove(paths, np.arange(1), np.random.default_rng(0)) == pytest.approx(added)


def test_hyperparameters_are_recovered_from_a_long_seating():
    generator, tables = np.random.default_rng(0), []
    for customers in range(4000):
        weights = np.array([*(size - 0.6 for size in tables), 1 + 0.6 * len(tables)])
        choice = generator.choice(len(weights), p=weights / (customers + 1))
        tables = [*tables, 0] if choice == len(tables) else tables
        tables[choice] += 1
    structure = Structure(1, order=1, spelling_order=1)
    sizes, numbers = np.unique(tables, return_counts=True)
    state = NestedModel(structure).state()
    state |= {"parents": [WORDS], "symbols": [BOUNDARY], "skips": [0]}
    state["tables"] = np.stack([np.full(len(sizes), WORDS + 2), sizes, numbers], axis=1)
    model, discounts = NestedModel.from_state(structure, state), []
    for _ in range(300):
        model.resample(generator)
        discounts.append(model.grammar.forest.levels[model.grammar.forest.nodes[WORDS]["level"]][0])
    assert np.mean(discounts[50:]) == pytest.approx(0.6, abs=0.07)


def test_a_damaged_state_is_refused():
    structure = STRUCTURES["trigram"]
    state = random_model(structure, 0).state()
    for name, damage in [("parents", 10**6), ("tables", -1), ("symbols", 0)]:
        with pytest.raises(InputError, match="saved model"):
            NestedModel.from_state(structure, state | {name: np.full_like(state[name], damage)})
