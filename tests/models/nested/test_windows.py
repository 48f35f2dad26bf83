import dataclasses
from pathlib import Path

import numpy as np

import wfst_lm
from tests.small_text import WORDS
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.record import EPSILON
from wfst_lm.lattice.summary import best_symbols
from wfst_lm.models.nested.windows import in_windows

LINE = "".join(np.random.default_rng(0).choice(WORDS, 300))


def test_a_corpus_of_one_line_has_its_words():
    model = wfst_lm.learn([LINE], chains=3)
    assert {"".join(word) for word in model.lexicon} == set(WORDS)
    (words,) = model.segmentation.values()
    assert "".join("".join(word.symbols) for word in words) == LINE


def test_the_windows_of_a_lattice_hold_its_best_path():
    corpus = wfst_lm.read(Path(__file__).parents[3] / "lattices/train")[:1]
    line = best_symbols(corpus, 0) * 8
    arcs, fst = corpus[0].arcs, corpus[0]
    size, ends = len(fst.final_cost), np.flatnonzero(np.isfinite(fst.final_cost))
    copies = [(arcs.source + at * size, arcs.target + at * size, *arcs[2:]) for at in range(8)]
    copies += [
        np.broadcast_arrays(ends + at * size, (at + 1) * size, EPSILON, fst.final_cost[ends])
        for at in range(7)
    ]
    final_cost = np.append(np.full(7 * size, np.inf), fst.final_cost)
    columns = map(np.concatenate, zip(*copies, strict=True))
    long = build_lattice(*columns, final_cost, start=0, symbols=corpus.symbols)
    windows = in_windows(dataclasses.replace(corpus, pack=LatticePack.from_lattices([long])), ())
    assert len(windows) > 2
    assert set(windows.ids) == set(corpus.ids)
    assert sum((best_symbols(windows, at) for at in range(len(windows))), ()) == line


def test_an_utterance_whose_words_are_given_stays_whole():
    corpus = wfst_lm.read([LINE])
    assert in_windows(corpus, corpus.ids) is corpus
