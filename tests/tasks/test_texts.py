"""The draft as running text, subtitles and interlinear text, and examples in the dictionary."""

import random
from xml.etree import ElementTree

import pytest

from tests.small_interview import TIERS, Interview
from wfst_lm.errors import InputError
from wfst_lm.formats.text.orthography import Orthography
from wfst_lm.options.dictionary import TEXTS, DictionaryOptions
from wfst_lm.runs.known import KnownWords
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.regions import read_regions
from wfst_lm.runs.results import transcript_of
from wfst_lm.tasks.dictionary.entries import entries_of
from wfst_lm.tasks.dictionary.writing import write_dictionary
from wfst_lm.tasks.texts import write_texts


@pytest.fixture
def interview(tmp_path):
    tiers = TIERS | {"tx@Ana": [(1000, 2000, "Ka, <i> la.")], "ft@Ana": [(1000, 2000, "A dog.")]}
    tiers |= {"words": [(1100, 1500, "ka")], "gloss": [(1100, 1500, "dog")]}
    interview = Interview(tmp_path, tiers)
    interview.learn(interview.own, interviewer_tier="tx@Lea")
    return interview


@pytest.fixture
def texts(interview, tmp_path):
    sound, held = Sound.of(interview.corpus), interview.record
    rows = transcript_of({"story": interview.named}, sound, held, read_regions(interview.run))
    write_texts(tmp_path / "out", TEXTS, rows, sound, held, ("qvi", "en"), "")
    return {kind: (tmp_path / f"out/story.{kind}").read_text("utf-8") for kind in TEXTS}


def test_running_text_has_a_paragraph_for_each_turn_and_no_noise(texts):
    assert texts["txt"].split("\n\n") == [
        "Ana: Ka, <i> la.",
        "Lea: [another language]",
        "Ana: no mi",
        "Ben: su la",
        "[another language]",
        "Ana: mi ka",
        "Ben: Su ka!\n",
    ]


def test_subtitles_have_times_and_speakers_and_keep_text_as_text(texts):
    assert texts["srt"].startswith(
        "1\n00:00:01,000 --> 00:00:02,000\nAna: Ka, <\u2060i> la.\n\n2\n"
    )
    first = "WEBVTT\n\n00:00:01.000 --> 00:00:02.000\n<v Ana>Ka, &lt;i&gt; la.\n\n"
    assert texts["vtt"].startswith(first) and texts["vtt"].count(" --> ") == 7


def test_interlinear_text_has_times_translations_and_glosses(texts):
    root = ElementTree.fromstring(texts["flextext"])
    phrase, question, *_ = root.iter("phrase")
    media = root.find("interlinear-text/media-files/media")
    times = {"begin-time-offset": "1000", "end-time-offset": "2000"}
    assert phrase.attrib == times | {"speaker": "Ana", "media-file": media.get("guid")}
    assert phrase.findtext("item[@type='gls'][@lang='en']") == "A dog."
    items = [(x.get("type"), x.text) for x in phrase.iterfind("words/word/item")]
    assert items == [
        ("txt", "Ka"),
        ("gls", "dog"),
        ("punct", ", <i>"),
        ("txt", "la"),
        ("punct", "."),
    ]
    assert [x.get("type") for x in question.iterfind("words/word/item")] == ["punct"]


@pytest.mark.parametrize("seed", range(20))
def test_the_places_of_words_are_those_of_the_words(seed):
    parts = ["ka", "Ka-la", "[ka]", "xxx", "‘ka’", "(a ka)", ",", " ", " ", "a'", "ŋa"]
    text = "".join(random.Random(seed).choices(parts, k=12))
    orthography = Orthography.of([text], {})
    found = [text[begin:end] for begin, end in orthography.spans(text)]
    assert found == [word for word, _ in orthography.words(text)]


def test_an_entry_has_an_example_from_the_users_own_sentences_and_never_a_draft(interview):
    entries = entries_of({"story": interview.named}, interview.record, KnownWords(), {})
    write_dictionary(interview.run, entries, {}, DictionaryOptions())
    examples = {
        entry.findtext("lexical-unit/form/text"): [
            x.text for x in entry.iterfind("sense/example//text")
        ]
        for entry in ElementTree.parse(interview.run / "dictionary.lift").getroot()
    }
    assert examples["ka"] == ["Ka, <i> la.", "A dog."]
    assert examples["su"] == ["Su ka!"] and examples["mi"] == []


def test_an_unknown_kind_of_text_is_refused():
    with pytest.raises(InputError, match="txt,srt,vtt,flextext, not doc"):
        DictionaryOptions(texts="srt,doc")
