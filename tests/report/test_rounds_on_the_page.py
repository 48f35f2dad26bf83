"""From the page to a file, to a run, and to the next page, in a real browser."""

import pytest

import wfst_lm
from tests.small_project import Project
from wfst_lm.options.reading import InputOptions
from wfst_lm.options.spot import SpotOptions
from wfst_lm.report.page import write_report
from wfst_lm.tasks.spot.command import spot_to_folder


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path / "project")
    project.learn("story.eaf", sweeps=2)
    return project


@pytest.fixture
def page(browser, project):
    """Its window is a small laptop's."""
    with browser.new_page(viewport={"width": 1280, "height": 720}) as page:
        problems = []
        page.on("pageerror", problems.append)
        page.goto(write_report(project.run).as_uri())
        yield page
        assert not problems


def download(page, path):
    with page.expect_download() as offered:
        page.click("#save")
    offered.value.save_as(path)
    return path


def next_round(page, project, **options):
    project.learn(download(page, project.run / "corrections.json"), **options)
    page.goto(write_report(project.run).as_uri())


def choose(page, name):
    page.click(f'#words .word[title="{name}"]')


def listed(page):
    return page.locator("#words .word").all_text_contents()


def pressed(page, button):
    return page.locator(f".marks .{button}[aria-pressed=true]")


def type_in(page, field, text):
    page.fill(field, text)
    page.press(field, "Escape")


def test_respelling_rejecting_and_then_taking_it_all_back(page, project):
    choose(page, "aiu")
    type_in(page, "#spelling", "kala")
    page.locator(".marks .wrong").first.click()
    next_round(page, project)
    assert "kala" in listed(page) and "aiu" not in listed(page)
    (row,) = (row for row in project.dictionary() if row["gloss"] == "fish")
    assert (row["word"], float(row["start"])) == ("kala", project.spans["story"][4][0])

    choose(page, "kala")
    assert pressed(page, "wrong").count() == pressed(page, "right").count() == 1
    pressed(page, "wrong").click()
    type_in(page, "#spelling", "")
    choose(page, "ia")
    type_in(page, "#spelling", "kala")
    choose(page, "ue")
    pressed(page, "right").click()
    next_round(page, project)
    held = project.record.recordings["story"]
    assert [(x.name if x.spelled else None) for x in held.words] == ["eau", "kala", None]
    assert not held.rejected
    named = {(row["word"], row["gloss"]) for row in project.dictionary(named_only=True)}
    assert named == {("eau", "dog"), ("kala", "")}

    project.learn("r1/corrections.json")
    assert project.record.recordings["story"].kinds == held.kinds


@pytest.mark.parametrize("replaces", [True, False])
def test_two_entries_with_one_spelling_become_one_word(page, project, replaces):
    questions = []
    page.on(
        "dialog", lambda x: (questions.append(x.message), x.accept() if replaces else x.dismiss())
    )
    choose(page, "eau")
    type_in(page, "#gloss", "hound")
    type_in(page, "#spelling", "aiu")
    assert listed(page).count("aiu") == 1 and "eau" in page.text_content("#merged")
    assert len(questions) == 1 and "‘fish’. Replace that with ‘hound’" in questions[0]
    next_round(page, project)
    glosses = ["hound"] if replaces else ["fish", "hound"]
    assert project.senses() == {("aiu", gloss) for gloss in glosses}
    choose(page, "aiu")
    assert page.locator("[aria-label=Gloss]").count() == len(glosses)
    assert project.names() == ["aiu", "aiu", "ia", "ue", "aiu"]


def test_a_merged_words_gloss_is_not_typed_over_unasked(page, project):
    page.once("dialog", lambda question: question.dismiss())
    choose(page, "ia")
    page.keyboard.press("s")
    page.keyboard.type("aiu\n")
    assert page.input_value("#gloss") == "fish"
    type_in(page, "#gloss", "to dig")
    project.learn(download(page, project.folder / "corrections.json"))
    assert project.senses() == {("aiu", "fish"), ("aiu", "to dig"), ("eau", "dog")}


