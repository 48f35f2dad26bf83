import numpy as np

from wfst_lm.lattice.paths import Paths
from wfst_lm.models.nested.regrouping import regrouped
from wfst_lm.sampling.spelling import numbering, spellings_of, steps_of

LETTERS = "abcdefghijklmnopqrstuvwxyz"
NUMBERS = numbering(LETTERS)


def regroup(texts, known=(), limit=None):
    words = Paths.from_steps([steps_of(text.split(), NUMBERS) for text in texts])
    lines = Paths.from_steps([steps_of([text.replace(" ", "")], NUMBERS) for text in texts])
    known = {tuple(NUMBERS[letter] for letter in word) for word in known}
    found = regrouped(lines, words, known, limit)
    return [
        " ".join(map("".join, spellings_of(found.of(index), LETTERS)))
        for index in range(found.size)
    ]


def test_fragments_that_only_occur_together_are_joined():
    texts = [f"{other} coun try" for other in ("my", "your", "a", "no")]
    assert regroup(texts) == ["my country", "your country", "a country", "no country"]
    assert regroup(texts[:3]) == texts[:3]


def test_a_rare_string_of_two_common_words_is_cut():
    texts = ["the"] * 30 + ["dog"] * 30 + ["thedog", "theory"]
    assert regroup(texts)[-2:] == ["the dog", "theory"]
    assert regroup(texts, known=["thedog"]) == texts


def test_nothing_joins_across_lines_or_takes_a_known_word():
    assert regroup(["coun", "try"] * 5) == ["coun", "try"] * 5
    assert regroup(["coun try"] * 5, known=["try"]) == ["coun try"] * 5


def test_symbols_stay_and_no_word_outgrows_the_limit():
    generator = np.random.default_rng(0)
    phrases = ["ab cd ef", "g hi", "jk l mn o"]
    texts = [" ".join(generator.choice(phrases, 3)) for _ in range(20)]
    for limit in (2, 3, 4, 5):
        found = regroup(texts, limit=limit)
        assert [x.replace(" ", "") for x in found] == [x.replace(" ", "") for x in texts]
        assert max(len(word) for text in found for word in text.split()) <= limit
    assert found != texts


def test_the_first_two_fragments_of_a_text_are_joined_too():
    texts = [f"coun try {other}" for other in ("my", "your", "a", "no")]
    assert regroup(texts)[0] == "country my"
