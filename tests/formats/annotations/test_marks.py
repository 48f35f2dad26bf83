"""Overruling what is heard and who speaks, in ELAN and Praat."""

import math
import random
import shutil
from pathlib import Path

import pympi
import pytest

import wfst_lm
from tests.small_interview import ANAS, BENS, LAST, MUSIC, QUESTION, REGIONS, TIERS, Interview
from tests.small_project import put, rows_of
from wfst_lm.annotations.reading import read_annotations
from wfst_lm.annotations.record import Statements
from wfst_lm.annotations.remarks import LABELS, kind_of_remark
from wfst_lm.formats.files.table import read_table
from wfst_lm.lattice.words import Interval, Region
from wfst_lm.runs.regions import read_regions
from wfst_lm.runs.sentences import sentences_of

OURS, MARKS = "wfst-lm sentences", "wfst-lm marks"
SAVED = Path(__file__).parents[2] / "saved_runs"
in_both = pytest.mark.parametrize("for_elan", [True, False], ids=["ELAN", "Praat"])


@pytest.fixture
def interview(tmp_path):
    interview = Interview(tmp_path)
    interview.learn(interview.own)
    return interview


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("foreign", ["[Spanish]", "(speaks English)", "[en español].", "<русский>"]),
        ("noise", ["[music]", "((laughs))", "[ruido] xxx"]),
        ("unclear", ["xxx", "XXX xxx.", "???", "[unclear speech]", "%ignore%", "[male voice]"]),
        (None, ["ka [Spanish] la", "?", "music", "xx", "[music] ka"]),
        *((kind, [label]) for kind, label in LABELS.items()),
    ],
)
def test_what_a_remark_says(kind, labels):
    assert set(map(kind_of_remark, labels)) == {kind}


def test_drafts_go_to_their_speakers_and_other_sound_is_shown_as_such(interview):
    assert interview.transcript[2:7] == [
        (4.9, "Ana", "no mi", "speech"),
        (6.0, "Ben", "su la", "speech"),
        (8.0, "", "", "foreign"),
        (10.0, "", "", "noise"),
        (11.9, "Ana", "mi ka", "speech"),
    ]
    assert read_regions(interview.run) == {"story": REGIONS}
    for path in map(interview.document, (True, False)):
        assert rows_of(path, f"{OURS}@Ben") == {BENS: "su la", (20, 21): "Su ka!"}
        assert rows_of(path, OURS) == {QUESTION: "[another language]", MUSIC: "[not speech]"}
        assert not interview.learn(path).marks
    tier = pympi.Eaf(str(interview.document(True))).get_parameters_for_tier(f"{OURS}@Ben")
    assert tier["PARTICIPANT"] == "Ben"


@in_both
def test_each_mark_is_made_in_our_tiers_and_taken_back(interview, for_elan):
    path = interview.document(for_elan)
    put(path, f"{OURS}@Ana", ANAS, None)
    put(path, f"{OURS}@Ben", BENS, "[Spanish]")
    put(path, f"{OURS}@Ana", LAST, "@Ben mi ka")
    put(path, OURS, QUESTION, None)
    put(path, OURS, MUSIC, "[not speech] +")
    put(path, f"{OURS}@Lea", (3, 4), "xxx")
    marks = (
        Region(3, 4, "unclear", "Lea"),
        Region(*ANAS, "unclear"),
        Region(*BENS, "foreign"),
        Region(*QUESTION, "speech"),
        Region(*MUSIC, "noise"),
        Region(*LAST, "speech", "Ben"),
    )
    assert interview.learn(path).marks == marks and interview.texts == ["Ka la.", "Su ka!"]
    assert [row[2] for row in interview.transcript if row[2]] == ["Ka la.", "mi ka", "Su ka!"]
    assert (11.9, "Ben", "mi ka", "speech") in interview.transcript
    assert interview.learn(interview.document(not for_elan)).marks == marks
    later = interview.document(for_elan)
    for mark in marks:
        put(later, MARKS, mark[:2], None)
    assert not interview.learn(later).marks and not interview.learn(path).marks
    assert interview.texts == ["Ka la.", "What is it?", "Su ka!"]


@in_both
def test_a_sentence_that_is_moved_to_another_tier_changes_its_speaker(interview, for_elan):
    path = interview.document(for_elan)
    for span, text in (((1, 2), "Ka la."), (ANAS, "no mi")):
        put(path, f"{OURS}@Ana", span, None)
        put(path, f"{OURS}@Ben", span, text)
    held = interview.learn(path)
    assert held.marks == (Region(*ANAS, "speech", "Ben"),)
    assert [each.speaker for each in held.utterances] == ["Ben", "Lea", "Ben"]


def test_deleting_a_whole_tier_of_ours_says_nothing(interview):
    put(path := interview.document(True), f"{OURS}@Ana", ANAS, "Nomi")
    put(path, f"{OURS}@Ben", BENS, "xxx")
    before = interview.learn(path)
    document = pympi.Eaf(str(path := interview.document(True)))
    document.remove_tiers([f"{OURS}@Ana", MARKS])
    document.to_file(str(path))
    assert interview.learn(path).kinds == before.kinds


