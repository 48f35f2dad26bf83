"""Annotations as ELAN, SayMore, FieldWorks, Praat and Audacity users really have them."""

import random
from xml.etree.ElementTree import parse

import pytest

from tests.small_annotations import elan, save_elan, save_textgrid, silent_corpus
from wfst_lm.annotations.documents import read_document, write_documents
from wfst_lm.annotations.reading import read_annotations
from wfst_lm.annotations.record import Annotation, Annotations, Utterance
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.programs.textgrid import write_textgrid
from wfst_lm.lattice.words import Interval
from wfst_lm.models.speech.held import held_words
from wfst_lm.models.speech.material import Held
from wfst_lm.notes import collecting_notes


def texts_of(tmp_path, tiers):
    path = save_elan(elan(tiers), tmp_path / "story.eaf")
    held = read_annotations(path, silent_corpus(tmp_path, "story")).recordings["story"]
    return [utterance.text for utterance in held.utterances]


def in_turn(labels):
    return [(500 * at, 500 * at + 400, label) for at, label in enumerate(labels)]


def written(folder, corpus, held=None):
    words = {"words": [Interval(4.0, 4.5, "mi")], "units": []}
    audio = {name: str(corpus[name]) for name in corpus.ids}
    write_documents(
        folder, dict.fromkeys(corpus.ids, words), audio, {}, folder, held or Annotations(), bool
    )
    return folder


def test_a_title_is_no_transcript(tmp_path):
    tiers = {
        "interlinear-text-title-en": [(0, 9000, "The fishing trip")],
        "A_phrase-txt-qaa": in_turn(["kala mi", "so tu"]),
    }
    assert texts_of(tmp_path, tiers) == ["kala mi", "so tu"]


@pytest.mark.parametrize(
    ("tier", "labels", "are_words"),
    [
        ("transcription", "ma1 ma2 ma3 ma4", True),
        ("Ana", "ma1 ma2 ma3 ma4 ma1 ma3", True),
        ("Ana", "ka55la21 ka35la21 ka21la55", True),
        ("utterances", "story1 story2 story3", False),
        ("transcription", "story.01 story.02", False),
        ("transcription", " ".join(f"story{at}" for at in range(1, 13)), False),
        ("speech", "spk1 spk2 spk1", False),
    ],
)
def test_numbers_of_tones_are_told_from_numbering(tmp_path, tier, labels, are_words):
    labels = labels.split()
    path = save_elan(elan({tier: in_turn(labels)}), tmp_path / "story.eaf")
    read = read_annotations(path, silent_corpus(tmp_path, "story"), utterance_tier=tier)
    assert [x.text for x in read.recordings["story"].utterances] == [x * are_words for x in labels]
    assert ("only mark or number" in str(read.notes)) != are_words


@pytest.mark.parametrize("kind", ["audio/*", "video/mp4"])
def test_the_offset_is_that_of_the_file_that_was_given(tmp_path, kind):
    document = elan({"words": [(300, 600, "kala")]}, media="file:///D:/room.wav")
    document.add_linked_file("file:///D:/lapel.wav", mimetype=kind, time_origin=1500)
    path = save_elan(document, tmp_path / "session.eaf")
    room = read_annotations(path, silent_corpus(tmp_path, "room"))
    assert room.recordings["room"].words[0][:2] == (0.3, 0.6)
    held = read_annotations(path, corpus := silent_corpus(tmp_path, "lapel"))
    assert held.recordings["lapel"].words[0][:2] == (1.8, 2.1)

    copy = written(tmp_path / "run", corpus, held) / "elan/lapel.eaf"
    links = {x.get("MEDIA_URL"): x.get("TIME_ORIGIN") for x in parse(copy).iter("MEDIA_DESCRIPTOR")}
    assert links == {"file:///D:/room.wav": None, (tmp_path / "lapel.wav").as_uri(): "1500"}
    tiers = {tier.name: tier.labelled for tier in read_document(copy).tiers}
    assert (tiers["words"][0].begin, tiers["wfst-lm words"][-1].begin) == (1.8, 4.0)
    assert read_annotations(copy, corpus, held).recordings["lapel"].words[0][:2] == (1.8, 2.1)


def test_the_link_is_written_as_elan_reads_it(tmp_path):
    corpus = silent_corpus(tmp_path / "Año 1", "kalá 100%")
    (copy,) = (written(tmp_path / "run", corpus) / "elan").iterdir()
    assert next(parse(copy).iter("MEDIA_DESCRIPTOR")).get("MEDIA_URL") == f"file://{corpus[0]}"
    assert "kalá 100%.wav" in read_document(copy).media


