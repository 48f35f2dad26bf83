"""What the page shows is what is saved, whatever the order of the edits, in a real browser."""

import math
import random

import pytest

from tests.small_interview import ANAS, BENS, QUESTION, Interview
from wfst_lm.lattice.words import Region
from wfst_lm.report.page import write_report
from wfst_lm.runs.known import KnownWords
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.regions import read_regions
from wfst_lm.runs.results import transcript_of
from wfst_lm.tasks.dictionary.entries import entries_of
from wfst_lm.tasks.texts import write_texts

SHOWN = """() => ({
  rows: [...sentenceList.rows].map((line) => ({
    begin: line.passage.sentence[0],
    speaker: line.querySelector(".speaker").textContent,
    text: line === opened ? editor.value : line.cells[1].firstChild.textContent.trim(),
    isMine: line.classList.contains("mine"),
  })),
  words: [...wordList.rows].map((line) => ({
    name: line.querySelector(".word").textContent,
    glosses: line.querySelector(".gloss").textContent,
    ticks: Number(line.querySelector(".tally").textContent.slice(1)),
  })),
})"""


class Page:
    """A user's actions on the page of an interview."""

    def __init__(self, interview, page):
        self.interview, self.page = interview, page
        page.on("dialog", lambda question: question.dismiss())
        self.open()

    def open(self):
        self.page.goto(write_report(self.interview.run).as_uri())
        self.page.select_option("#sentence-order", "time")

    def row(self, begin):
        begins = self.page.evaluate("sentenceList.items.map((each) => each.sentence[0])")
        self.click("#sentence-list .state", begins.index(begin))

    def click(self, selector, number=0):
        """Without Playwright's wait for the page to stand still, which takes most of the time."""
        self.page.locator(selector).nth(number).dispatch_event("click")

    def retype(self, begin, text):
        self.row(begin)
        self.page.fill("#sentence-text", text)

    def type_for(self, word, field, text):
        self.click(f'#words .word[title="{word}"]')
        self.page.fill(field, text)
        self.page.press(field, "Escape")

    def save(self):
        with self.page.expect_download() as download:
            self.click("#save")
        download.value.save_as(path := self.interview.folder / "corrections.json")
        return self.interview.learn(path)

    def subtitles(self):
        record, out = self.interview.record, self.interview.folder / "texts"
        sound, regions = Sound.of(self.interview.corpus), read_regions(self.interview.run)
        rows = transcript_of({"story": self.interview.named}, sound, record, regions)
        write_texts(out, ["srt"], rows, sound, record, ("qaa", "en"), "")
        return (out / "story.srt").read_text("utf-8").splitlines()

    def dictionary(self):
        found, record = {"story": self.interview.named}, self.interview.record
        entries = entries_of(found, record, KnownWords(), {})
        return {x.headword: {y.gloss for y in x.senses} - {""} for x in entries if x.is_known}


@pytest.fixture
def work(tmp_path, browser):
    interview, problems = Interview(tmp_path), []
    interview.learn(interview.own)
    with browser.new_page() as page:
        page.on("pageerror", problems.append)
        yield Page(interview, page)
    assert not problems


def test_a_respelling_keeps_a_capital_and_leaves_later_sentences_as_typed(work):
    work.type_for("ka", "#spelling", "qa")
    work.retype(ANAS[0], "No ka.")
    work.save()
    assert work.interview.texts == ["Qa la.", "What is it?", "No ka.", "Su qa!"]


def test_a_spelling_and_a_gloss_outlast_their_only_use(work):
    work.type_for("no", "#spelling", "noo")
    work.type_for("noo", "#gloss", "dog")
    work.click(".marks .wrong")
    work.type_for("mi", "#gloss", "I")
    work.retype(ANAS[0], "Nomi")
    assert not work.save().words and work.dictionary() == {"noo": {"dog"}, "mi": {"I"}}
    work.open()
    work.type_for("noo", "#gloss", "")
    work.type_for("noo", "#spelling", "")
    work.save()
    assert work.dictionary() == {"mi": {"I"}}


def test_a_tick_makes_a_word_mine_until_its_sentence_is_retyped_without_it(work):
    work.click('#words .word[title="no"]')
    work.click(".marks .right")
    work.type_for("mi", "#spelling", "mi")
    work.page.select_option("#word-whose", "named")
    assert sorted(work.page.locator("#words .word").all_text_contents()) == ["mi", "no"]
    work.retype(ANAS[0], "Na mi")
    assert [word.name for word in work.save().words] == ["mi"]
    assert list(work.dictionary()) == ["mi"]


