"""Aligning, searching by spelling, and a dictionary that goes in and comes out."""

import shutil
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest

import wfst_lm
from tests.models.speech.letters.test_letters_model import GIVEN, invoke
from tests.small_dictionary import LIFT
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.programs.elan_writer import write_elan
from wfst_lm.formats.annotations.tiers import coincide
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.formats.files.table import read_table
from wfst_lm.lattice.words import Interval
from wfst_lm.models.speech.letters.fitting import Fit


def text(words):
    return " ".join(word.label for word in words)


@pytest.fixture(scope="module")
def run(folder, encoder, truth):
    """No transcript has `eau`, and only the dictionary has `eia`."""
    given = [name for name in truth if "eau" not in text(truth[name])][:-3]
    lines = (f"{x}\t{text(y) * (x in given)}\tmeaning of {x}\n" for x, y in truth.items())
    (folder / "fieldwork.tsv").write_text("id\ttext\ttranslation\n" + "".join(lines))
    (folder / "mine.lift").write_text(LIFT, "utf-8")
    flags = "--segmented", folder / "fieldwork.tsv", "--known-words", folder / "mine.lift"
    flags += "--seed", 0  # So small a network varies much with its start.
    invoke("learn", folder / "audio", "--encoder", encoder, *flags, "-o", folder / "fieldwork")
    return folder / "fieldwork"


def edge_error(found, truth):
    pairs = [x for name, rows in found.items() for x in zip(rows, truth[name], strict=True)]
    return np.mean([np.abs(np.subtract(one[:2], other[:2])) for one, other in pairs])


def test_align_times_the_users_words_alone_and_lists_a_misfit_first(folder, encoder, truth):
    given = {name: text(truth[name]).capitalize() + "." for name in GIVEN} | {
        "s03": "uau iei aea iui"
    }
    (folder / "aligned.tsv").write_text("".join(f"{x}\t{y}\n" for x, y in given.items()))
    flags, out = ("--segmented", folder / "aligned.tsv", "--encoder", encoder), folder / "aligned"
    assert "no transcript, so they are left out: s32" in invoke(
        "align", folder / "audio", *flags, "-o", out
    )
    words, units, fits = (
        read_ctm(out / "words.ctm"),
        read_ctm(out / "units.ctm"),
        read_table(out / "fit.tsv"),
    )
    assert {name: text(rows) for name, rows in words.items()} == {
        x: y.rstrip(".") for x, y in given.items()
    }
    assert text(units["s00"]) == " ".join(text(truth["s00"]).replace(" ", ""))
    assert list(fits[0]) == ["id", "start", "end", "fit", "text"]
    assert (fits[0]["id"], fits[0]["text"], len(fits)) == ("s03", given["s03"], len(given))
    assert 3 * float(fits[0]["fit"]) < float(fits[1]["fit"])
    del words["s03"]
    assert edge_error(words, truth) < 0.015


def test_align_from_python_takes_text_and_a_table_of_letters(folder, encoder, truth):
    (folder / "letters.txt").write_text("ia\n- silent\n")
    given = {name: text(truth[name]).replace("ue", "u-e") for name in GIVEN[:12]}
    found = wfst_lm.align(
        folder / "audio", segmented=given, encoder=encoder, orthography=folder / "letters.txt"
    )
    spellings = {word.name: word.symbols for words in found.values() for word in words}
    assert (spellings["ia"], spellings["u-e"]) == (("ia",), ("u", "e"))
    with pytest.raises(InputError, match="needs transcripts"):
        wfst_lm.align(folder / "audio")


def test_a_run_and_its_decoding_time_their_drafts_alike(folder, run, truth):
    model = wfst_lm.load(run)
    for segmentation in (model.segmentation, model.decode(folder / "audio")):
        found = {
            name: [Interval(x.times[0][0], x.times[-1][1], "") for x in words]
            for name, words in segmentation.items()
            if ["".join(x.symbols) for x in words] == text(truth[name]).split()
        }
        assert len(found) > 35 and edge_error(found, truth) < 0.015


