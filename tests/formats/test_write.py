import itertools

import pytest

from tests.small_lattices import corpus_of, language, shuffled_lattice
from wfst_lm import read
from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import open_atomically, safe_file_name
from wfst_lm.formats.files.output import OutputFile, OutputFolder
from wfst_lm.formats.files.table import read_table, write_table
from wfst_lm.formats.registry import WRITERS
from wfst_lm.formats.symbols import escape_symbol, unescape_symbol, word_label
from wfst_lm.formats.writing import write_lattices

AWKWARD = ("<eps>", "<s>", "|", "!NULL", "a b", "r\\", '"x"', "'", "0", "#1", "é", "a=b", "<sil>")


@pytest.mark.parametrize("to", WRITERS)
@pytest.mark.parametrize("compress", [False, True])
def test_paths_costs_pauses_and_times_survive(tmp_path, to, compress):
    corpus = corpus_of(
        [shuffled_lattice(seed, AWKWARD) for seed in range(4)], ["1", "2", "a b", "c.1"]
    )
    write_lattices(corpus, tmp_path, to, compress=compress)
    again, timed = read(tmp_path), not to.startswith("openfst")
    assert again.ids == corpus.ids
    for old, new in zip(corpus, again, strict=True):
        assert language(new, timed) == language(old, timed)


@pytest.mark.parametrize("to", ["slf", "kaldi"])
def test_an_id_cannot_leave_the_folder(tmp_path, to):
    ids = ["../up", "/root", "..", ".hidden", "a\\b", "a\nb", "CON", "é" * 300]
    write_lattices(corpus_of([shuffled_lattice(0)] * len(ids), ids), tmp_path / "out", to)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert len(read(tmp_path / "out")) == len(ids)


def test_escapes_are_reversible_and_names_are_distinct():
    pieces = ["\\", "|", "_", " ", "u0020", "u005f", "<", ">", "sil", "%", "20", "."]
    texts = {
        "".join(parts) for size in (1, 2, 3) for parts in itertools.product(pieces, repeat=size)
    }
    assert all(unescape_symbol(escape_symbol(text)) == text for text in texts)
    assert len(set(map(safe_file_name, texts))) == len(texts)
    short = sorted(text for text in texts if len(text) < 3 or text == "sil")
    words = {(text,) for text in texts} | set(itertools.product(short, repeat=2))
    labels = set(map(word_label, words))
    assert len(labels) == len(words) and "sil" not in labels
    assert all(label.split() == [label] for label in labels)


def test_tables_hold_no_formulas_and_read_back(tmp_path):
    cells = ["=1+1", "+ a", "-a", "@b", "'=c", "'", '"a', "a\tb", "-1.5"]
    write_table(tmp_path / "t", ["cell", "number"], [(cell, -2) for cell in cells])
    lines = (tmp_path / "t").read_text().splitlines()
    assert [line for line in lines if line[0] in "=+-@"] == ["-1.5\t-2"]
    assert read_table(tmp_path / "t") == [{"cell": cell, "number": "-2"} for cell in cells]


def test_an_earlier_result_survives_a_failed_or_unasked_write(save, tmp_path):
    path = save("result", "old")
    with pytest.raises(KeyboardInterrupt), open_atomically(path) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    for occupied in (OutputFile(path), OutputFolder(tmp_path, "test")):
        with pytest.raises(InputError, match="--overwrite"):
            occupied.require_free(overwrite=False)


@pytest.mark.parametrize("to", ["slf", "openfst", "kaldi"])
def test_ids_come_back_as_they_were(tmp_path, to):
    ids = ["sw1:A", "spk/u2", "100%", "a%3Ab", "take.wav", ".x", "CON"]
    write_lattices(corpus_of([shuffled_lattice(0)] * len(ids), ids), tmp_path, to)
    assert sorted(read(tmp_path).ids) == sorted(ids)