def test_a_second_save_of_one_page_takes_back_the_first(page, project):
    choose(page, "eau")
    type_in(page, "#spelling", "ia")
    first = download(page, project.folder / "first.json")
    page.click("#separate")
    choose(page, "ue")
    pressed(page, "right").click()
    second = download(page, project.folder / "second.json")
    assert "saved" not in page.text_content("#work-status")
    project.learn(first)
    assert project.names() == ["aiu", "ia", "ia", "ue", "aiu"]
    for path in (second, first):
        project.learn(path)
        assert project.names() == ["aiu", "eau", "ia", "aiu"]
        assert project.senses() == {("aiu", "fish"), ("eau", "dog")}


def test_a_rejected_use_of_an_unnamed_word_stays_marked_under_another_label(page, project):
    """The two tokens are given as a result's, under a label that no later run will have."""
    first, second = project.spans["song"][0], project.spans["song"][5]
    rows = [f"song\t1\tu9 u9\t0\t1\t1\t{begin}\t{end}\t" for begin, end in (first, second)]
    header = (project.run / "words.tsv").read_text().splitlines()[0]
    (project.run / "words.tsv").write_text("\n".join([header, *rows]))
    page.goto(write_report(project.run).as_uri())
    page.locator(".marks .wrong").first.click()
    download(page, project.folder / "corrections.json")
    project.learn("corrections.json")
    assert project.record.recordings["song"].rejected[0].label != "u9_u9"
    label = project.record.recordings["song"].rejected[0].label
    middle = sum(second) / 2
    words = wfst_lm.load(project.run).segmentation["song"]
    (word,) = (x for x in words if x.times[0][0] <= middle < x.times[-1][1])
    assert label == (word.name or "_".join(word.symbols))
    page.goto(write_report(project.run).as_uri())
    choose(page, word.name or " ".join(word.symbols))
    assert pressed(page, "wrong").count() == 1


def test_typing_ticks_only_what_it_must(page, project, tmp_path, monkeypatch):
    page.select_option("#word-whose", "untouched")
    page.locator("#words .word").first.click()
    page.keyboard.press("r")
    page.fill("#gloss", "a")
    assert pressed(page, "right").count() == 1
    page.fill("#gloss", "")
    assert pressed(page, "right").count() == 0

    monkeypatch.setenv("WFST_LM_CACHE", str(tmp_path / "cache"))
    paths = [project.folder / "rec"], project.folder / "story.eaf", project.folder / "hits"
    spot_to_folder(*paths, SpotOptions(top=3, encoder="none"), InputOptions(), overwrite=False)
    page.goto(write_report(paths[2]).as_uri())
    choose(page, "ia")
    for key in ("r", "ArrowDown", "ArrowDown"):
        page.keyboard.press(key)
    type_in(page, "#gloss", "sun")
    assert pressed(page, "right").count() == 1
    next_round(page, project)
    assert ("ia", "sun") in project.senses() and len(project.names()) == 5


def test_finding_ones_words_and_ones_place(page):
    for old, new in (("aiu", "de"), ("eau", "donde"), ("ia", "más")):
        choose(page, old)
        type_in(page, "#spelling", new)
    for query, found in (("de", ["de", "donde"]), ("mas", ["más"]), ("dé", [])):
        page.fill("#word-search", query)
        assert listed(page) == found
    page.fill("#word-search", "")
    page.select_option("#word-whose", "named")
    page.click("th[data-key=text]")
    choose(page, "de")
    page.keyboard.press("ArrowUp")
    use = page.text_content("#contexts .current .source")
    page.reload()
    assert listed(page) == ["de", "donde", "más", "ue"]
    assert page.text_content("#word-title") == "de"
    assert page.text_content("#contexts .current .source") == use
    page.wait_for_function("() => byId('word-tier').getBoundingClientRect().bottom < innerHeight")
