import math
from collections import Counter
from itertools import product

import numpy as np
import pytest

from wfst_lm.formats.language_models.arpa import BackoffModel
from wfst_lm.lattice.build import build_lattice, linear_lattice
from wfst_lm.lattice.record import EPSILON, PAUSE
from wfst_lm.lattice.search import backward_costs, total_cost
from wfst_lm.sampling.spelling import spellings_of
from wfst_lm.search.given.composition import Composition
from wfst_lm.search.given.ngram_model import (
    NgramModel,
    compile_ngrams,
    symbol_model,
    word_model,
)
from wfst_lm.tasks.decode.given import consensus_of

ALPHABET = ("a", "b", "c")
SENTENCES = [[tuple(word) for word in line.split()] for line in ("ab c ab", "a ab c", "bca a", "c")]


def best_words(composed):
    return spellings_of(composed.best().steps, composed.lattice.symbols)


def consensus_words(samples, generator):
    return spellings_of(consensus_of(samples, "mbr", generator).steps, ALPHABET)


def random_lattice(generator, nodes=6):
    pairs = [(node, node + 1) for node in range(nodes - 1)]
    pairs += [sorted(generator.choice(nodes, 2, replace=False)) for _ in range(5)]
    labels = generator.choice([0, 1, 2, 0, 1, 2, EPSILON, PAUSE], len(pairs))
    final = [np.inf] * (nodes - 2) + [1.5, 0.5]
    costs = generator.uniform(0, 2, len(pairs))
    return build_lattice(*np.transpose(pairs), labels, costs, final, start=0, symbols=ALPHABET)


def paths(lattice, node=0):
    if np.isfinite(lattice.final_cost[node]):
        yield (), lattice.final_cost[node]
    for source, target, label, cost in zip(*lattice.arcs, strict=True):
        if source == node:
            for labels, rest in paths(lattice, target):
                yield ((label,) if label != EPSILON else ()) + labels, cost + rest


def segmentations(labels):
    if not labels:
        yield []
    elif labels[0] == PAUSE:
        yield from segmentations(labels[1:])
    for length in range(1, len(labels) + 1):
        if PAUSE not in labels[:length]:
            word = tuple(ALPHABET[label] for label in labels[:length])
            yield from ([word, *rest] for rest in segmentations(labels[length:]))


def sentence_cost(model, tokens):
    tokens = ("<s>", *tokens, "</s>")
    logs = (model.log10_probability(tokens[:i], tokens[i]) for i in range(1, len(tokens)))
    return -math.log(10) * sum(logs)


def readings(model, word):
    yield from ((token, 0.0) for token, spellings in model.spellings.items() if word in spellings)
    if model.spelling:
        yield "<unk>", sentence_cost(model.spelling, word)


def enumerate_costs(lattice, model):
    for labels, cost in paths(lattice):
        for words in segmentations(labels):
            for reading in product(*(list(readings(model, word)) for word in words)):
                tokens, spelled = [token for token, _ in reading], sum(c for _, c in reading)
                yield cost + spelled + sentence_cost(model.words, tokens), words


def pruned_with_homophones():
    model = word_model(SENTENCES, ALPHABET)
    ngrams = {key: value for key, value in model.words.ngrams.items() if key != ("a_b", "c")}
    spellings = {**model.spellings, "a": [("a",), ("b",), ("a", "b")]}
    return NgramModel(BackoffModel(ngrams), spellings)


MODELS = {
    "symbol unigram": lambda: symbol_model(["abcab", "aabc"], ALPHABET, 1),
    "symbol 4-gram": lambda: symbol_model(["abcab", "aabc"], ALPHABET, 4),
    "open words": lambda: word_model(SENTENCES, ALPHABET),
    "closed words": pruned_with_homophones,
}


@pytest.mark.parametrize("name", MODELS)
def test_search_matches_enumeration(name):
    model, generator = MODELS[name](), np.random.default_rng(0)
    network = compile_ngrams(model, ALPHABET)
    for _ in range(12):
        lattice = random_lattice(generator)
        everything = sorted(enumerate_costs(lattice, model))
        marked = compile_ngrams(model, ALPHABET, beam=math.inf).compose(lattice)
        words, best = best_words(marked), backward_costs(marked.graph, summed=False)[0]
        total = total_cost(marked.graph)
        assert best == pytest.approx(everything[0][0])
        assert words in [found for cost, found in everything if cost < best + 1e-9]
        assert total == pytest.approx(-np.logaddexp.reduce([-cost for cost, _ in everything]))
        assert total_cost(network.compose(lattice).graph) == pytest.approx(total, abs=1e-3)


def test_a_string_that_the_vocabulary_cannot_spell_has_no_path():
    model = word_model(SENTENCES, ALPHABET)
    network = compile_ngrams(NgramModel(model.words, model.spellings), ALPHABET)
    assert network.compose(linear_lattice([1, 1], ALPHABET)) is None


def test_symbols_may_look_like_arpa_tokens():
    alphabet = ("<s>", "</s>", "<unk>", "a_b")
    network = compile_ngrams(word_model([[alphabet[:2], alphabet[2:]]], alphabet), alphabet)
    words = best_words(network.compose(linear_lattice([0, 1, 2, 3], alphabet)))
    assert words == [alphabet[:2], alphabet[2:]]


def test_drawn_paths_follow_the_posterior():
    generator = np.random.default_rng(1)
    lattice, expected = random_lattice(generator), Counter()
    for labels, cost in paths(lattice):
        expected[tuple(x for x in labels if x >= 0)] += math.exp(total_cost(lattice) - cost)
    arcs = lattice.arcs._replace(label=2 + 2 * np.arange(len(lattice.arcs.cost)))
    (found,) = Composition.of(lattice, arcs, lattice.final_cost, 0).draws([5000], 1, generator)
    drawn = Counter(tuple(found.of(path)["symbol"]) for path in range(5000))
    assert len(expected) > 3
    assert {x: drawn[x] / 5000 for x in expected} == pytest.approx(expected, abs=0.025)


def test_the_consensus_is_not_the_best_path_where_most_mass_lies_elsewhere():
    costs = -np.log([0.36, 0.32, 0.32])
    lattice = build_lattice(
        [0, 0, 0], [1, 1, 1], [0, 1, 1], costs, [np.inf, 0], start=0, symbols=ALPHABET
    )
    marked = compile_ngrams(symbol_model([], ALPHABET), ALPHABET).compose(lattice)
    assert best_words(marked) == [("a",)]
    assert consensus_words([marked], np.random.default_rng(0)) == [("b",)]


def test_a_lattice_of_silence_has_no_words():
    network = compile_ngrams(word_model(SENTENCES, ALPHABET), ALPHABET)
    marked = network.compose(linear_lattice([PAUSE], ALPHABET))
    assert best_words(marked) == consensus_words([marked], np.random.default_rng(0)) == []
