"""What recognisers write besides lattices: timed phones, and posteriors with no blank."""

import numpy as np
import pytest

import wfst_lm
from tests.small_lattices import language
from wfst_lm.errors import InputError
from wfst_lm.formats.writing import write_lattices
from wfst_lm.lattice.summary import best_symbols

PHONES = [(0.21, "k"), (0.3, "a"), (0.39, "ɛ"), (1.0, "k")]


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("u.txt", "{0:.3f} 0.045 {2}"),
        ("u.txt", "{0:.6f}\t{1:.6f}\t{2}"),
        ("phones.ctm", "u 1 {0} 0.045 {2}_I 0.9"),
    ],
)
def test_timed_phones_are_a_path_with_times_and_pauses(save, name, row):
    path = save(f"in/{name}", "".join(f"{row.format(x, x + 0.045, y)}\n" for x, y in PHONES))
    for given in (path, path.parent):
        corpus = wfst_lm.read(given)
        assert (corpus.kind, corpus.ids) == ("lattices", ("u",))
        assert [x.split("@")[0] for x in language(corpus[0], True)[0][0].split()] == [*"kaɛ/k"]
        assert corpus[0].times == pytest.approx([0.21, 0.3, 0.39, 0.435, 1.0, 1.045])


def test_a_ctm_of_words_is_still_an_annotation(save):
    with pytest.raises(InputError, match="--annotations"):
        wfst_lm.read(save("words.ctm", "u 1 0.2 0.3 kala\nu 1 0.5 0.3 mi\n"))


def test_a_model_with_no_blank_is_read_without_its_flicker(save, tmp_path):
    generator, names = np.random.default_rng(0), ["sil", *"aeikmt"]
    said = [0, 4, 1, 6, 2, 0, 5, 3, 0]
    scores = 3 * np.eye(len(names))[np.repeat(said, 9)] + generator.normal(0, 1.2, (81, 7))
    assert np.count_nonzero(np.diff(scores.argmax(axis=1))) > 2 * len(said)
    save("tokens.txt", "\n".join(names) + "\n")
    np.save(tmp_path / "u.npy", scores - np.logaddexp.reduce(scores, axis=1, keepdims=True))
    with pytest.raises(wfst_lm.InputError, match="--blank none"):
        wfst_lm.read(tmp_path)
    corpus = wfst_lm.read(tmp_path, blank="none")
    assert (best_symbols(corpus, 0), corpus[0].times[-1]) == (tuple("katemi"), 0.81)
    model = wfst_lm.learn(corpus, sweeps=2, chains=1)
    assert "".join(x for word in model.decode(tmp_path)["u"] for x in word.symbols) == "katemi"


def test_a_number_for_the_blank_means_the_column_that_behaves_like_one(save, tmp_path):
    save("tokens.txt", "_\n1\n0\n")
    np.save(tmp_path / "u.npy", 9.0 * np.eye(3)[[0, 1, 0, 0, 2, 0]])
    assert best_symbols(wfst_lm.read(tmp_path, blank="0"), 0) == ("1", "0")


def test_k2_arcs_may_have_any_number_of_aux_labels(save):
    save("tokens.txt", "<blk> 0\na 1\nb 2\n")
    text = "0 1 7 [ 1 ] -0.5\n0 1 8 [ 2 1 ] -1.5\n1 2 0 [ ] -1\n2 3 -1 [ -1 ] 0\n3\n"
    assert language(wfst_lm.read(save("u.txt", text))[0]) == [("a", 1.5), ("b a", 2.5)]


def test_lattices_whose_ids_differ_in_case_keep_their_own_files(tmp_path):
    corpus = wfst_lm.read({"A1": "kata", "a1": "mi"})
    write_lattices(corpus, tmp_path, "openfst-text")
    assert len({path.name.lower() for path in tmp_path.glob("*1.txt")}) == 2
    assert sorted(wfst_lm.read(tmp_path).ids) == ["A1", "a1"]
