"""The report as the place to correct words, in a real browser."""

import numpy as np
import pytest
import soundfile

from tests.small_annotations import silent_corpus
from wfst_lm.annotations.reading import read_annotations
from wfst_lm.annotations.record import Annotation, Annotations, Gloss, HeldWord, Utterance
from wfst_lm.lattice.words import Word
from wfst_lm.report import speech
from wfst_lm.report.page import write_report
from wfst_lm.runs.description import write_json
from wfst_lm.runs.results import write_held, write_segmentation

RECORD_LENGTHS = """() => {
  window.played = [];
  AudioBufferSourceNode.prototype.start = (when, offset, length) => played.push(length);
  AudioBufferSourceNode.prototype.stop = () => {};
}"""
SURE = [(1, 1.1), (2, 2.2), (3, 3.3), (61, 61.4)]


@pytest.fixture
def run(tmp_path):
    """The sure word u1 is said four times, and the doubtful word u2, which is kala, five."""
    soundfile.write(tmp_path / "story.wav", np.sin(np.arange(62 * 4000)) / 2, 4000)
    words = [Word(("u1",), 0.9, times=(span,)) for span in SURE]
    words += [Word(("u2",), 0.4, times=((n, n + 0.5),), name="kala") for n in range(4, 9)]
    write_segmentation(tmp_path, {"story": sorted(words, key=lambda word: word.times)})
    write_json(tmp_path, {"kind": "audio", "recordings": {"story": str(tmp_path / "story.wav")}})
    tokens = HeldWord(4, 4.5, "kala"), HeldWord(5, 5.5, "kala")
    held = Annotation((Utterance(0, 9, "Ana"),), tokens, (), (Gloss(4, 4.5, "kala", "fish"),))
    write_held(tmp_path, Annotations({"story": held}), tmp_path)
    return tmp_path


def saved(page, folder):
    with page.expect_download() as download:
        page.keyboard.press("Control+s")
    download.value.save_as(folder / "work.json")
    corpus = silent_corpus(folder / "elsewhere", "story", seconds=62)
    return read_annotations(folder / "work.json", corpus)


def senses(work):
    return {(gloss.name, gloss.text) for gloss in work.recordings["story"].glosses}


def test_the_surest_word_is_first_and_each_use_has_its_time(run, open_page):
    page = open_page(write_report(run))
    assert page.locator("#words .word").all_text_contents() == ["u1", "kala"]
    sources = page.locator("#contexts .source").all_text_contents()
    assert sources == ["story0:01.0", "story0:02.0", "story0:03.0", "story1:01.0"]
    assert page.locator(".summary div").first.text_content() == "1recording"


def test_uses_play_in_a_row_without_the_rejected(run, open_page):
    page = open_page(write_report(run))
    page.evaluate(RECORD_LENGTHS)
    page.locator(".marks .wrong").nth(1).click()
    page.keyboard.press("Space")
    played = page.wait_for_function("() => played.length === 3 && played").json_value()
    assert played == pytest.approx([0.1, 0.3, 0.4])


def test_work_by_keyboard_survives_a_reload_and_saves_as_annotations(run, open_page):
    page = open_page(write_report(run))
    for key in ("r", "ArrowDown", "x", "s"):  # Hear two, reject the second, and hear the third.
        page.keyboard.press(key)
    page.keyboard.type("<b>yx\nwater\n")
    page.reload()
    assert page.text_content("#word-title") == "<b>yx"
    assert page.input_value("#gloss") == "water"
    assert "not yet saved" in page.text_content("#work-status")
    work = saved(page, run)
    names = [(word.begin, word.name) for word in work.recordings["story"].words]
    assert names == [(1, "<b>yx"), (3, "<b>yx"), (4, "kala"), (5, "kala")]
    assert work.recordings["story"].rejected == ((2, 2.2, "<b>yx"),)
    assert work.recordings["story"].utterances == (Utterance(0, 9, "Ana"),)
    assert senses(work) == {("kala", "fish"), ("<b>yx", "water")}


def test_earlier_work_is_shown_and_can_be_changed(run, open_page):
    page = open_page(write_report(run))
    for key in ("y", "y", "ArrowUp", "u"):
        page.keyboard.press(key)
    page.fill("#word-search", "fish")
    page.click("#words >> text=kala")
    assert page.locator(".right[aria-pressed=true]").count() == 2
    page.locator(".marks .wrong").first.click()
    page.fill("#spelling", "kaala")
    work = saved(page, run)
    expected = HeldWord(1, 1.1, "u1", spelled=False), HeldWord(5, 5.5, "kaala")
    assert work.recordings["story"].words == expected
    assert senses(work) == {("kaala", "fish")}


def test_sound_that_does_not_fit_is_played_from_the_recording(run, browser, monkeypatch):
    monkeypatch.setattr(speech, "_FOR_A_RUN", speech._Room(0.1, 0.25))
    page = browser.new_page()
    page.goto(write_report(run).as_uri())
    page.locator("#contexts .play").nth(3).click()
    page.wait_for_function("() => player.paused && player.currentTime > 61.1", timeout=20_000)
    assert page.evaluate("player.currentTime") == pytest.approx(61.7, abs=0.3)
    (run / "story.wav").unlink()
    page.reload()
    page.locator("#contexts .play").first.click()
    page.locator("#viewer-status", has_text="cannot be played").wait_for()
    page.close()
