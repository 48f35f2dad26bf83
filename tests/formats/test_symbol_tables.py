import pytest

from tests.formats.test_read import lines_of
from wfst_lm import read
from wfst_lm.errors import InputError

NUMBERED = "0 1 1\n1 2 2\n2\n"


def test_a_decoders_lattices_are_named_through_its_graph(save):
    lattice = "u\n0 1 1 0,1,1\n1 2 2 0,1,1\n2\n\n"
    save("tri3/phones.txt", "<eps> 0\np 1\nq 2\n")
    save("tri3/graph/words.txt", "<eps> 0\na 1\nb 2\n")
    save("tri3/graph_bg/words.txt", "<eps> 0\nc 1\nd 2\n")
    for folder, symbols in {"decode": "a b", "decode_bg_dev": "c d", "phone_lats": "p q"}.items():
        corpus = read(save(f"tri3/{folder}/lat.1", lattice).parent)
        assert lines_of(corpus) == {"u": symbols} and "Named the labels" in corpus.notes[0]


@pytest.mark.parametrize(
    "table",
    [
        "k\na\n",
        "<eps>\nk\na\n",
        "<eps>,0\nk,1\na,2\n",
        "k, 1.0, checked\na, 2.0,\n,\n",
        'symbol;id\n"k";1\n"a";2\n',
        '{"k":1,"a":2}',
    ],
)
def test_lists_spreadsheets_and_json_are_tables(save, table):
    save("phones.txt", table)
    assert lines_of(read(save("u.txt", NUMBERED))) == {"u": "k a"}
    assert lines_of(read(save("u.txt", "0 1 k\n1 2 a\n2\n"))) == {"u": "k a"}


def test_digits_are_names_or_numbers_for_the_whole_corpus(save, tmp_path):
    save("units.syms", "<eps> 0\n0 1\n1 2\n2 3\n")
    save("u1.txt", NUMBERED)
    save("u2.txt", "0 1 3\n1\n")
    corpus = read(tmp_path)
    assert lines_of(corpus) == {"u1": "0 1", "u2": "2"} and corpus.choices["labels"] == "numbers"
    assert lines_of(read(tmp_path / "u1.txt", **corpus.choices)) == {"u1": "0 1"}
    save("u2.txt", "0 1 0\n1 2 <eps>\n2\n")
    assert lines_of(read(tmp_path)) == {"u1": "1 2", "u2": "0"}


def test_four_numbers_are_read_as_the_other_files_show(save, tmp_path):
    save("u1.txt", "0 1 5 7\n1\n")
    save("u2.txt", "0 1 5 8 0.5\n1\n")
    assert lines_of(read(tmp_path)) == {"u1": "7", "u2": "8"}


def test_later_input_falls_back_on_the_table_but_prefers_its_own(save):
    save("a/train/phones.txt", "<eps> 0\nk 1\na 2\n")
    choices = read(save("a/train/u.txt", NUMBERED)).choices
    later = save("b/test/u.txt", NUMBERED)
    assert lines_of(read(later, **choices)) == {"u": "k a"}
    save("b/test/my.syms", "<eps> 0\na 1\nk 2\n")
    assert lines_of(read(later, **choices)) == {"u": "a k"}


def test_a_label_outside_the_table_names_the_table(save):
    save("phones.txt", "<eps> 0\nk 1\n")
    with pytest.raises(InputError, match=r"label 2 is not in the symbol table .*phones.txt"):
        read(save("u.txt", NUMBERED))


def test_a_phone_that_is_numbered_zero_is_not_lost(save):
    save("phones.txt", "aa 0\nk 1\n")
    assert lines_of(read(save("u.txt", "0 1 k\n1 2 aa\n2\n"))) == {"u": "k aa"}
    corpus = read(save("u.txt", "0 1 1\n1 2 0\n2\n"))
    assert lines_of(corpus) == {"u": "k aa"} and "label 0 as aa" in corpus.notes[-1]
