import json

import numpy as np
import pytest
import soundfile

import wfst_lm
from tests.small_annotations import elan, save_elan
from wfst_lm.annotations.reading import read_annotations
from wfst_lm.lattice.words import Word
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.results import write_annotations, write_segmentation

DRAFT = [
    Word(tuple(text), sure, times=((time, time + 0.4),) * len(text))
    for time, text, sure in ((1.1, "ka", 1), (3.1, "no", 0.9), (3.5, "mi", 0.4), (5.1, "su", 0.1))
]


@pytest.fixture
def rounds(tmp_path, open_page):
    """Open the page of a new result, which is given a file and the earlier record."""
    soundfile.write(tmp_path / "story.wav", np.sin(np.arange(7 * 8000)) / 4, 8000)
    translations = [(1000, 2000, "A <b>dog</b>."), (3000, 4000, "It runs."), (5000, 6000, "Sí.")]
    save_elan(elan({"tx": [(1000, 2000, "Ka!")], "ft": translations}), tmp_path / "story.eaf")
    corpus, records = wfst_lm.read(tmp_path / "story.wav"), [None]

    def learn(name):
        records.append(read_annotations(tmp_path / name, corpus, records[-1]))
        out, sound = tmp_path / f"r{len(records)}", Sound.of(corpus)
        write_segmentation(out, {"story": DRAFT})
        write_annotations(out, {"story": DRAFT}, sound, out, records[-1])
        (out / "run.json").write_text(json.dumps({"kind": "audio", **sound._asdict()}))
        held = records[-1].recordings["story"]
        assert len(held.translations) == 3
        return wfst_lm.write_report(out), {x.begin: x.text for x in held.utterances}

    return learn


def shown(page):
    return [
        x.strip() for x in page.locator("#sentence-list td:nth-child(2) > div").all_inner_texts()
    ]


def save(page, path):
    with page.expect_download() as download:
        page.keyboard.press("Control+s")
    download.value.save_as(path)


def test_sentences_are_retyped_by_keyboard_and_come_back_as_transcripts(
    rounds, open_page, tmp_path
):
    page = open_page(rounds("story.eaf")[0])
    assert shown(page) == ["su", "no mi", "Ka!"]
    assert page.locator("#sentence-list .doubtful").all_inner_texts() == ["su", "mi"]
    page.click("#sentence-list tr")
    page.wait_for_function("() => heardSentences.size")
    page.keyboard.press("Enter")
    page.keyboard.press("Control+a")
    page.keyboard.type("Nomi, <i>x")
    page.keyboard.press("ArrowDown")
    assert page.input_value("#sentence-text") == "Ka!"
    page.reload()
    assert shown(page) == ["su", "Nomi, <i>x", "Ka!"]
    save(page, tmp_path / "first.json")
    assert rounds("first.json")[1] == {1: "Ka!", 3: "Nomi, <i>x", 5: "su"}

    page.click("#sentence-list tr")
    page.fill("#sentence-text", "")
    page.click("#sentence-list tr:nth-child(3)")
    page.fill("#sentence-text", "Kaa!")
    save(page, tmp_path / "second.json")
    assert rounds("second.json")[1] == {1: "Kaa!", 3: "Nomi, <i>x"}
    assert rounds("first.json")[1] == {1: "Kaa!", 3: "Nomi, <i>x"}


def test_passing_over_a_draft_or_undoing_a_slip_transcribes_nothing(rounds, open_page, tmp_path):
    page = open_page(rounds("story.eaf")[0])
    page.click("#sentence-list tr")
    for key in ("x", "Backspace", "Escape", "ArrowDown", "ArrowUp"):
        page.keyboard.press(key)
    save(page, tmp_path / "work.json")
    assert rounds("work.json")[1] == {1: "Ka!"}


def test_translations_are_shown_as_text_and_searched(rounds, open_page):
    page = open_page(rounds("story.eaf")[0])
    page.fill("#sentence-search", "dog")
    assert (
        shown(page) == ["Ka!"] and page.inner_text("#sentence-list .translation") == "A <b>dog</b>."
    )
    page.fill("#sentence-search", "si")
    assert shown(page) == ["su"]
    page.click("#words tbody tr:has-text('mi')")
    assert page.inner_text("#contexts .translation") == "It runs."
    page.fill("#use-search", "dog")
    assert page.locator("#contexts tr").count() == 0
