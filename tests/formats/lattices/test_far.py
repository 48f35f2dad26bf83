import pytest

from tests.small_lattices import corpus_of, language, shuffled_lattice
from wfst_lm import read
from wfst_lm.errors import InputError
from wfst_lm.formats.writing import write_lattices


@pytest.mark.parametrize("far_type", ["sttable", "stlist"])
def test_archives_that_openfst_writes(save, tmp_path, far_type):
    pywrapfst = pytest.importorskip("pywrapfst")
    # The third key is as long as there are entries before it, as the index's count would be.
    corpus = corpus_of([shuffled_lattice(seed) for seed in range(3)], ["a", "b", "cc"])
    write_lattices(corpus, tmp_path / "fsts", "openfst")
    writer = pywrapfst.FarWriter.create(str(path := tmp_path / "l.far"), far_type=far_type)
    for name in corpus.ids:
        writer[name] = pywrapfst.Fst.read(str(tmp_path / f"fsts/{name}.fst"))
    del writer
    again = read(path)
    assert again.ids == corpus.ids and list(map(language, again)) == list(map(language, corpus))
    with pytest.raises(InputError, match=r"lattice cc: .*truncated"):
        read(save("cut.far", path.read_bytes()[:-70]))
