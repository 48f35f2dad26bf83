"""From no transcript to a few. The tiny Whisper cannot spell, so a careless one stands in."""

import ast
import json
from xml.etree import ElementTree

import numpy as np
import pytest

import wfst_lm
from tests.models.speech.letters.test_letters_model import invoke, words_of
from tests.small_project import put
from wfst_lm.acoustic.by_ear import spelling
from wfst_lm.acoustic.frontends.encoder import content_keys
from wfst_lm.annotations.documents import read_document
from wfst_lm.formats.files.table import read_table
from wfst_lm.metrics.drafts import score_drafts
from wfst_lm.models.speech.letters import guessing

AS_HEARD = str.maketrans("u", "w")


@pytest.fixture(scope="module")
def texts(truth):
    return {name: [word.label for word in words] for name, words in truth.items()}


@pytest.fixture(scope="module")
def corpus(folder, truth):
    return wfst_lm.read(folder / "audio")


@pytest.fixture(scope="module")
def output(folder, encoder, corpus, texts):
    said, generator = (
        dict(zip(content_keys(corpus), texts.values(), strict=True)),
        np.random.default_rng(0),
    )

    def hear(_, windows, languages):
        lines = [
            " ".join(x for key, *_ in ast.literal_eval(y.key) for x in said[key]) for y in windows
        ]
        lines = ["".join(x for x in line if generator.random() > 0.05) for line in lines]
        return [[line.translate(AS_HEARD) for line in lines]]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spelling._Ear, "texts", hear)
        patch.setattr(guessing, "TUNING", guessing.TUNING._replace(window=3.5))
        flags = "--encoder", encoder, "--spelled-like", "sw", "--sweeps", 2
        return invoke("learn", folder / "audio", *flags, "-o", folder / "ear")


def test_the_words_are_in_the_decoders_letters(folder, output, texts):
    heard = {name: [x.translate(AS_HEARD) for x in words] for name, words in texts.items()}
    model = wfst_lm.load(folder / "ear")
    assert score_drafts(words_of(model.segmentation), heard)["letter_error"] < 0.05
    assert model.quality is None


def test_every_output_says_that_they_are_guesses(folder, output):
    run, said = folder / "ear", "guesses by ear"
    decoded = invoke("decode", run, folder / "audio/s00.wav", "-o", folder / "ear-decoded")
    exported = invoke("export", run, "-o", folder / "ear-exported")
    invoke("report", folder / "ear-decoded")
    assert said in output and said in decoded and said in exported
    for name in ("caveat.txt", "run.json", "report.html", "elan/s00.eaf", "textgrids/s00.TextGrid"):
        assert said in (run / name).read_text()
        assert said in (folder / "ear-decoded" / name).read_text()
    rows = read_table(folder / "ear-exported/dictionary.tsv")
    assert {(row["named"], row["note"]) for row in rows} == {("no", "a guess by ear")}


def test_other_layers_need_a_teacher_of_their_own(folder, output, corpus):
    with pytest.raises(wfst_lm.InputError, match="keep its encoder, or add --spelled-like"):
        wfst_lm.learn(corpus, continue_from=folder / "ear", encoder_layers="1")


def test_a_confirmed_guess_stays_a_guess_and_a_typed_word_is_the_users(
    folder, output, corpus, texts, tmp_path
):
    path = tmp_path / "s00.eaf"
    path.write_bytes((folder / "ear/elan/s00.eaf").read_bytes())
    tiers = {tier.name: tier for tier in read_document(path).tiers}
    first, second = tiers["words"].intervals[:2]
    put(path, "words", first[:2], f"{first.label} +")
    put(path, "words", second[:2], "ewe")

    def headwords(model, name):
        model.save(tmp_path / name)
        invoke("export", tmp_path / name, "--dictionary-only", "-o", tmp_path / f"{name}-words")
        forms = ElementTree.parse(tmp_path / f"{name}-words/dictionary.lift").iterfind(
            "*/lexical-unit/form"
        )
        rows = read_table(tmp_path / f"{name}-words/dictionary.tsv")
        return {x.findtext("text"): x.get("lang") for x in forms}, {
            x["word"]: x["named"] for x in rows
        }

    more = wfst_lm.learn(corpus, continue_from=folder / "ear", annotations=path, sweeps=1)
    assert [word.name for word in more.segmentation["s00"][:2]] == [first.label, "ewe"]
    systems, named = headwords(more, "more")
    assert [word for word in named if named[word] == "yes"] == ["ewe"]
    assert [word for word in systems if not systems[word].endswith("byear")] == ["ewe"]

    given = {name: " ".join(texts[name]) for name in list(texts)[1:13]}
    own = wfst_lm.learn(corpus, continue_from=more, segmented=given)
    rest = dict(list(texts.items())[13:])
    assert score_drafts(words_of(own.segmentation), rest)["letter_error"] < 0.05
    assert not any("by ear" in text for text in own.notes)
    assert first.label in headwords(own, "own")[1]
    assert not json.loads((tmp_path / "own/run.json").read_text())["caveat"]
