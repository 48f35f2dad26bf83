import math

import numpy as np
import pytest

from tests.small_models import (
    STRUCTURES,
    SYMBOLS,
    derivations,
    paths_of,
    random_lattice,
    random_model,
    segmentations,
    steps_of,
)
from wfst_lm.errors import InputError
from wfst_lm.fst.binding import to_pywrapfst
from wfst_lm.fst.grammar import backoff, transducer
from wfst_lm.fst.lattices import lattice_to_fst
from wfst_lm.fst.paths import best_path
from wfst_lm.fst.tokens import PHI
from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.search import reweighted
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import Structure
from wfst_lm.models.nested.transducers import Transducers
from wfst_lm.search.fused import filled_chart
from wfst_lm.search.weights import Weights

pywrapfst = pytest.importorskip("pywrapfst")
every_model = pytest.mark.parametrize("structure", STRUCTURES.values(), ids=STRUCTURES)


def exported(model, form="exact", arc_type="log64", symbols=SYMBOLS):
    transducers = Transducers(model, symbols)
    parts = transducers.lexicon(arc_type), transducers.grammar(form, arc_type)[0]
    return [to_pywrapfst(part) for part in parts]


def composed(lattice, lexicon, language):
    acceptor = lattice_to_fst(lattice, lexicon.input_symbols(), arc_type=lexicon.arc_type())
    return pywrapfst.compose(pywrapfst.compose(acceptor, lexicon), language)


def distance(fst):
    return float(pywrapfst.shortestdistance(fst, delta=1e-12, reverse=True)[fst.start()])


@every_model
@pytest.mark.parametrize("block", [2, 8])
def test_shortest_distance_matches_the_fused_engine(structure, block, monkeypatch):
    monkeypatch.setattr(backoff, "_BLOCK", block)
    for seed in range(3):
        model, lattice = random_model(structure, seed), random_lattice(seed, 14, 20)
        total = filled_chart(model, lattice, Weights(0.7, 1.1))[1]
        scaled = reweighted(lattice, scale=0.7, bonus=1.1)
        assert distance(composed(scaled, *exported(model))) == pytest.approx(-total)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_it_stays_exact_with_many_words_and_symbols(order):
    generator, symbols = np.random.default_rng(order), tuple(f"s{index}" for index in range(90))
    words = [generator.zipf(1.3, generator.integers(1, 4)) % 90 for _ in range(300)]
    keys = [
        [
            (symbol, int(at == len(words[word])))
            for word in line
            for at, symbol in enumerate(words[word], 1)
        ]
        for line in generator.zipf(1.2, (400, 5)) % 300
    ]
    model = NestedModel(Structure(90, order=order))
    model.add(paths_of(keys), np.arange(len(keys)), generator)
    lexicon, language = exported(model, symbols=symbols)
    assert language.properties(pywrapfst.I_LABEL_SORTED, True)
    assert lexicon.properties(pywrapfst.I_LABEL_SORTED, True)
    assert lexicon.properties(pywrapfst.O_LABEL_SORTED, True)
    for line in (*(steps_of(key)["symbol"] for key in keys[:10]), generator.integers(0, 90, 30)):
        lattice = linear_lattice(line, symbols)
        total = filled_chart(model, lattice, Weights())[1]
        assert distance(composed(lattice, lexicon, language)) == pytest.approx(-total)


@every_model
def test_the_default_form_gives_the_best_path_in_the_tropical_semiring(structure):
    model, lattice = random_model(structure, 4), random_lattice(4, nodes=6)
    weight = max(weight for *_, weight in derivations(model, lattice, Weights()))
    shortest = pywrapfst.shortestpath(composed(lattice, *exported(model, None, "standard")))
    assert best_path(shortest).cost == pytest.approx(-math.log(weight), rel=1e-5)


def phi_cost(language, tokens):
    """The cost of a string of output labels, taking φ only where no arc matches."""
    state, cost = language.start(), 0.0
    for token in tokens:
        while token not in (arcs := {arc.olabel: arc for arc in language.arcs(state)}):
            state, cost = arcs[PHI].nextstate, cost + float(arcs[PHI].weight)
        state, cost = arcs[token].nextstate, cost + float(arcs[token].weight)
    return cost + float(language.final(state))


def tokens_of(key, model, table):
    known, names, word = set(model.lexicon().values()), [], []
    for symbol, closes in key:
        word.append(symbol)
        if closes:
            names += [f"<class:{closes - 1}>"] * (model.structure.classes > 1)
            if tuple(word) in known:
                names.append("_".join(SYMBOLS[each] for each in word))
            else:
                names += ["<unk>", *(f"<sym:{SYMBOLS[each]}>" for each in word), "</unk>"]
                names += [f"<length:{len(word)}>"] * bool(model.structure.max_word_length)
            word = []
    return [table.find(name) for name in names]


@every_model
def test_the_phi_form_scores_every_segmentation_as_the_model_does(structure):
    model = random_model(structure, 1)
    language = exported(model, "phi")[1]
    for labels in np.random.default_rng(0).integers(0, 3, (4, 4)).tolist():
        for key in segmentations(labels, structure):
            cost = phi_cost(language, tokens_of(key, model, language.input_symbols()))
            assert cost == pytest.approx(-model.score(steps_of(key)))


@pytest.mark.parametrize(
    ("name", "form"),
    [(name, "exact") for name, each in STRUCTURES.items() if each.length_model != "bigram"]
    + [(name, "epsilon") for name, each in STRUCTURES.items() if not each.max_word_length],
)
def test_all_strings_together_have_probability_one(name, form):
    lexicon, language = exported(random_model(STRUCTURES[name], 2), form)
    pause = lexicon.input_symbols().find("<sil>")
    allowed = [(label, label) for label, _ in lexicon.input_symbols() if 0 < label != pause]
    anything = pywrapfst.VectorFst("log64")
    anything.set_start(anything.add_state())
    anything.set_final(0)
    for pair in allowed:
        anything.add_arc(0, pywrapfst.Arc(*pair, pywrapfst.Weight.one("log64"), 0))
    everything = pywrapfst.compose(pywrapfst.compose(anything, lexicon), language)
    assert distance(everything) == pytest.approx(0, abs=1e-3)


def test_the_epsilon_form_is_exact_for_unigrams():
    model, lattice = random_model(STRUCTURES["unigram"], 0), random_lattice(0, 14, 20)
    total = filled_chart(model, lattice, Weights())[1]
    assert distance(composed(lattice, *exported(model, "epsilon"))) == pytest.approx(-total)


def test_an_exact_form_that_would_not_fit_is_refused_or_replaced(monkeypatch):
    monkeypatch.setattr(transducer, "MOST_EXACT_ARCS", 50)
    transducers = Transducers(random_model(STRUCTURES["trigram"], 0), SYMBOLS)
    with pytest.raises(InputError, match=r"'phi'.*'epsilon'"):
        transducers.grammar("exact", "standard")
    assert transducers.grammar(None, "standard")[1] == "epsilon"
