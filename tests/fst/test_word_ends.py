"""Delimited lattices through files, a user's transducer, learning and export."""

import numpy as np
import pytest

import wfst_lm
from wfst_lm.formats.registry import WRITERS
from wfst_lm.formats.writing import write_lattices
from wfst_lm.fst.lattices import corpus_of_lattices
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.record import WORD_END
from wfst_lm.sampling.spelling import transcripts_of

LINES = ["ab a b", "a bab", "abab ab", "b b aa"]
WORDS = {f"u{at}": list(map(tuple, line.split())) for at, line in enumerate(LINES)}
QUICK = {"sweeps": 2, "chains": 1, "jobs": 1}


@pytest.fixture(scope="module")
def corpus():
    labels = ([{"a": 0, "b": 1, " ": WORD_END}[x] for x in line] for line in LINES)
    return corpus_of_lattices({x: linear_lattice(next(labels), ("a", "b")) for x in WORDS})


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_keeps_them(corpus, tmp_path, name):
    write_lattices(corpus, tmp_path, name)
    again = wfst_lm.read(tmp_path)
    assert again.symbols == ("a", "b")
    assert np.sum(again.pack.arcs.label == WORD_END) == 6


def test_they_pass_through_a_transducer_that_does_not_read_them(corpus, tmp_path):
    pytest.importorskip("pywrapfst")
    (tmp_path / "swap.txt").write_text("0 0 a b\n0 0 b a\n0\n")
    found = wfst_lm.learn(corpus, transducer=tmp_path / "swap.txt", **QUICK).segmentation
    assert transcripts_of(found)["u1"] == [("b",), ("a", "b", "a")]


def test_the_learned_words_and_the_exported_lexicon_obey_them(corpus):
    pytest.importorskip("pywrapfst")
    model = wfst_lm.learn(corpus, **QUICK)
    assert transcripts_of(model.segmentation) == transcripts_of(model.decode(corpus)) == WORDS
    lexicon, grammar = model.lexicon_fst(), model.grammar_fst()
    observed = wfst_lm.lattice_to_fst(corpus["u2"], lexicon.input_symbols())
    cascade = observed @ lexicon @ grammar
    assert list(cascade.paths(output_token_type=grammar.output_symbols()).ostrings()) == [
        "a_b_a_b a_b"
    ]
