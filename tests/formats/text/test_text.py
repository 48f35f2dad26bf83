import codecs
import gzip
import unicodedata

import pytest

from wfst_lm import read, read_transcripts
from wfst_lm.annotations.labels import read_alignments
from wfst_lm.errors import InputError
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.formats.files.decoding import read_lines, stream_lines
from wfst_lm.formats.symbols import read_symbol_table
from wfst_lm.formats.text.word_list import read_word_list
from wfst_lm.options.reading import TextOptions


def lattice_arrays(path):
    corpus = read(path)
    return corpus.kind, corpus.symbols, [column.tolist() for column in corpus.pack.arcs]


SAMPLES = {
    "text": (lattice_arrays, "c a f é\nn o i r\n"),
    "openfst": (lattice_arrays, "0 1 é é 1.5\n1 2 abc abc 2\n2\n"),
    "slf": (lattice_arrays, "VERSION=1.0\nN=2 L=1\nI=0\nI=1\nJ=0 S=0 E=1 W=é a=-1\n"),
    "kaldi": (lattice_arrays, "key\n0 1 é 1,2,1_1\n1\n\nnext\n0 1 b 1,2,\n1\n\n"),
    "transcripts": (read_transcripts, "one\tc a | f é\ntwo\tn o i r\nthree\t\n"),
    "symbols": (read_symbol_table, "<eps> 0\né 1\n"),
    "words": (lambda path: read_word_list(path, TextOptions(), "café"), "c a f é 3\nface\n"),
    "ctm": (read_ctm, "one 1 0.5 0.25 café\n"),
    "textgrid": (
        lambda path: list(read_alignments(path).values()),
        '"ooTextFile"\n"TextGrid"\n0\n1\n<exists>\n1\n"IntervalTier"\n"t"\n0\n1\n1\n0\n1\n"é"\n',
    ),
}
VARIANTS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "decomposed": lambda text: unicodedata.normalize("NFD", text),
    "tabs": lambda text: text.replace(" ", "\t"),
    "spaces": lambda text: text.replace("\t", "  "),
    "trailing spaces": lambda text: text.replace("\n", " \n"),
    "trailing tabs": lambda text: text.replace("\n", "\t\n"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "no last line end": lambda text: text.rstrip("\n"),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_files_as_people_save_them_read_like_clean_ones(save, name):
    reader, text = SAMPLES[name]
    clean = reader(save("clean", text))
    for variant, change in VARIANTS.items():
        assert reader(save("untidy", change(text))) == clean, variant


@pytest.mark.parametrize("encoding", ["shift_jis", "euc_jp", "iso2022_jp", "utf-16-le"])
def test_a_named_encoding_is_read(save, encoding):
    path, lines = save("t", "日 本 の\nテ ス ト\n".encode(encoding)), ["日 本 の", "テ ス ト"]
    assert read_lines(path, encoding) == list(stream_lines(path, encoding)) == lines


def test_unmarked_utf_16_is_refused_with_the_flag(save):
    for reader in (read_lines, read):
        with pytest.raises(InputError, match="--encoding"):
            reader(save("t.txt", "k a\nt a\n".encode("utf-16-le")))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("с л о в о", "cp1251"), ("večer", "cp1250"), ("café", "cp1252"), ("ことば", "shift_jis")],
)
def test_no_encoding_is_guessed(save, text, encoding):
    path = save("t", f"a\n{text}\n".encode(encoding))
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        read_lines(path)
    assert (
        read_lines(path, encoding) == read_lines(save("u", f"a\n{text}"), encoding) == ["a", text]
    )


def test_binary_data_is_not_text(save):
    with pytest.raises(InputError, match="not text"):
        read_lines(save("t", b"\0\0\0\1Bud1"))
