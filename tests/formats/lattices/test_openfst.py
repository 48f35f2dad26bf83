import struct

import numpy as np
import pytest

from tests.small_lattices import language
from wfst_lm import read
from wfst_lm.errors import InputError
from wfst_lm.formats.lattices.openfst_binary import parse_fst, serialize_fst

TABLE = "<eps> 0\na 1\nb 2\n"


@pytest.mark.parametrize(
    ("text", "paths"),
    [
        ("0 1 a\n1 2 b 1.5\n2\n", [("a b", 1.5)]),
        ("0 1 a 1\n1 2 b 2\n2 0.5\n", [("a b", 3.5)]),
        ("0 1 a a\n1 2 b b\n2\n", [("a b", 0)]),
        ("0 1 x a\n1 2 y b 2\n2\n", [("a b", 2)]),
        ("0 1 1 1\n1 2 0 0\n2 3 2 2\n3\n", [("a b", 0)]),
        ("0 1 1 0.5\n1 2 2 1\n2\n", [("a b", 1.5)]),
        ("7 3 a a 1\n3\n3 900000000000 <eps> <eps> 1\n900000000000\n", [("a", 1), ("a", 2)]),
        ("5 1\n5 2 b\n2\n", [("", 1), ("b", 0)]),
        ("0 1 a\n0 1 b Infinity\n1\n", [("a", 0)]),
    ],
)
def test_text_shapes(save, text, paths):
    save("phones.syms", TABLE)
    corpus = read(save("u.fst.txt", text))
    assert (corpus.kind, corpus.ids, language(corpus[0])) == ("lattices", ("u",), paths)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1 a\n1 0 b\n1\n", "cycle"),
        ("0 1 a\n1 2 b\n", "no final state"),
        ("0 1 a\n2 3 b\n3\n", "no path"),
        ("0\n", "empty"),
        ("", "empty"),
        ("0 1 a a 1\n1 2 b b one\n2\n", "line 2: a cost must be a number"),
        ("0 1 a a nan\n1\n", "line 1: a cost must be a number"),
        ("0 1 a a 1\n1\n1 2 b", "line 3: .* truncated"),
        ("0 1 a\nx 2 b\n1 2 b\n2\n", "line 2: a state must be a whole number"),
        ("0 1 7\n1\n", "label 7 is not in the symbol table"),
    ],
)
def test_broken_text_names_the_file_and_the_cause(save, text, cause):
    save("phones.syms", TABLE)
    with pytest.raises(InputError, match=f"bad.txt.*{cause}"):
        read(save("bad.txt", text))


def test_symbol_tables_are_found_chosen_or_done_without(save):
    path = save("corpus/train/u.txt", "0 1 1\n1 2 2\n2\n")
    assert read(path).symbols == ("1", "2") and "No symbol table" in read(path).notes[0]
    save("corpus/phones.txt", TABLE)
    assert read(path.parent).symbols == ("a", "b")
    save("corpus/train/one", "- 0\nc 1\nd 2\n")
    assert read(path.parent).symbols == ("c", "d")
    other = save("corpus/train/other", "- 0\ne 1\nf 2\n")
    with pytest.raises(InputError, match="choose among the symbol tables"):
        read(path.parent)
    assert read(path.parent, symbols=other).symbols == ("e", "f")


def compile_fst(arc_type, symbols=True):
    pywrapfst = pytest.importorskip("pywrapfst")
    table = pywrapfst.SymbolTable()
    for name in ("<eps>", "a", "é"):
        table.add_symbol(name)
    compiler = pywrapfst.Compiler(arc_type=arc_type, keep_state_numbering=True)
    compiler.write("2 0 1 1 0.5\n2 1 2 2 1.25\n0 1 0 0 2\n1 3\n")
    fst = compiler.compile()
    return fst.set_input_symbols(table).set_output_symbols(table) if symbols else fst


@pytest.mark.parametrize("arc_type", ["standard", "log", "log64"])
@pytest.mark.parametrize("fst_type", ["vector", "const"])
def test_binary_files_agree_with_openfst(save, arc_type, fst_type):
    pywrapfst = pytest.importorskip("pywrapfst")
    fst = compile_fst(arc_type)
    data = pywrapfst.convert(fst, fst_type).write_to_string()
    assert language(read(save("u.fst", data))[0]) == [("a", 5.5), ("é", 4.25)]
    again = pywrapfst.Fst.read_from_string(serialize_fst(parse_fst(data)))
    assert again.verify() and again.arc_type() == arc_type and str(again) == str(fst)


def test_every_truncation_of_a_binary_file_is_refused():
    data = compile_fst("standard").write_to_string()
    for length in range(len(data)):
        with pytest.raises(InputError):
            parse_fst(data[:length])


@pytest.mark.parametrize(("offset", "count"), [(50, 2**40), (50, 10**6), (70, 2**40), (70, -1)])
def test_false_counts_of_states_and_arcs_are_refused(save, offset, count):
    data = bytearray(compile_fst("standard", symbols=False).write_to_string())
    assert np.frombuffer(data, "<i8", 1, offset)[0] in (1, 3)
    struct.pack_into("<q", data, offset, count)
    with pytest.raises(InputError, match=r"limit|truncated"):
        read(save("u.fst", bytes(data)))
