import gzip
import struct

import pytest

from tests.small_lattices import language
from wfst_lm import read
from wfst_lm.errors import InputError
from wfst_lm.lattice.record import EPSILON, PAUSE

TABLE = "<eps> 0\nSIL 1\nSIL_S 2\na_B 3\na_E 4\nb_I 5\n#0 6\n"
COMPACT = "one \n0 1 2 1,2,7_7\n1 2 3 0.5,3,8_8_9\n1 2 5 9,1,4_4_4\n2 1,0.5,\n\n2 \n0 1 4\n1\n\n"
EXPANDED = "one\n0 1 7 3 1,1\n1 2 7 0 0,2\n2 3 0 0\n3 4 9 5 1,1\n4\n\n"


@pytest.fixture(autouse=True)
def table(save):
    save("phones.txt", TABLE)
    save("words.txt", "<eps> 0\nthe 1\n")


def test_compact_text(save):
    corpus = read(save("lat.1.gz", gzip.compress(COMPACT.encode())).parent)
    assert (corpus.ids, corpus.symbols) == (("one", "2"), ("a", "b"))
    assert language(corpus[0], True) == [("/@0.00 a@0.02", 5.5), ("/@0.00 b@0.02", 3.5)]
    assert corpus[1].times is None and len(corpus.notes) == 4
    meanings = [meaning for _, _, meaning in corpus.numbering]
    assert meanings == [EPSILON, PAUSE, PAUSE, "a", "a", "b", EPSILON]


def test_every_default_can_be_overridden(save):
    options = {"lm_scale": 1, "keep_positions": True, "silence": "b", "frame_rate": 50}
    lattice = read(save("lat", COMPACT), **options)[0]
    assert language(lattice, True) == [("SIL_S@0.00 /@0.04", 14.5), ("SIL_S@0.00 a_B@0.04", 8)]


def test_a_phone_lasts_over_the_frames_that_follow_it(save):
    lattice = read(save("lat", EXPANDED))[0]
    assert lattice.times.tolist() == [0, 0.02, 0.03] and language(lattice) == [("a b", 4)]


def binary_entry(key, arc_type, body):
    names = b"".join(struct.pack("<i", len(name)) + name for name in (b"vector", arc_type))
    counts = struct.pack("<iiQqqq", 2, 0, 3, 0, 2, 0)
    return key + b" \xd6\xfd\xb2\x7e" + names + counts + body


INF = float("inf")
BINARY = binary_entry(
    b"compact",
    b"compactlattice44",
    struct.pack("<ffiq iiffi2ii ffiq", *(INF, INF, 0, 1), *(3, 3, 1, 2, 2, 7, 7, 1), 0, 0.5, 0, 0),
) + binary_entry(
    b"plain", b"lattice4", struct.pack("<ffq iiffi ffq", INF, INF, 1, 7, 5, 1, 4, 1, 0, 0, 0)
)


def test_binary_archives(save):
    corpus = read(save("lat.ark", BINARY))
    assert corpus.ids == ("compact", "plain")
    assert [language(lattice) for lattice in corpus] == [[("a", 2.5)], [("b", 4)]]
    assert [lattice.times[-1] for lattice in corpus] == [0.02, 0.01]


def test_a_truncated_archive_names_its_key_and_can_be_skipped(save):
    path = save("lat.ark", BINARY[:-5])
    with pytest.raises(InputError, match=r"lattice plain: .* truncated"):
        read(path)
    assert read(path, skip_bad=True).ids == ("compact",)


def test_one_bad_lattice_does_not_hide_those_after_it(save):
    path = save("lat", "empty\n\nloop\n0 0 3\n0\n\n" + COMPACT)
    with pytest.raises(InputError, match=r"(?s)line 1: lattice empty.*line 3: lattice loop.*cycle"):
        read(path)
    assert read(path, skip_bad=True).ids == ("one", "2")
