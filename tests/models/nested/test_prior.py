"""Learning from a user's language model."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import pearsonr

import wfst_lm
from tests.commands import invoke
from wfst_lm.formats.files.table import read_table
from wfst_lm.formats.language_models.arpa import UNKNOWN, write_arpa
from wfst_lm.search.given.kneser_ney import estimate_kneser_ney

LATTICES = Path(__file__).parents[3] / "lattices"
GIVEN = {"arpa": LATTICES / "small.arpa", "pronunciations": LATTICES / "small.dict"}
DICTIONARY = "i AY,eye AY,aye AY,see S IY,sea S IY,the DH AH,my M AY,hurts HH ER T S,zoo Z UW"


def test_the_prior_alone_weighs_sentences_as_the_users_model_does():
    sampler = wfst_lm.Sampler(wfst_lm.read(LATTICES / "train")[:1], **GIVEN)
    sampler.sweep()
    model, pairs = sampler.model(), []
    probability = model._run.vocabulary.ngrams.log10_probability
    for words in model.generate(200):
        if words and all(word.name for word in words):
            tokens = ("<s>", *(word.name for word in words), "</s>")
            theirs = sum(probability(tokens[:at][-2:], tokens[at]) for at in range(1, len(tokens)))
            ours = model.entropy([words]).best * sum(len(word.symbols) for word in words)
            pairs.append((-theirs * math.log2(10), ours))
    theirs, ours = np.array(pairs).T
    assert len(pairs) > 100 and pearsonr(theirs, ours).statistic > 0.9
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.15)


def test_it_finds_the_words_that_the_model_lacks(tmp_path):
    wfst_lm.learn(LATTICES / "train", output=tmp_path / "run", sweeps=8, chains=2, **GIVEN)
    new = [row["word"] for row in read_table(tmp_path / "run/new-words.tsv")]
    assert "B_R_EY_JH" in new[:5] and "DH_AH" not in new  # The recogniser hears "bridge" so.
    assert " the " in (tmp_path / "run/text.txt").read_text()


@pytest.fixture
def homophones(tmp_path):
    sentences = ["i see the sea", "my eye hurts", "i see my eye", "the sea hurts"] * 3
    model = estimate_kneser_ney([each.split() for each in sentences], 3, [UNKNOWN])
    write_arpa(tmp_path / "lm.arpa", model)
    (tmp_path / "dict").write_text(DICTIONARY.replace(",", "\n"))
    lines = ["AY S IY DH AH S IY", "M AY AY HH ER T S", "AY S IY DH AH Z UW", "AY S IY M AY K OW"]
    (tmp_path / "heard.txt").write_text("\n".join([*lines, "K OW", "Z UW"]) + "\n")
    return tmp_path, ("--arpa", tmp_path / "lm.arpa", "--pronunciations", tmp_path / "dict")


def test_homophones_are_chosen_and_the_words_are_scored(homophones):
    folder, flags = homophones
    invoke("learn", folder / "heard.txt", *flags, "-o", folder / "run")
    invoke("decode", folder / "run", folder / "heard.txt", *flags, "-o", folder / "given")
    (folder / "lm.arpa").unlink()
    invoke("decode", folder / "run", folder / "heard.txt", "-o", folder / "out")
    wanted = ["1\ti see the sea", "2\tmy eye hurts", "3\ti see the zoo", "4\ti see my K-OW"]
    for result in ("run", "out", "given"):
        assert (folder / result / "text.txt").read_text().splitlines()[:4] == wanted
    assert {row["word"] for row in read_table(folder / "run/new-words.tsv")} == {"zoo", "K_OW"}
    (folder / "ref").write_text("1\ti see the sea\n4\ti see my coat\n")
    assert "word_error          0.1250" in invoke("score", folder / "out/text.txt", folder / "ref")


def test_a_model_of_symbols_and_a_lone_dictionary_are_refused(homophones):
    folder, _ = homophones
    write_arpa(folder / "phones.arpa", estimate_kneser_ney([["AY", "S", "IY"]], 2, [UNKNOWN]))
    with pytest.raises(wfst_lm.InputError, match="model of symbols"):
        wfst_lm.learn(folder / "heard.txt", arpa=folder / "phones.arpa")
    with pytest.raises(wfst_lm.InputError, match="needs --arpa"):
        wfst_lm.learn(folder / "heard.txt", pronunciations=folder / "dict")
