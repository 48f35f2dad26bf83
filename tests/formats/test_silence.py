import pytest

from wfst_lm.formats.silence import is_silence


@pytest.mark.parametrize("name", ["sil", "SIL", "sp", "h#", "<p:>", "+NSN+", "[noise]", "{NS}"])
def test_the_aligners_names_are_silence(name):
    assert is_silence(name)


def test_spoken_words_are_not():
    assert not any(map(is_silence, ["silence", "NOISE", "silk", "s", "\\sil"]))
    assert is_silence("NOISE", among_phones=True)
