import math
from collections import Counter
from itertools import product

import numpy as np
import pytest

from tests.small_models import SYMBOLS, lattice_paths, random_lattice
from wfst_lm.errors import InputError
from wfst_lm.fst.binding import to_pywrapfst
from wfst_lm.fst.channel import Channel, read_transducer
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.record import EPSILON, PAUSE

pytest.importorskip("pywrapfst")
CONFUSION = {"a": {"a": 0.1, "z": 2.0}, "b": {"b": 0.0, "<eps>": 1.5}, "c": {"a": 0.3}}


@pytest.fixture
def transducer(tmp_path):
    def write(text):
        (tmp_path / "C.txt").write_text(text)
        return read_transducer(tmp_path / "C.txt")

    return write


def string_weights(lattice, scale):
    weights = Counter()
    for arcs, cost in lattice_paths(lattice):
        labels = [label for label in lattice.arcs.label[list(arcs)] if label != EPSILON]
        string = tuple("|" if label == PAUSE else lattice.symbols[label] for label in labels)
        weights[string] += math.exp(-scale * cost)
    return weights


@pytest.mark.parametrize("seed", range(4))
def test_the_result_matches_enumeration_with_unscaled_costs(transducer, seed):
    lines = [f"0 1 {a} {b} {cost}" for a, row in CONFUSION.items() for b, cost in row.items()]
    text = transducer("\n".join([*lines, "1 0 <eps> <eps>", "0 0.25"]))
    lattice, expected = random_lattice(seed), Counter()
    for string, weight in string_weights(lattice, 0.2).items():
        partial = [((), weight * math.exp(-0.25))]
        for symbol in string:
            partial = [
                (prefix + (written,) * (written != "<eps>"), mass * math.exp(-cost))
                for prefix, mass in partial
                for written, cost in CONFUSION.get(symbol, {"|": 0.0}).items()
            ]
        for result, mass in partial:
            expected[result] += mass
    for given in (text, read_transducer(to_pywrapfst(text))):
        result, _ = Channel.prepare(given, SYMBOLS, acoustic_scale=0.2).apply(lattice)
        assert string_weights(result, 0.2) == pytest.approx(expected, rel=1e-5)


def two_symbols():
    return build_lattice(
        [0, 1],
        [1, 2],
        [0, 1],
        [0, 0],
        [np.inf, np.inf, 0],
        start=0,
        symbols=SYMBOLS,
        times=[1, 2, 4],
    )


@pytest.mark.parametrize(
    "text",
    [
        "0 0 a a\n0 0 b b\n0 0 <eps> c 1\n0\n",
        "0 1 a a\n0 1 b b\n0 1 <eps> c 1\n1 0 <eps> <eps>\n0\n",
    ],
)
def test_a_cycle_inserts_at_most_two_symbols_in_a_row(transducer, text):
    result, _ = Channel.prepare(transducer(text), SYMBOLS, acoustic_scale=1).apply(two_symbols())
    expected = {
        tuple("c" * one + "a" + "c" * two + "b" + "c" * three): math.exp(-one - two - three)
        for one, two, three in product(range(3), repeat=3)
    }
    assert string_weights(result, 1) == pytest.approx(expected)


def test_times_are_kept_and_an_insertion_takes_none(transducer):
    inserting = transducer("0 1 a a\n1 2 <eps> c\n2 3 <eps> c\n3 4 b b\n4\n")
    result, _ = Channel.prepare(inserting, SYMBOLS, acoustic_scale=1).apply(two_symbols())
    assert result.arcs.label.tolist() == [0, 2, 2, 1]
    assert result.times.tolist() == [1, 2, 2, 2, 4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("0 0 a\n0\n", "no path"), ("0 0 a a\n0 0 <eps> <eps>\n0\n", "transducer has a cycle")],
)
def test_an_empty_or_cyclic_result_is_an_error(transducer, text, cause):
    with pytest.raises(InputError, match=cause):
        Channel.prepare(transducer(text), SYMBOLS, acoustic_scale=1).apply(two_symbols())


@pytest.mark.parametrize(
    ("text", "cause"),
    [("0 0 1 1\n0\n", "no names"), ("0 0 a a\n", "no final"), ("0 0 a a x\n0\n", "line 1.*cost")],
)
def test_a_bad_file_is_named(transducer, text, cause):
    with pytest.raises(InputError, match=f"C.txt.*{cause}"):
        transducer(text)