def test_ids_that_differ_in_case_get_files_that_differ_otherwise(tmp_path):
    corpus = silent_corpus(tmp_path, "Été", "été", "Song")
    folder = written(tmp_path / "run", corpus)
    for kind in ("elan", "textgrids"):
        names = {path.stem.casefold() for path in (folder / kind).iterdir()}
        assert names == {"%c3%89té", "été", "song"}
    save_textgrid({"words": [(1, 2, "kala")]}, path := tmp_path / "%C3%89té.TextGrid")
    assert list(read_annotations(path, corpus).recordings) == ["Été"]


def test_words_under_another_voice_are_left_out_and_not_moved():
    turns = Utterance(0.3, 1.3, "Ana", "kala nomi suta"), Utterance(0.8, 1.6, "Ben", "tilo muna")
    times = {"kala": (0.3, 0.6), "nomi": (0.6, 0.9), "suta": (0.9, 1.3)}
    times |= {"tilo": (0.8, 1.2), "muna": (1.2, 1.6)}
    with collecting_notes() as notes:
        held = held_words(Annotation(turns), [Held(*y, x) for x, y in times.items()], tuple)
    assert {word.name: word[:2] for word in held} == {x: times[x] for x in ("kala", "nomi", "muna")}
    assert "suta, tilo" in notes[0]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("0.300000\t1.276000\tkala nomi\n1.676000\t2.327000\tpeku\n", "Audacity"),
        ("0,3\t1,2\tkala\n\\\t100.0\t2000.0\n1,6\t1,6\n", "Audacity"),
        ("tx\tAna\t0.300\t1.276\tkala\ntx\tAna\t1.676\t2.327\tpeku\n", "ELAN exported"),
        ("tx\t\t300\t1276\t976\tkala\ntx\t\t1676\t2327\t651\tpeku\n", "ELAN exported"),
        ("tx\t\t00:00:00.300\t0.3\t00:00:01.276\t1.276\tkala\n" * 2, "ELAN exported"),
        ("1\n00:00:00,300 --> 00:00:01,276\nkala nomi\n", "subtitles"),
        ("WEBVTT\n\n00:00.300 --> 00:01.276\nkala\n", "subtitles"),
        ("SPEAKER story 1 0.30 0.97 <NA> <NA> Ana <NA> <NA>\n", "RTTM"),
        ("story 1 Ana 0.30 1.27 kala nomi\n", "STM"),
        ('<?xml version="1.0"?>\n<Trans></Trans>\n', "XML"),
        ("story 1 0.3 0.9 kala nomi suta\n", "a label has spaces"),
        ("start,end,text\n0.3,1.2,kala\n", "no CTM line.*ELAN imports"),
        ("story\tkala nomi suta peku mi\n", "no CTM line.*ELAN imports"),
    ],
)
def test_other_programs_labels_are_refused_by_name(tmp_path, text, name):
    (path := tmp_path / "labels.txt").write_text(text)
    with pytest.raises(InputError, match=f"labels.txt.*{name}"):
        read_annotations(path, silent_corpus(tmp_path, "story"))


def test_a_ctm_with_tabs_is_still_a_ctm(tmp_path):
    (path := tmp_path / "words.txt").write_text(
        "story\t1\t0.1\t0.3\tkala\nstory\t1\t0.4\t0.5\tmi\n"
    )
    words = read_annotations(path, silent_corpus(tmp_path, "story")).recordings["story"].words
    assert [word[:3] for word in words] == [(0.1, 0.4, "kala"), (0.4, 0.9, "mi")]


def test_trigraphs_are_read_as_praat_shows_them(tmp_path):
    path = save_textgrid({"words": [(0, 1, r"\sh\swn\ng"), (1, 2, r"a\~^\:f r\ ")]}, tmp_path / "a")
    assert [row.label for row in read_document(path).tiers[0].labelled] == ["ʃənŋ", "ãː r\\"]
    generator = random.Random(0)
    labels = ["".join(generator.choices("\\\\bsh", k=6)) for _ in range(200)]
    write_textgrid(path, {"x": [Interval(at, at + 1, x) for at, x in enumerate(labels)]}, 200)
    assert [row.label for row in read_document(path).tiers[0].labelled] == labels