def test_typed_search_finds_a_word_that_nobody_transcribed(folder, run, truth):
    wanted = [(name, x) for name, words in truth.items() for x in words if x.label == "eau"]
    (folder / "wanted.txt").write_text("xyz\n")
    flags = "--run", run, "--word", "Eau", "--words", folder / "wanted.txt", "--top", len(wanted)
    assert "none of their letters: xyz" in invoke(
        "spot", folder / "audio", *flags, "-o", folder / "typed"
    )
    hits = read_table(folder / "typed/hits.tsv")
    found = [(x["id"], Interval(float(x["start"]), float(x["end"]), "")) for x in hits]
    right = [any(name == x and coincide(hit, y) for x, y in wanted) for name, hit in found]
    assert len(right) == len(wanted) and np.mean(right) > 0.9
    assert (hits[0]["word"], hits[0]["translation"]) == ("Eau", f"meaning of {hits[0]['id']}")
    (best,) = wfst_lm.spot(folder / "audio", run=wfst_lm.load(run), words=["eau"], top=1)
    assert (best.id, best.start) == (found[0][0], found[0][1].begin)


def test_typed_search_needs_no_network_after_learning_and_the_cache_changes_no_hit(
    folder, run, monkeypatch
):
    search = partial(wfst_lm.spot, folder / "audio", run=run, words=["eau", "ia"])
    with monkeypatch.context() as patch:
        patch.delattr(Fit, "evidence")
        hits = search()
    shutil.rmtree(folder / "cache/evidence-1")
    assert hits and search() == hits


@pytest.mark.parametrize("name", [None, "none"])
def test_transcribed_sentences_are_examples(folder, encoder, truth, tmp_path, monkeypatch, name):
    monkeypatch.setenv("WFST_LM_ENCODER", encoder)
    spot = partial(wfst_lm.spot, folder / "audio", tmp_path, encoder=name)
    for name in GIVEN[:16]:
        tier = [Interval(0.1, truth[name][-1].end + 0.2, text(truth[name]) + ".")]
        write_elan(tmp_path / f"{name}.eaf", {"transcription": tier}, None, tmp_path)
    hits = spot(top=5)
    assert {hit.word for hit in hits} == {"aiu", "ue", "ia", "eau"}
    for word, name, start, end, _ in hits:
        assert any(x.label == word and coincide(x, Interval(start, end, "")) for x in truth[name])
    assert {x.word for x in spot(words=["Ue"])} == {"Ue"}


def test_words_are_known_or_new_and_the_new_ones_come_surest_first(run):
    status = {row["word"]: row["status"] for row in read_table(run / "lexicon.tsv")}
    assert (status["a i u"], status["i a"], status["e a u"]) == ("known", "known", "new")
    new = read_table(run / "new-words.tsv")
    assert new[0]["word"] == "eau" and len(new) == list(status.values()).count("new")


def test_their_entries_come_back_whole_and_clips_keep_their_names(folder, run):
    def exported(model, name):
        model.export(folder / name, dictionary_only=True)
        root = ElementTree.parse(folder / name / "dictionary.lift").getroot()
        return {entry.get("id").partition("_")[0]: entry for entry in root}

    model = wfst_lm.load(run)
    first = exported(model, "first")
    assert [sense.get("id") for sense in first["e1"].iter("sense")] == ["s10", "s11"]
    assert first["e1"].get("guid") == "g1" and first["e1"].findtext("variant/form/text") == "aiiu"
    assert (folder / "first/audio" / first["e1"].find(".//media").get("href")).is_file()
    assert "dateModified" not in first["e1"].attrib and "e7" not in first
    # Nothing tells which of two homographs was said.
    assert first["e2"].find(".//media") is None and first["e3"].get("dateModified")
    assert first["eau"].findtext("lexical-unit/form[@lang='toy']/text") == "eau"
    rows = read_table(folder / "first/dictionary.tsv")
    assert [x["gloss"] for x in rows if x["word"] == "aiu"] == ["poisson", "<nager>"]

    corpus = wfst_lm.read(folder / "audio")[10:]
    second = exported(wfst_lm.learn(corpus, continue_from=model), "second")
    returned = folder / "first/dictionary.lift"
    third = exported(wfst_lm.learn(corpus, continue_from=model, known_words=returned), "third")
    for later in (second, third):
        for name in ("e1", "eau", "ia"):
            assert later[name].get("guid") == first[name].get("guid")
            assert [x.attrib for x in later[name].iter("media")] == [
                first[name].find(".//media").attrib
            ]