def test_enter_confirms_only_a_draft_that_has_been_heard(work):
    work.retype(ANAS[0], "Nomi")
    for _ in range(4):
        work.page.keyboard.press("Enter")
    assert work.page.is_visible(".hint") and work.page.input_value("#sentence-text") == "su la"
    work.page.reload()
    assert work.page.input_value("#sentence-text") == "su la"
    assert work.page.input_value("#sentence-order") == "time"
    assert [x.text for x in work.save().utterances if 4 < x.begin < 20] == ["Nomi"]


def test_each_mark_is_made_on_the_page_and_taken_back_in_the_next_round(work):
    work.page.select_option("#sentence-order", "doubt")
    assert "[" not in work.page.inner_text("#sentence-list")
    work.page.select_option("#sentence-order", "time")
    work.retype(ANAS[0], "")
    work.retype(BENS[0], "[Spanish]")
    work.row(QUESTION[0])
    work.click(".overrule [value=speech]")
    work.page.fill("#sentence-speaker", "Ben")
    work.page.press("#sentence-speaker", "Enter")
    work.row(3)
    work.page.check("#interviewer")
    marks = (
        Region(3, 4, "foreign", "Lea"),
        Region(*ANAS, "unclear"),
        Region(*BENS, "foreign"),
        Region(*QUESTION, "speech", "Ben"),
    )
    assert work.save().marks == marks and work.interview.texts == ["Ka la.", "Su ka!"]
    work.open()
    for mark in marks[1:]:
        work.row(mark.begin)
        work.click(".overrule [value='']")
    work.row(3)
    work.page.uncheck("#interviewer")
    assert not work.save().marks and "What is it?" in work.interview.texts


def test_a_missing_confidence_is_not_shown(tmp_path, open_page):
    interview = Interview(tmp_path, confidence=math.nan)
    interview.learn(interview.own)
    page = open_page(write_report(interview.run))
    text = page.inner_text("header") + page.inner_text("#sentences") + page.inner_text("#words")
    assert "%" not in text and "nan" not in text.lower() and not page.locator(".doubtful").count()


def edit_at_random(work, rng):
    shown = work.page.evaluate(SHOWN)
    word, row = rng.choice(shown["words"])["name"], rng.choice(shown["rows"])
    action = rng.choice(["spell", "gloss", "judge", "judge", "retype", "retype", "mark", "who"])
    if action == "spell":
        work.type_for(word, "#spelling", rng.choice(["ka", "mi", "pe", "to", "ru"]))
    elif action == "gloss":
        work.type_for(word, "#gloss", rng.choice(["dog", "fish", "sun", ""]))
    elif action == "judge":
        work.click(f'#words .word[title="{word}"]')
        if count := work.page.locator(".marks button").count():
            work.click(".marks button", rng.randrange(count))
    elif action == "retype":
        text = " ".join(x["name"] for x in rng.sample(shown["words"], 2)).capitalize() + "."
        work.retype(row["begin"], rng.choice([text, text, text, "[mumbles]", "[music]"]))
    elif action == "mark":
        work.row(row["begin"])
        work.click(".overrule button", rng.randrange(5))
    else:
        work.row(row["begin"])
        if row["speaker"] and rng.random() < 0.5:
            work.page.click("#interviewer")
        else:
            work.page.fill("#sentence-speaker", rng.choice(["Ana", "Ben", "Eva"]))
            work.page.press("#sentence-speaker", "Enter")
    return action, word, row


@pytest.mark.parametrize("seed", range(3))
def test_the_page_the_record_and_the_exports_agree(work, seed):
    """The page is saved twice in each of two rounds."""
    rng, history = random.Random(seed), []
    for number in range(4):
        history += [edit_at_random(work, rng) for _ in range(8)]
        shown, held = work.page.evaluate(SHOWN), work.save()
        mine = [x for x in shown["rows"] if x["isMine"] and not x["text"].startswith("[")]
        marked = {mark.begin for mark in held.marks if mark.kind == "speech"}
        said = [(x["begin"], x["speaker"], x["text"]) for x in mine if x["begin"] not in marked]
        assert [(x.begin, x.speaker, x.text) for x in held.utterances] == said, history
        assert set(said) <= {row[:3] for row in work.interview.transcript}, history
        subtitles = work.subtitles()
        assert all(f"{who}: " * bool(who) + text in subtitles for _, who, text in said), history
        undrafted = [x["begin"] for x in shown["rows"] if x["text"].startswith("[")]
        assert [x[0] for x in work.interview.transcript if x[3] != "speech"] == undrafted, history
        ticks = sorted(name for x in shown["words"] for name in [x["name"]] * x["ticks"])
        assert sorted(word.name for word in held.words) == ticks, history
        glosses = {x["name"]: x["glosses"] for x in shown["words"] if x["glosses"]}
        senses = {name: {y[1:-1] for y in x.split(", ")} for name, x in glosses.items()}
        assert {x: y for x, y in work.dictionary().items() if y} == senses, history
        if number == 1:
            work.open()
