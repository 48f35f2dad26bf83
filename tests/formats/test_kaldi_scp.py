import struct

import numpy as np
import pytest

from tests.formats.test_read import lines_of, tone
from tests.small_lattices import corpus_of, language, shuffled_lattice
from wfst_lm import read
from wfst_lm.errors import InputError
from wfst_lm.formats.sound.audio import audio_duration, read_audio
from wfst_lm.formats.writing import write_lattices

ROWS = [[1.5, 2.0], [3.0, 4.0], [5.0, 6.0]]
BINARY = b"\0BFM " + struct.pack("<bibi6f", 4, 3, 4, 2, *np.ravel(ROWS))
TEXT = b" [\n 1.5 2\n 3 4\n 5 6 ]\n"


@pytest.mark.parametrize("matrix", [BINARY, TEXT], ids=["binary", "text"])
def test_archives_of_matrices_and_lists_into_them(save, matrix):
    archive = read(save("m.ark", b"u " + matrix + b"v " + matrix))
    assert archive.ids == ("u", "v") and archive["v"].tolist() == ROWS
    listed = read(save("feats.scp", f"b m.ark:{len(matrix) + 4}\na m.ark:2\n"))
    assert listed.ids == ("b", "a") and listed["b"].tolist() == ROWS
    assert read(save("feats.scp", "a m.ark:2[1:2,0:0]\n"))["a"].tolist() == [[3], [5]]


def test_compressed_matrices(save):
    header = struct.pack("<ffii", -1, 2, 4, 1)
    quartiles = struct.pack("<4H", 0, 13107, 26214, 65535)
    content = b"a \0BCM " + header + quartiles + bytes([0, 32, 192, 255])
    content += b"b \0BCM2 " + header + quartiles + b"c \0BCM3 " + header + bytes([0, 51, 102, 255])
    corpus = read(save("m.ark", content))
    assert corpus["a"].ravel() == pytest.approx([-1, -0.8, -0.2, 1])
    for name in "bc":
        assert corpus[name].ravel() == pytest.approx([-1, -0.6, -0.2, 1])


def test_an_archive_may_hold_posteriors(save):
    save("tokens.txt", "<eps> 0\n<blk> 1\na 2\nb 3\n#0 4\n")
    corpus = read(save("post.ark", "u [\n 1.0 0 0\n 0 0 1.0\n 1.0 0 0\n 0 1.0 0 ]\n"))
    assert lines_of(corpus) == {"u": "b a"}


@pytest.mark.parametrize(("to", "name"), [("kaldi", "lat.txt"), ("kaldi-binary", "lat.ark")])
def test_a_list_of_lattices(save, tmp_path, to, name):
    corpus = corpus_of([shuffled_lattice(0), shuffled_lattice(1)], ["first", "second"])
    write_lattices(corpus, tmp_path / "exp", to)
    offset = (tmp_path / "exp" / name).read_bytes().index(b"second ") + 7
    listed = read(save("lat.scp", f"x exp/{name}:{offset}\n"))
    assert listed.ids == ("x",) and language(listed[0]) == language(corpus[1])


def test_a_data_folder(save):
    sound = save("audio/r.wav", tone())
    save("data/train/text", "s1-a k a t\n")
    save("data/train/utt2spk", "s1-a s1\ns2-b s2\nr s3\n")
    folder = save("data/train/wav.scp", "r audio/r.wav\n").parent
    whole = read(folder)
    assert (whole.ids, whole.speakers, whole.recordings) == (("r",), ("s3",), (sound,))

    save("data/train/segments", "s1-a r 0.00 0.25\ns2-b r 0.50 1.02\n")
    corpus = read(folder)
    assert (corpus.ids, corpus.speakers) == (("s1-a", "s2-b"), ("s1", "s2"))
    assert read(folder.parent).ids == corpus.ids
    assert audio_duration(corpus["s1-a"]) == 0.25
    assert read_audio(corpus["s2-b"], 8000).tolist() == read_audio(sound, 8000)[4000:].tolist()

    save("data/train/segments", "s1-a r 2 3\n")
    with pytest.raises(InputError, match="line 1, is no stretch of"):
        read(folder)


def test_a_command_is_refused_and_never_run(save, tmp_path):
    folder = save("data/wav.scp", f"r touch {tmp_path / 'ran'} |\n").parent
    with pytest.raises(InputError, match=r"wav.scp, line 1: r: this is a command \(touch"):
        read(folder)
    assert not (tmp_path / "ran").exists()


def test_a_missing_file_is_named(save):
    with pytest.raises(InputError, match=r"lat.scp, line 1: u: gone.ark: no such file"):
        read(save("lat.scp", "u gone.ark:3\n"))
