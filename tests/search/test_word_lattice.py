import math

import numpy as np
import pytest

import wfst_lm
from tests.small_models import STRUCTURES, derivations, random_lattice, random_model
from wfst_lm.formats.lattices.word_lattices import write_word_lattices
from wfst_lm.formats.symbols import word_label
from wfst_lm.lattice.paths import STEP
from wfst_lm.lattice.search import best_path, path_cost, symbols_of
from wfst_lm.sampling.spelling import spellings_of
from wfst_lm.search import word_lattice as extraction
from wfst_lm.search.derivations import ChartDerivations
from wfst_lm.search.nbest import best_segmentations
from wfst_lm.search.weights import Weights

WEIGHTS = Weights(0.5, 0.3)


def extracted(model, lattice):
    found = ChartDerivations(model, lattice, WEIGHTS)
    return extraction.word_lattice(found, lattice, WEIGHTS.acoustic_scale, {})


def sentences(words, node=0):
    """Each path's words, its whole cost and its acoustic cost."""
    if node == words.end:
        yield (), 0.0, 0.0
    for source, target, word, acoustic, language in words.links:
        if source == node:
            own = (word,) * (word not in (None, "<sil>"))
            for rest, cost, heard in sentences(words, target):
                yield own + rest, cost + 0.5 * acoustic + language, heard + acoustic


@pytest.mark.parametrize("name", ["bigram", "trigram", "classes"])
@pytest.mark.parametrize("seed", [1, 2])
def test_an_unpruned_word_lattice_matches_enumeration(name, seed, monkeypatch):
    monkeypatch.setattr(extraction, "BEAM", math.inf)
    monkeypatch.setattr(extraction, "LINKS_A_SYMBOL", 10**6)
    model, lattice = random_model(STRUCTURES[name], seed), random_lattice(seed, nodes=6)
    expected = {}
    for arcs, key, weight in sorted(derivations(model, lattice, WEIGHTS), key=lambda row: -row[2]):
        words = spellings_of(np.array([(*step, 0, 0) for step in key], STEP), lattice.symbols)
        scores = -math.log(weight), path_cost(lattice, np.array(arcs, int))
        expected.setdefault(tuple(map(word_label, words)), scores)
    found = {}
    for words, *scores in sorted(sentences(extracted(model, lattice)), key=lambda row: row[1]):
        found.setdefault(words, scores)
    assert found.keys() == expected.keys()
    assert np.array([found[x] for x in expected]) == pytest.approx(np.array([*expected.values()]))


@pytest.mark.parametrize(("to", "scale"), [("slf", 1), ("kaldi", 0.5)])
def test_a_written_lattices_best_path_heads_the_nbest_list(tmp_path, to, scale):
    model, lattice = random_model(STRUCTURES["bigram"], 2), random_lattice(2, 12, 15)
    write_word_lattices([("u", extracted(model, lattice))], ["u"], tmp_path, to, None)
    ((words, scores),) = best_segmentations(
        ChartDerivations(model, lattice, WEIGHTS), lattice, 1
    ).items()
    table = {"symbols": tmp_path / "words.txt"} if to == "kaldi" else {}
    path = tmp_path / ("lat.ark" if to == "kaldi" else "u.slf")
    (read,) = wfst_lm.read(path, lm_scale=1 / scale, **table)
    assert symbols_of(read, best_path(read)) == tuple(map(word_label, words))
    assert scale * path_cost(read, best_path(read)) == pytest.approx(-scores.log_weight)
