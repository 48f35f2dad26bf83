import pytest

from wfst_lm.errors import InputError
from wfst_lm.formats.symbols import word_label
from wfst_lm.formats.text.pronunciations import read_pronunciations
from wfst_lm.search.given.spellings import spell_tokens

PHONES = ("IH", "N", "G", "NG", "S")


@pytest.mark.parametrize("separator", ["_", "-", "+"])
def test_the_separator_is_found(separator):
    sing = separator.join(["S", "IH", "NG"])
    found = spell_tokens([sing, "NG", "<s>", "ZH"], PHONES)
    assert found == {sing: [("S", "IH", "NG")], "NG": [("NG",)]}


def test_run_together_words_get_every_reading():
    assert set(spell_tokens(["IHNG"], PHONES)["IHNG"]) == {("IH", "NG"), ("IH", "N", "G")}


def test_our_own_labels_read_back():
    words = [("a_b", "<s>"), ("<s>",), ("sil",), ("sil", "a b")]
    found = spell_tokens([word_label(word) for word in words], ["a_b", "<s>", "sil", "a b"])
    assert found == {word_label(word): [word] for word in words}


def test_a_dictionary_with_variants_and_stress(tmp_path):
    path = tmp_path / "dictionary"
    path.write_text(";;; comment\nsing S IH1 NG\nsing(2) S IH0 N # dialect\nzoo Z UW1\n")
    assert {x: list(y) for x, y in read_pronunciations(path, PHONES, None).items()} == {
        "sing": [("S", "IH", "NG"), ("S", "IH", "N")]
    }
    path.write_text("sing S IH NG\nalone\n")
    with pytest.raises(InputError, match="line 2: a line must hold a word and then its symbols"):
        read_pronunciations(path, PHONES, None)
