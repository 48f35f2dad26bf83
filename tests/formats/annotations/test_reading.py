import json
import os
import random

import pytest

from tests.small_annotations import elan, interview, save_elan, save_textgrid, silent_corpus
from wfst_lm.annotations.reading import read_annotations
from wfst_lm.annotations.record import Gloss, HeldWord, Utterance
from wfst_lm.annotations.saved import write_saved
from wfst_lm.errors import InputError

WORDS = [(500, 900, "kala"), (900, 1200, "mi")]
HELD = (HeldWord(0.5, 0.9, "kala"), HeldWord(0.9, 1.2, "mi"))


@pytest.fixture
def corpus(tmp_path):
    return silent_corpus(tmp_path, "story", "song")


@pytest.fixture
def read(tmp_path, corpus):
    def read_story(document, **tiers):
        path = save_elan(document, tmp_path / "story.eaf")
        return read_annotations(path, corpus, **tiers).recordings["story"]

    return read_story


def test_speakers_and_text_come_from_dependent_tiers(read):
    expected = [(0.5, 2, "Ana", "kala mi"), (1.8, 3, "Ben", "so tu"), (6, 7, "Ana", "")]
    for request in (None, "tx", "tx@*", "tx@A, tx@B"):
        assert list(read(interview(), utterance_tier=request).utterances) == expected
    numbered = read(interview(), utterance_tier="ref@A").utterances
    assert numbered == (Utterance(0.5, 2, "Ana"), Utterance(6, 7, "Ana"))


def test_words_in_order_but_without_times_are_only_a_transcription(read):
    document = elan({"ref": [(0, 3000, "1"), (4000, 5000, "2")]})
    document.add_linguistic_type("parts", "Symbolic_Subdivision", timealignable=False)
    document.add_tier("words", "parts", "ref")
    first, second = document.tiers["ref"][0]
    document.tiers["words"][1].update(
        w2=(first, "mi", "w1", None), w1=(first, "kala", None, None), w3=(second, "so", None, None)
    )
    for request in (None, "words"):
        held = read(document, word_tier=request)
        assert [row.text for row in held.utterances] == ["kala mi", "so"]
        assert not held.words


def test_only_words_with_both_ends_aligned_are_held(read):
    document = elan({"tx": [(500, 2000, "kala mi so")]})
    document.add_linguistic_type("parts", "Time_Subdivision")
    document.add_tier("wd", "parts", "tx")
    document.timeslots |= {"ts11": 500, "ts12": 900, "ts13": None, "ts14": 2000}
    for n, word in enumerate(["kala", "mi", "so"], 1):
        document.tiers["wd"][0][f"w{n}"] = (f"ts1{n}", f"ts1{n + 1}", word, None)
    held = read(document)
    assert held.words == HELD[:1]
    assert held.utterances == (Utterance(0.5, 2, "", "kala mi so"),)


def test_silences_blanks_and_words_said_at_once_are_not_held(tmp_path, corpus):
    first = [*WORDS, (1200, 1500, "<p:>"), (1500, 1800, ""), (2000, 2400, "so")]
    document = elan(
        {"words@A": first, "words@B": [(2050, 2500, "tu")], "gloss": [(500, 900, "fish")]}
    )
    read = read_annotations(save_elan(document, tmp_path / "story.eaf"), corpus)
    assert read.recordings["story"].words == HELD
    assert read.recordings["story"].glosses == (Gloss(0.5, 0.9, "kala", "fish"),)
    assert all(cause in str(read.notes) for cause in ("<p:>", "empty", "at the same time"))


def test_an_unclear_or_missing_tier_lists_the_tiers(read):
    document = elan({"Ana": WORDS, "Ben": [(3000, 5000, "so tu")]})
    with pytest.raises(InputError, match=r'(?s)--word-tier.*Ana, Ben.*Ben: 1 labelled.*"so tu"'):
        read(document)
    with pytest.raises(InputError, match=r"story.eaf: no tier is named Cy.*Ana, Ben"):
        read(document, word_tier="Cy")
    assert {row.speaker for row in read(document, utterance_tier="Ana,Ben").utterances} == {
        "Ana",
        "Ben",
    }
    assert read(elan({"Ana": WORDS})).words == HELD


