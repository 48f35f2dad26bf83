import math
import random

import pytest

from wfst_lm.errors import InputError
from wfst_lm.formats.language_models.arpa import BackoffModel, read_arpa, write_arpa

ARPA = """A comment, as SRILM allows.
\\data\\
ngram 1=4
ngram  2 = 2

\\1-grams:
-inf\t<s>\t-0.5
-0.6 </s>
-0.3\té\t-0.25
-0.7\t12

\\2-grams:
-0.1\t<s> é
-0.2\té 12

\\end\\
"""


def read(tmp_path, text):
    (tmp_path / "model.arpa").write_text(text, encoding="utf-8")
    return read_arpa(tmp_path / "model.arpa")


def test_probabilities_back_off(tmp_path):
    model = read(tmp_path, ARPA)
    assert model.counts() == [4, 2]
    assert model.log10_probability(("<s>", "é"), "12") == -0.2
    assert model.log10_probability(("é",), "</s>") == pytest.approx(-0.85)
    assert model.log10_probability(("12",), "é") == -0.3
    assert model.log10_probability((), "absent") == -math.inf


@pytest.mark.parametrize("order", [1, 2])
def test_a_written_model_reads_back(tmp_path, order):
    ngrams = {key: value for key, value in read(tmp_path, ARPA).ngrams.items() if len(key) <= order}
    write_arpa(tmp_path / "copy.arpa", BackoffModel(ngrams))
    assert read_arpa(tmp_path / "copy.arpa").ngrams == ngrams


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\data\\", "", r"no \\data\\ line"),
        ("\\end\\", "", "cut short"),
        ("1=4", "1=400000000000", "counts 400000000000 1-grams, but 4 follow"),
        ("-0.7", "x", "line 10: a weight is not a number"),
        ("-0.7", "nan", "line 10: a weight is NaN"),
        ("é 12", "é", "line 14: expected a log probability"),
        ("é 12", "<s> é", "line 14: .* listed twice"),
    ],
)
def test_damage_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, ARPA.replace(old, new))


def test_mutated_files_are_read_or_refused(tmp_path):
    generator = random.Random(0)
    refused = 0
    for _ in range(300):
        characters = list(ARPA)
        for _ in range(2):
            characters[generator.randrange(len(ARPA))] = generator.choice(["", *"\n\t 9-\\=e٣"])
        try:
            assert sum(read(tmp_path, "".join(characters)).counts()) == 6
        except InputError:
            refused += 1
    assert 0 < refused < 300


def unigrams(*rows):
    body = "".join(f"{row}\n" for row in rows)
    return f"\\data\\\nngram 1={len(rows)}\n\n\\1-grams:\n{body}\n\\end\\\n"


def test_an_end_that_a_recipe_has_added_again_keeps_its_own_probability(save):
    path = save("lm.arpa", unigrams("0\t</s>\t-0.3", "-0.7\t</s>\t0", "-1\ta"))
    assert read_arpa(path).ngrams["</s>",] == (-0.7, 0)


def test_tokens_are_told_apart_by_their_bytes(save):
    tokens = ["é", "e\u0301", "the", "\ufeffthe", "b\x85c", "d\u2028", "a\xa0"]
    path = save(
        "lm.arpa", "\ufeff" + unigrams(*(f"-1\t{x}\t0" for x in tokens)).replace("\n", "\r\n")
    )
    assert [token for (token,) in read_arpa(path).ngrams] == tokens


def test_a_binary_model_is_refused_by_name(save):
    with pytest.raises(InputError, match=r"lm\.bin: .*binary form of KenLM"):
        read_arpa(save("lm.bin", b"mmap lm http://kheafield.com/code format version 5\n\0\0\x80"))
