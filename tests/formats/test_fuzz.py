"""Damaged files give a sound result or an InputError, and never another exception or a warning."""

from itertools import islice

import pytest

from tools.fuzz_readers import Case, cases, trials, written

CASES = cases()
ROUNDS = 80


def faults(case, folder):
    return [trial for trial in islice(trials(case, folder, seed=0), ROUNDS) if trial[1]]


@pytest.mark.parametrize("name", CASES)
def test_damaged_files(tmp_path, name):
    assert faults(CASES[name], tmp_path) == []


def test_const_fst(tmp_path):
    pywrapfst = pytest.importorskip("pywrapfst")
    fst = pywrapfst.convert(pywrapfst.Fst.read_from_string(written("openfst")), "const")
    assert faults(Case(fst.write_to_string()), tmp_path) == []