def test_a_file_finds_its_recording_after_moves_and_renamings(tmp_path, corpus):
    moved = elan({"words": WORDS}, "file:///Volumes/old%20disk/SONG.WAV", time_origin=1000)
    read = read_annotations(save_elan(moved, tmp_path / "final v2.eaf"), corpus)
    assert [word[:2] for word in read.recordings["song"].words] == [(1.5, 1.9), (1.9, 2.2)]
    path = save_elan(elan({"words": WORDS}, "file:///ZOOM0001.WAV"), tmp_path / "x.eaf")
    with pytest.raises(InputError, match="annotates ZOOM0001, but the recordings are story, song"):
        read_annotations(path, corpus)
    alone = read_annotations(path, silent_corpus(tmp_path, "renamed"))
    assert alone.recordings["renamed"].words == HELD and "names differ" in str(alone.notes)
    with pytest.raises(InputError, match=r"run to 9\.0 s, but their recording lasts 2\.0 s"):
        late = save_elan(elan({"words": [(8000, 9000, "so")]}), path)
        read_annotations(late, silent_corpus(tmp_path, "short", seconds=2))


def test_a_folder_may_mix_formats_and_the_later_file_wins(tmp_path, corpus):
    speech = [(0, 0.4, "silent"), (0.4, 2, "sounding")]
    grid = save_textgrid(
        {"silences": speech, "mots": [(0.5, 0.9, "kala"), (0.9, 1.2, "ni")]},
        tmp_path / "story.TextGrid",
    )
    os.utime(grid, (0, 0))
    (tmp_path / "words.ctm").write_text("story 1 0.9 0.3 mi\nsong 1 1 1 la\nlost 1 0 1 o\n")
    (tmp_path / "phones.ctm").write_text("story 1 0.5 0.1 k\n")
    read = read_annotations(tmp_path, corpus)
    assert read.recordings["story"].words == HELD
    assert read.recordings["story"].utterances == (Utterance(0.4, 2),)
    assert read.recordings["song"].words == (HeldWord(1, 2, "la"),)
    assert "no recording was given for lost" in str(read.notes) and len(read.checksums) == 2
    write_saved(tmp_path / "saved", read, tmp_path)
    assert read_annotations(tmp_path / "saved", corpus).recordings == read.recordings


def test_a_releases_glosses_go_to_their_tokens_or_transcripts_or_are_kept(save, corpus):
    story = {"utterances": [[0, 2, "", "Ká, mi."]], "words": [[1, 2, "mi", True]], "rejected": []}
    saved = {"format": "wfst-lm annotations", "version": 1, "recordings": {"story": story}}
    saved["glosses"] = {"ká": "fish", "mi": "I", "so": "abandoned"}
    read = read_annotations(save("corrections.json", json.dumps(saved)), corpus)
    expected = Gloss(0, 2, "ká", "fish", timed=False), Gloss(1, 2, "mi", "I")
    assert read.recordings["story"].glosses == expected
    assert read.unplaced == {"so": "abandoned"} and "not used: so" in str(read.notes)


@pytest.mark.parametrize("entity", ['"aaaa"', 'SYSTEM "story.wav"'])
def test_entities_are_refused(save, corpus, entity):
    text = f"<!DOCTYPE d [<!ENTITY e {entity}>]><ANNOTATION_DOCUMENT>&e;</ANNOTATION_DOCUMENT>"
    with pytest.raises(InputError, match="declares entities"):
        read_annotations(save("story.eaf", text), corpus)


def test_damaged_files_are_read_or_refused_by_name(tmp_path, corpus):
    rng = random.Random(0)
    write_saved(
        tmp_path / "w.json",
        read_annotations(save_elan(interview(), tmp_path / "story.eaf"), corpus),
        tmp_path,
    )
    for path in (tmp_path / "story.eaf", tmp_path / "w.json"):
        pieces, refused = path.read_text().split('"'), 0
        for _ in range(150):
            damaged = list(pieces)
            damaged[rng.randrange(len(pieces))] = rng.choice([*pieces, "", "-1", "nan", "1e999"])
            path.write_text('"'.join(damaged))
            try:
                read_annotations(path, corpus)
            except InputError as error:
                assert error.path == path
                refused += 1
        assert 0 < refused < 150
