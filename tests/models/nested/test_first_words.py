import numpy as np
import pytest

import wfst_lm
from tests.small_text import WORDS
from wfst_lm.models.nested.first_words import Ladder, find_first_words
from wfst_lm.models.nested.lines import best_lines


def first_words(vocabulary, lines):
    generator = np.random.default_rng(0)
    sentences = [generator.choice(vocabulary, generator.integers(1, 6)) for _ in range(lines)]
    corpus, everything = wfst_lm.read(["".join(each) for each in sentences]), np.arange(lines)
    ladder = Ladder(best_lines(corpus.pack, everything), None)
    return find_first_words(everything, ladder, corpus.symbols, {}, None, is_noisy=False), sentences


@pytest.mark.parametrize("vocabulary", [WORDS, ["ab", "ca", "bcb", "cc"]], ids=["long", "brief"])
def test_a_small_vocabulary_starts_near_its_own_length(vocabulary):
    first, sentences = first_words(vocabulary, 400)
    assert not first.are_long
    tokens = np.count_nonzero(first.paths(0).steps["closes"])
    assert tokens == pytest.approx(sum(map(len, sentences)), rel=0.15)


def test_words_made_of_recurring_parts_count_as_long():
    generator = np.random.default_rng(1)
    stems = ["".join(generator.choice(list("ptkbdgmnslraeiou"), 4)) for _ in range(150)]
    vocabulary = [stem + ending for stem in stems for ending in ("a", "om", "el", "i", "us")]
    assert first_words(vocabulary, 1000)[0].are_long
