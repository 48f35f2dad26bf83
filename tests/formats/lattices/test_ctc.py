import itertools

import numpy as np
import pytest

from tests.small_lattices import language
from wfst_lm import learn, read
from wfst_lm.errors import InputError
from wfst_lm.lattice.summary import best_symbols

PROBABILITIES = np.random.default_rng(0).dirichlet([3, 3, 3], 5)


def read_matrix(folder, matrix, **options):
    np.save(folder / "u.npy", matrix)
    return read(folder, **options)


def peaks(tokens, width):
    return np.eye(width)[tokens] * 9


@pytest.mark.parametrize(
    "matrix", [PROBABILITIES, np.log(PROBABILITIES), np.log(PROBABILITIES)[None] + 7]
)
def test_each_alignment_is_a_path_with_its_probability(save, tmp_path, matrix):
    save("vocab.json", '{"a": 0, "b": 1, "<pad>": 2}')
    expected = []
    for tokens in itertools.product(range(3), repeat=5):
        text = " ".join("ab"[token] for token, _ in itertools.groupby(tokens) if token != 2)
        expected.append((text, round(-np.log(PROBABILITIES[range(5), tokens]).sum(), 3)))
    corpus = read_matrix(tmp_path, matrix)
    assert corpus.posteriors and language(corpus[0]) == sorted(expected)
    assert corpus[0].times[-1] == 0.1


def test_logits_without_a_table_are_features_until_told(tmp_path):
    assert read_matrix(tmp_path, PROBABILITIES).kind == "lattices"
    assert read(tmp_path, format="features").kind == "features"
    assert read_matrix(tmp_path, peaks([1, 1, 0, 1, 2], 3)).kind == "features"
    assert best_symbols(read(tmp_path, format="ctc"), 0) == ("1", "1", "2")
    assert best_symbols(read(tmp_path, format="ctc", blank="1"), 0) == ("0", "2")


def test_a_kept_delimiter_says_where_the_words_end(save, tmp_path):
    save("tokens.txt", "a\n|\nb\n<pad>\n")
    spoken = peaks([0, 2, 1, 0, 3, 0, 2, 0, 1, 2, 1], 4) * 3
    corpus = read_matrix(tmp_path, spoken, keep_delimiter=True)
    (words,) = learn(corpus, sweeps=3, chains=1, jobs=1).segmentation.values()
    assert ["".join(word.symbols) for word in words] == ["ab", "aaba", "b"]


def test_an_unnamed_last_column_is_the_blank_and_delimiters_are_optional(save, tmp_path):
    save("tokens.txt", "a\n|\nb\n")
    assert language(read_matrix(tmp_path, peaks([0, 3, 0, 1, 2], 4))[0])[0][0] == "a a b"
    assert language(read(tmp_path, boundary_mark="|")[0])[0][0] == "a a / b"


def test_a_table_of_another_width_is_refused(save, tmp_path):
    save("tokens.txt", "a\nb\nc\nd\ne\n")
    with pytest.raises(InputError, match="3 columns but the symbol table has 5"):
        read_matrix(tmp_path, PROBABILITIES)


def test_a_symbol_covers_its_sound_and_not_the_silence_after_it(save, tmp_path):
    save("tokens.txt", "<blk>\na\nb\n")
    tokens = np.zeros(100, int)
    tokens[[20, 25, 30, 80]] = 1, 2, 1, 2
    lattice = read_matrix(tmp_path, peaks(tokens, 3))[0]
    source, target, _, _ = lattice.arcs.select(lattice.arcs.label >= 0)
    assert lattice.times[source] == pytest.approx([0.35, 0.46, 0.56, 1.55], abs=0.02)
    assert lattice.times[target] == pytest.approx([0.46, 0.56, 0.78, 1.76], abs=0.03)
