import random
from itertools import product

import pytest

from wfst_lm.formats.language_models.arpa import write_arpa
from wfst_lm.search.given.kneser_ney import estimate_kneser_ney


def sentences(count, seed=0):
    generator = random.Random(seed)
    weights = [2**-rank for rank in range(6)]
    return [generator.choices("abcdef", weights, k=generator.randrange(7)) for _ in range(count)]


def test_a_bigram_by_hand():
    model = estimate_kneser_ney(["ab", "ab", "b"], 2, ["a", "b", "</s>"])
    # Left neighbours: a has 1, b has 2, </s> has 1. The discounts fall back to 0.5, 1 and 1.5.
    unigram = (2 - 1) / 4 + (0.5 + 1 + 0.5) / 4 / 3
    assert 10 ** model.log10_probability((), "b") == pytest.approx(unigram)
    assert 10 ** model.log10_probability(("a",), "b") == pytest.approx((2 - 1) / 2 + unigram / 2)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("count", [0, 3, 60])
@pytest.mark.parametrize("base", [[*"abcdefg", "</s>"], ["<unk>"]])
def test_every_history_sums_to_one(order, count, base):
    model = estimate_kneser_ney(sentences(count), order, base)
    tokens = [ngram[0] for ngram in model.ngrams if len(ngram) == 1]
    for history in product(["<s>", "a", "b", "g"], repeat=order - 1):
        total = sum(10 ** model.log10_probability(history, token) for token in tokens)
        assert total == pytest.approx(1)


@pytest.mark.parametrize("order", [1, 3])
def test_kenlm_scores_the_written_model_alike(tmp_path, order):
    kenlm = pytest.importorskip("kenlm")
    model = estimate_kneser_ney(sentences(60), order, ["<unk>"])
    write_arpa(tmp_path / "model.arpa", model)
    peer = kenlm.Model(str(tmp_path / "model.arpa"))
    for sentence in sentences(20, seed=1):
        tokens = ("<s>", *(token if token in peer else "<unk>" for token in sentence), "</s>")
        ours = sum(model.log10_probability(tokens[:i], tokens[i]) for i in range(1, len(tokens)))
        assert ours == pytest.approx(peer.score(" ".join(sentence)), abs=1e-4)
