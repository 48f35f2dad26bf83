import math
import sys
from collections import Counter

import numpy as np
import pytest

import wfst_lm
from tests.small_models import chi_square_p, lattice_paths, random_lattice
from wfst_lm.lattice.search import symbols_of, total_cost

pywrapfst = pytest.importorskip("pywrapfst")


def compiled(text, arc_type="standard"):
    compiler = pywrapfst.Compiler(arc_type=arc_type)
    compiler.write(text)
    return compiler.compile()


@pytest.mark.parametrize("arc_type", ["standard", "log", "log64"])
def test_samples_best_path_and_total_match_enumeration(arc_type):
    lattice, weights = random_lattice(2, 6, 8), Counter()
    for arcs, cost in lattice_paths(lattice):
        weights[symbols_of(lattice, np.array(arcs, int))] += math.exp(-cost)
    fst = wfst_lm.lattice_to_fst(lattice, arc_type=arc_type)
    assert wfst_lm.total_cost(fst) == pytest.approx(-math.log(weights.total()), abs=1e-5)
    cheapest = min(cost for _, cost in lattice_paths(lattice))
    assert wfst_lm.best_path(fst).cost == pytest.approx(cheapest, abs=1e-5)
    drawn = wfst_lm.sample_paths(fst, 1500, seed=0)
    counts = Counter(tuple(name for name in path.output if name != "<sil>") for path in drawn)
    assert chi_square_p(counts, weights) > 1e-4


def test_a_transducer_without_tables_gives_numbers():
    fst = compiled("2 0 5 0 1\n2 0 6 7 3\n0 1 0 8\n1 0.5\n")
    assert wfst_lm.best_path(fst) == wfst_lm.FstPath((5,), (8,), 1.5)


@pytest.mark.parametrize(
    ("text", "cause"), [("", "empty"), ("0 1 1 1\n1 0 1 1\n1\n", "cycle"), ("0 1 1 1\n", "no path")]
)
def test_an_fst_without_a_finite_set_of_paths_is_refused(text, cause):
    with pytest.raises(wfst_lm.InputError, match=cause):
        wfst_lm.sample_paths(compiled(text))
    with pytest.raises(wfst_lm.InputError, match=f"first: .*{cause}"):
        wfst_lm.corpus_from_fsts({"first": compiled(text)})


@pytest.mark.parametrize("seed", range(5))
def test_the_best_path_of_a_cyclic_fst_is_openfsts(seed):
    generator = np.random.default_rng(seed)
    ends = [*((state, state + 1) for state in range(9)), *generator.integers(10, size=(20, 2))]
    # Differences of heights make some arcs negative, and cancel around a cycle.
    height = generator.uniform(0, 5, 10)
    lines = (
        f"{one} {other} {label} 0 {generator.uniform(0, 3) + height[one] - height[other]}\n"
        for label, (one, other) in enumerate(ends, 1)
    )
    fst = compiled("".join(lines) + "9 1\n7 4\n")
    ours, theirs = wfst_lm.best_path(fst), wfst_lm.best_path(pywrapfst.shortestpath(fst))
    assert (ours.input, ours.cost) == (theirs.input, pytest.approx(theirs.cost))


def test_only_a_negative_cycle_on_a_path_is_refused():
    assert wfst_lm.best_path(compiled("0 1 1 1 2\n1 0 2 2\n0 2 3 3\n2 2 4 4 -1\n1\n")).cost == 2
    with pytest.raises(wfst_lm.InputError, match="negative cost"):
        wfst_lm.best_path(compiled("0 1 1 1 2\n1 0 2 2 -3\n1\n"))


def test_our_fsts_serve_pynini_and_pywrapfst():
    pynini = pytest.importorskip("pynini")
    fst = wfst_lm.lattice_to_fst(random_lattice(2))
    best = wfst_lm.best_path(fst)
    string = pynini.accep(" ".join(best.input), token_type=fst.input_symbols())
    assert wfst_lm.best_path(string @ fst).output == best.output
    plain = pywrapfst.Fst.read_from_string(fst.write_to_string())
    assert fst in {fst}
    for method, argument in (("closure", "plus"), ("concat", plain), ("union", plain)):
        ours, theirs = (getattr(each.copy(), method)(argument) for each in (fst, plain))
        assert pywrapfst.equal(ours, theirs)


def test_lattices_come_back_from_pywrapfst():
    lattices = {str(seed): random_lattice(seed, 6, 3) for seed in range(5)}
    corpus = wfst_lm.corpus_from_fsts({k: wfst_lm.lattice_to_fst(v) for k, v in lattices.items()})
    for index, lattice in enumerate(lattices.values()):
        assert corpus[index].symbols == lattice.symbols
        assert sorted(corpus[index].arcs.label) == sorted(lattice.arcs.label)
        assert total_cost(corpus[index]) == pytest.approx(total_cost(lattice), abs=1e-5)


def test_a_table_that_lacks_a_symbol_is_refused():
    table = pywrapfst.SymbolTable()
    for name in ("<eps>", "a", "b", "sil"):
        table.add_symbol(name)
    with pytest.raises(wfst_lm.InputError, match=r"lacks c$"):
        wfst_lm.lattice_to_fst(random_lattice(0, 10, 20), table)


def test_without_pywrapfst_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pywrapfst", None)
    with pytest.raises(wfst_lm.InputError, match="conda-forge pynini"):
        wfst_lm.lattice_to_fst(random_lattice(0))