def test_remarks_in_ones_own_tier_are_marks_until_they_are_retyped(interview):
    put(interview.own, "tx@Ana", (1, 2), "xxx")
    put(interview.own, "tx@Ana", (30, 31), "[music]")
    marks = Region(1, 2, "unclear", "Ana"), Region(30, 31, "noise")
    assert interview.learn(interview.own).marks == marks and "Ka la." not in interview.texts
    put(interview.own, "tx@Ana", (1, 2), "Kala.")
    put(interview.own, "tx@Ana", (30, 31), None)
    assert not interview.learn(interview.own).marks and "Kala." in interview.texts


@pytest.mark.parametrize("name", ["tx@interviewer", "Entrevistadora", "Linguist - text"])
def test_an_interviewers_tier_is_known_by_its_name(tmp_path, name):
    words = [(1100, 1500, "ka"), (3100, 3500, "What")]
    interview = Interview(tmp_path, {"tx": TIERS["tx@Ana"], name: TIERS["tx@Lea"], "words": words})
    held = interview.learn(interview.own)
    assert [mark[:3] for mark in held.marks] == [(3, 4, "foreign")] and held.marks[0].speaker
    assert interview.texts == ["Ka la."] and [word.name for word in held.words] == ["ka"]
    assert rows_of(interview.document(False), name) == {(3, 4): "What is it?"}


def test_a_tier_that_is_named_as_the_interviewers_stays_so_until_that_is_undone(interview):
    interview.learn(interview.own, interviewer_tier="tx@Lea")
    put(path := interview.document(True), "tx@Lea", (30, 31), "And then?")
    held = interview.learn(path)
    assert held.marks == (Region(3, 4, "foreign", "Lea"), Region(30, 31, "foreign", "Lea"))
    assert interview.texts == ["Ka la.", "Su ka!"]
    assert not interview.learn(interview.document(True), interviewer_tier="none").marks
    assert interview.texts == ["Ka la.", "What is it?", "Su ka!", "And then?"]
    with pytest.raises(wfst_lm.InputError, match="no tier is named Leo"):
        interview.learn(interview.own, interviewer_tier="Leo")


@in_both
def test_a_word_that_is_retyped_in_ones_own_sentence_changes_that_sentence(interview, for_elan):
    path = interview.document(for_elan)
    put(path, "wfst-lm words", (1.1, 1.5), "kaa")
    put(path, "wfst-lm words", (20.1, 20.9), "suka")
    interview.learn(path)
    assert interview.texts == ["Kaa la.", "What is it?", "Suka!"]
    put(path, "wfst-lm words", (1.1, 1.5), "ka")
    interview.learn(path)
    assert interview.texts == ["Ka la.", "What is it?", "Suka!"]


def test_a_missing_confidence_is_an_empty_cell(tmp_path):
    interview = Interview(tmp_path, confidence=math.nan)
    interview.learn(interview.own)
    for name in ("words.tsv", "transcript.tsv"):
        rows = read_table(interview.run / name)
        assert {row["confidence"] for row in rows if row.get("given") != "yes"} == {""}


@pytest.mark.parametrize("seed", range(20))
def test_no_draft_crosses_a_change_of_speaker_or_loses_a_word(seed):
    rng, regions, words = random.Random(seed), [], []
    for second in range(0, rng.choice([20, 60]), 2):
        kind = rng.choice(["speech"] * 4 + ["noise", "foreign"])
        regions.append(Region(second, second + 1.9, kind, rng.choice(["Ana", "Ben", ""])))
        words += [Interval(x, x + 0.9, "w") for x in (second, second + 1) if kind == "speech"]
    rows = sentences_of(words, [1] * len(words), Statements(), regions[-1].end, regions)
    assert [place for row in rows for place in row.words] == list(range(len(words)))
    for row in rows:
        inside = {x[2:] for x in regions if x.begin < row.end and row.begin < x.end}
        assert inside == {(row.kind, row.speaker)}


@pytest.mark.parametrize("name", ["run/elan", "run/textgrids", "corrections.json"])
def test_marks_saved_in_the_third_version_open_whole(tmp_path, name):
    """The run had an interviewer's tier. On its page, a draft was marked and a word respelled."""
    shutil.copytree(SAVED / "annotations-3", tmp_path, dirs_exist_ok=True)
    corpus = wfst_lm.read(SAVED / "inputs/audio")
    earlier = read_annotations(tmp_path / "run/annotations.json", corpus)
    record = read_annotations(tmp_path / name, corpus, earlier)
    held, is_page = record.recordings["s0"], name == "corrections.json"
    marks = [("foreign", "interviewer"), *[("noise", "")] * is_page]
    assert [mark[2:] for mark in held.marks] == marks
    assert [each.text for each in held.utterances] == ["Kaala mi." if is_page else "Kala mi."]
    assert [each.name for each in held.entries] == ["kaala"] * is_page
    assert record.interviewers == {"interviewer": True}
