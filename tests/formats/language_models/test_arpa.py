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
