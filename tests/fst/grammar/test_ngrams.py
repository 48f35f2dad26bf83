import math

import numpy as np
import pytest

from tests.small_models import STRUCTURES, SYMBOLS, random_model, steps_of
from wfst_lm.formats.language_models.arpa import BEGIN, END, UNKNOWN, write_arpa
from wfst_lm.lm.predictive import spelling_probability
from wfst_lm.models.nested.transducers import Transducers

every_model = pytest.mark.parametrize("structure", STRUCTURES.values(), ids=STRUCTURES)


def log_probability(model, tokens):
    tokens = (BEGIN, *tokens, END)
    steps = range(1, len(tokens))
    return math.log(10) * sum(model.log10_probability(tokens[:at], tokens[at]) for at in steps)


@every_model
def test_every_context_sums_to_one(structure):
    transducers = Transducers(random_model(structure, 0), SYMBOLS)
    spelling = transducers.spelling_ngrams()
    for model in (*transducers.word_ngrams(), spelling):
        tokens = {ngram[0] for ngram in model.ngrams} - ({UNKNOWN} if model is spelling else set())
        for history in ((), *(ngram for ngram in model.ngrams if ngram[-1] != END)):
            total = sum(10 ** model.log10_probability(history, token) for token in tokens)
            assert total == pytest.approx(1)


@every_model
def test_spellings_have_the_models_probability(structure):
    model = random_model(structure, 1)
    spelling = Transducers(model, SYMBOLS).spelling_ngrams()
    for word in (*model.lexicon().values(), (2, 2, 2, 0, 1), (1,)):
        expected = spelling_probability(model.grammar, steps_of([(each, 0) for each in word]))[0]
        found = log_probability(spelling, [SYMBOLS[each] for each in word])
        assert found == pytest.approx(math.log(expected))


@pytest.mark.parametrize("name", ["unigram", "bigram", "trigram", "poisson"])
def test_sentences_have_the_models_probability(name, tmp_path):
    model = random_model(STRUCTURES[name], 2)
    (words,) = Transducers(model, SYMBOLS).word_ngrams()
    spellings, sentences = list(model.lexicon().values()), {}
    for line in np.random.default_rng(0).integers(0, len(spellings), (20, 4)):
        chosen = [spellings[index] for index in line]
        key = [(each, at == len(word)) for word in chosen for at, each in enumerate(word, 1)]
        tokens = tuple("_".join(SYMBOLS[each] for each in word) for word in chosen)
        sentences[tokens] = model.score(steps_of(key))
        assert log_probability(words, tokens) == pytest.approx(sentences[tokens])

    write_arpa(tmp_path / "words.arpa", words)
    reader = pytest.importorskip("kenlm").Model(str(tmp_path / "words.arpa"))
    for tokens, expected in sentences.items():
        assert math.log(10) * reader.score(" ".join(tokens)) == pytest.approx(expected, rel=1e-5)
