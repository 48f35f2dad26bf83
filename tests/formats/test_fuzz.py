"""Damaged files give a sound result or an InputError, and never another exception or a warning."""

import gzip
import io
import os
import random

import numpy as np
import pytest

from tests.formats.lattices.test_slf import ON_NODES, POCKETSPHINX
from tests.formats.test_read import tone
from tests.formats.text.test_text import SAMPLES
from tests.small_lattices import corpus_of, shuffled_lattice
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.labels import read_alignments
from wfst_lm.formats.corpus import read
from wfst_lm.formats.files.table import read_table
from wfst_lm.formats.registry import WRITERS
from wfst_lm.formats.symbols import read_symbol_table
from wfst_lm.formats.writing import write_lattices
from wfst_lm.lattice.record import PAUSE

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "120"))
SPLICES = [
    *(b"\0", b"\xff\xff\xff\x7f", b"\xff" * 8, b"\0\0\x80\x7f", b"\x01\0\x80\x7f", b"\xef\xbb\xbf"),
    *(b"\n", b"\n\n", b" ", b"\t", b",", b"=", b'"', b"\\", b"-", b"0", b"9" * 25, b"9" * 5000),
    *(b"nan", b"inf", b"-inf", b"1e308", b"1e999", "²٣".encode(), b"\\ud800", b"\\377", b"{"),
]


def damaged(data):
    generator = random.Random(len(data))
    for _ in range(ROUNDS):
        copy = bytearray(data)
        for _ in range(generator.choice([1, 1, 2, 4])):
            at, splice = generator.randrange(len(copy) + 1), generator.choice(SPLICES)
            span, replacement = generator.choice(
                [
                    (1, generator.randbytes(1)),
                    (len(splice), splice),
                    (0, splice),
                    (generator.randrange(12), b""),
                    (0, copy[generator.randrange(at + 1) : at]),
                    (len(copy), b""),
                ]
            )
            copy[at : at + span] = replacement
        yield bytes(copy)


def read_soundly(path):
    corpus = read(path)
    if corpus.kind == "features":
        assert all(np.isfinite(matrix).all() for matrix in corpus.recordings)
    elif corpus.kind != "audio":
        assert all(corpus.symbols)
        for lattice in corpus:
            source, target, label, cost = lattice.arcs
            assert ((source >= 0) & (source < target) & (target < len(lattice.final_cost))).all()
            assert ((label >= PAUSE) & (label < len(corpus.symbols))).all()
            assert np.isfinite(cost).all() and np.isfinite(lattice.final_cost[-1])


def fuzz(reader, path, data):
    path.write_bytes(data)
    reader(path)
    for content in damaged(data):
        path.write_bytes(content)
        try:
            reader(path)
        except InputError as error:
            assert str(path) in str(error) or error.path == path.parent, content


def npy(matrix):
    buffer = io.BytesIO()
    np.save(buffer, matrix)
    return buffer.getvalue()


@pytest.mark.parametrize("to", WRITERS)
def test_written_lattices(tmp_path, to):
    write_lattices(corpus_of([shuffled_lattice(seed, nodes=4) for seed in (0, 1)]), tmp_path, to)
    path = min(path for path in tmp_path.iterdir() if path.suffix != ".syms")
    fuzz(read_soundly, path, path.read_bytes())


def test_const_fst(tmp_path):
    pywrapfst = pytest.importorskip("pywrapfst")
    write_lattices(corpus_of([shuffled_lattice(0)]), tmp_path, "openfst")
    fst = pywrapfst.convert(pywrapfst.Fst.read(str(tmp_path / "u0.fst")), "const")
    fuzz(read_soundly, tmp_path / "u0.fst", fst.write_to_string())


INPUTS = {
    "htk": ON_NODES.encode(),
    "pocketsphinx": POCKETSPHINX.encode(),
    "text": "a é b\nc d\n".encode("utf-16"),
    "unspaced": "日本のことば\nです\n".encode("shift_jis"),
    "gzip": gzip.compress(b"0 1 a\n1\n", mtime=0),
    "features": b"0.5 1.5\n2.5 3.5\n",
    "npy": npy(np.arange(12.0).reshape(4, 3)),
    "ctc": npy(np.log(np.full((4, 2), 0.5))),
    "wav": tone(rate=1000),
    "flac": tone("FLAC", rate=1000),
}


@pytest.mark.parametrize("name", INPUTS)
def test_inputs(tmp_path, name):
    fuzz(read_soundly, tmp_path / "input", INPUTS[name])


COMPANIONS = {
    **{name: SAMPLES[name] for name in ("transcripts", "symbols", "words")},
    **{name: (read_alignments, SAMPLES[name][1]) for name in ("ctm", "textgrid")},
    "lexicon": (SAMPLES["words"][0], "word\tcount\tlength\nc a\t3\t2\n"),
    "vocabulary": (read_symbol_table, '{"<pad>": 0, "a": 1}'),
    "table": (read_table, 'a\tb\n"x""y"\t\'=1\n'),
}


@pytest.mark.parametrize("name", COMPANIONS)
def test_companion_files(tmp_path, name):
    reader, text = COMPANIONS[name]
    fuzz(reader, tmp_path / "file", text.encode())
