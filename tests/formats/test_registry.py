import gzip
import io
import pickle
import zipfile

import numpy as np
import pytest
from typer.testing import CliRunner

from tests.small_lattices import corpus_of, shuffled_lattice
from wfst_lm import read
from wfst_lm.cli.main import app
from wfst_lm.errors import InputError
from wfst_lm.formats.registry import FORMATS, WRITERS, detect_format
from wfst_lm.formats.writing import write_lattices


def packed(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def word_document(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("[Content_Types].xml", "<a/>")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('<?xml version="1.0"?>\n<ANNOTATION_DOCUMENT>\n', "an ELAN file; pass the recordings"),
        ('File type = "ooTextFile"\nObject class = "TextGrid"\n'.encode("utf-16"), "a Praat"),
        ("u1 1 0.00 0.25 k\nu1 1 0.25 0.5 a\n", "a CTM"),
        ("0 600000 k -16.7\n600000 1200000 a -17.7\n", "a label file of HTK"),
        ('#!MLF!#\n"*/u.lab"\nk\n.\n', "a label file of HTK"),
        ("\\data\\\nngram 1=1\n", "an ARPA"),
        ('{"text": "a b"}\n', "a JSON"),
        ("%PDF-1.7\n", "a PDF"),
        (packed(word_document), "a word processor's"),
        (packed(lambda buffer: np.savez(buffer, u=np.eye(2))), "a NumPy archive"),
        (pickle.dumps([1.5]), "a pickle"),
        (b"BZh91AY&SY\1\2", "a zip, tar, bzip2"),
        (gzip.compress(b"u1 \0B\4\2\0\0\0", mtime=0), "a Kaldi file that holds neither"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_refused_by_name(save, content, name):
    with pytest.raises(InputError, match=f"input: this is {name}"):
        read(save("input", content))


def test_a_file_that_no_format_claims_is_unknown(save):
    with pytest.raises(InputError, match="input: the file's format is unknown"):
        read(save("input", bytes(range(1, 200))))


@pytest.mark.parametrize("to", WRITERS)
def test_what_is_written_is_told_again(tmp_path, to):
    write_lattices(corpus_of([shuffled_lattice(0)]), tmp_path, to)
    (path,) = (path for path in tmp_path.iterdir() if path.suffix != ".syms")
    assert detect_format(path, None).name == ("kaldi" if to.startswith("kaldi") else to)


def test_every_row_has_its_own_name_and_is_listed_if_it_can_be_used(save):
    assert len({row.name for row in FORMATS}) == len(FORMATS)
    names = [line.split()[0] for line in CliRunner().invoke(app, ["formats"]).stdout.splitlines()]
    assert names == [row.name for row in FORMATS if row.read or row.write]
    with pytest.raises(InputError, match=r"--format must be one of .*slf.*, not sfl"):
        read(save("t", "a b\n"), format="sfl")


def test_companions_of_recognisers_are_left_out(save, tmp_path):
    save("lat.1.gz", gzip.compress(b"u1\n0 1 k 0,1,1\n1\n\n"))
    save("wer_10_0.0", "%WER 1.0 [ 1 / 100 ]\n")
    save("trans.1", b"s1 \0BFM \4\0\0\0\0\4\0\0\0\0")
    save("scoring/test_filt.txt", "u1 k\n")
    save("u1.rec", "0 600000 k -16.7\n")
    assert read(tmp_path).ids == ("u1",)
