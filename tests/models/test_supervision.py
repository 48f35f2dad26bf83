"""What the user gives reaches every model, and a resumed run notices when it has changed."""

from pathlib import Path

import pytest

import wfst_lm
from wfst_lm.errors import InputError
from wfst_lm.formats.ctm import read_ctm

INPUTS = Path(__file__).parents[1] / "saved_runs" / "inputs"
QUICK = {"sweeps": 2, "chains": 1, "jobs": 1}
RECOGNIZER = {"recognizer": str(INPUTS / "phones.npz"), **QUICK}


@pytest.fixture(scope="module")
def corpus():
    return wfst_lm.read(INPUTS / "audio")


@pytest.mark.parametrize("speech_model", ["spellings", "templates"])
def test_resuming_with_another_earlier_run_is_refused(corpus, tmp_path, speech_model):
    settings = {"speech_model": speech_model, "max_units": 5, **QUICK}
    for seed in (0, 1):
        wfst_lm.learn(corpus, seed=seed, output=tmp_path / str(seed), **settings)
    resuming = {"output": tmp_path / "run", "resume": True, **QUICK}
    first = wfst_lm.learn(corpus, continue_from=tmp_path / "0", **resuming)
    again = wfst_lm.learn(corpus, continue_from=tmp_path / "0", **resuming)
    assert again.segmentation == first.segmentation
    with pytest.raises(InputError, match="cannot resume: the input has changed"):
        wfst_lm.learn(corpus, continue_from=tmp_path / "1", **resuming)


@pytest.mark.parametrize("option", ["segmented", "transcribed"])
def test_resuming_with_other_transcripts_in_memory_is_refused(corpus, tmp_path, option):
    resuming = {"output": tmp_path / "run", "resume": True, "speech_model": "templates", **QUICK}
    wfst_lm.learn(corpus, **{option: {"s0": [("a", "b"), ("c",)]}}, **resuming)
    with pytest.raises(InputError, match="cannot resume: the input has changed"):
        wfst_lm.learn(corpus, **{option: {"s0": [("a", "b"), ("b",)]}}, **resuming)


def test_a_recognisers_run_is_continued_by_the_model_that_the_flags_ask_for(
    corpus, tmp_path, monkeypatch
):
    pytest.importorskip("transformers")
    monkeypatch.setenv("WFST_LM_CACHE", str(tmp_path))
    earlier = wfst_lm.learn(corpus, **RECOGNIZER)
    given = {"annotations": INPUTS / "words.ctm", "encoder": str(INPUTS / "encoder")}
    model = wfst_lm.learn(corpus, continue_from=earlier, **given, **QUICK)
    assert (
        model._run.description.settings.recognizer,
        model._run.description.settings.encoder,
    ) == (None, given["encoder"])
    assert model.segmentation["s0"][0].name == "name3"
    assert wfst_lm.learn(
        corpus, continue_from=earlier, **QUICK
    )._run.description.settings.recognizer
    back = wfst_lm.learn(corpus, continue_from=model, **RECOGNIZER)
    assert not any("does nothing" in text for text in back.notes)


@pytest.mark.parametrize("option", ["segmented", "transcribed"])
def test_a_recognisers_transcribed_recordings_keep_their_times(corpus, tmp_path, option):
    free = wfst_lm.learn(corpus, **RECOGNIZER).segmentation["s0"]
    words = [("x",), *(word.symbols for word in free), ("y", "z")]
    wfst_lm.learn(corpus, output=tmp_path, **{option: {"s0": words}}, **RECOGNIZER)
    units = read_ctm(tmp_path / "units.ctm")["s0"]
    assert [unit.label for unit in units] == [symbol for word in words for symbol in word]
    assert all(unit.begin < unit.end for unit in units)
    assert units[2].begin == pytest.approx([x for word in free for x in word.times][1][0], abs=0.1)
    assert read_ctm(tmp_path / "words.ctm").keys() == set(corpus.ids)


def test_what_a_recogniser_ignores_gets_a_note(corpus):
    idle = {"unit_model": "dhdphmm", "max_units": 5, "raw_features": True}
    notes = wfst_lm.learn(corpus, **idle, **RECOGNIZER).notes
    for flag in ("--unit-model", "--max-units", "--raw-features"):
        assert f"{flag} does nothing with the recogniser" in notes


@pytest.mark.parametrize("settings", [QUICK | {"speech_model": "templates"}, RECOGNIZER])
def test_a_mistyped_id_is_named(corpus, settings):
    segmented = {"s0": [("a", "b")], "s1-typo": [("a",)]}
    notes = wfst_lm.learn(corpus, segmented=segmented, **settings).notes
    assert "segmented: 1 utterances are in the input, 1 are extra: s1-typo" in notes


def test_an_unknown_speech_model_is_refused_with_the_choices(corpus):
    with pytest.raises(InputError, match="must be gaussian, letters or templates, not hmm"):
        wfst_lm.learn(corpus, speech_model="hmm")
