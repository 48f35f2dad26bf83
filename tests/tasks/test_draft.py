"""Rounds of work on one folder."""

import shutil

import pytest
from typer.testing import CliRunner

import wfst_lm
from tests.small_project import OURS, Project, put
from wfst_lm.cli.main import app
from wfst_lm.runs.run import read_run
from wfst_lm.tasks import learn
from wfst_lm.tasks.draft.finding import find_project
from wfst_lm.tasks.draft.history import drafting


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def names(folder, recording="story"):
    return [x.name for x in read_run(folder / "draft").annotations.recordings[recording].words]


def test_each_round_takes_up_what_is_new_in_place_and_can_be_undone(tmp_path, monkeypatch):
    project = Project(folder := tmp_path / "project")
    spans, elan = project.spans["story"], folder / "draft/elan/story.eaf"
    (folder / "rec/song.wav").rename(tmp_path / "song.wav")
    said = run("draft", folder, "--speech-model", "templates", "--jobs", 1)
    assert "recordings (1): rec/story.wav" in said and "annotations (1): story.eaf" in said
    assert "Nothing is new" in run("draft", folder)
    first = (folder / "draft/words.tsv").read_bytes()

    put(elan, OURS, spans[5], "kala")
    put(folder / "story.eaf", "words", spans[2], "mi")
    (tmp_path / "song.wav").rename(folder / "song.wav")
    run("export", folder / "draft", "-o", folder / "out", "--dictionary-only", "--texts", "srt")
    assert (folder / "out/story.srt").exists() and (folder / "out/audio").exists()
    assert "recordings (2)" in run("draft", folder, "--jobs", 1)
    assert names(folder) == ["aiu", "eau", "mi", "ue", "aiu", "kala"]
    assert not list(folder.glob("draft/set-aside*")) and (folder / "draft/report.html").exists()
    assert "Nothing is new" in run("draft", folder)

    put(elan, OURS, spans[6], "peku")
    assert "Round 1 is back" in run("draft", folder, "--undo")
    assert (folder / "draft/words.tsv").read_bytes() == first
    with pytest.raises(wfst_lm.InputError, match="no earlier round"):
        wfst_lm.draft(folder, undo=True)

    # No edit is lost by that, nor is one that is saved while a round is under way.
    def train(*arguments, real=learn.train):
        put(elan, OURS, spans[7], "so")
        return real(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(learn, "train", train)
        wfst_lm.draft(folder, jobs=1)
    assert names(folder)[2:] == ["mi", "ue", "aiu", "kala", "peku"]
    shutil.move(folder, folder := tmp_path / "moved")
    wfst_lm.draft(folder, jobs=1)
    assert names(folder)[5:] == ["kala", "peku", "so"]
    with drafting(folder / "draft"), pytest.raises(wfst_lm.InputError, match="already under way"):
        wfst_lm.draft(folder)


def test_continuing_takes_up_edits_in_the_earlier_runs_own_files(tmp_path):
    project = Project(tmp_path / "project")
    project.learn("story.eaf")
    put(project.run / "elan/story.eaf", OURS, project.spans["story"][5], "kala")
    put(project.run / "textgrids/song.TextGrid", "words", project.spans["song"][0], "mi")
    project.learn()
    assert project.names()[5:] == ["kala"] and project.names("song") == ["mi"]


def test_files_are_told_apart(tmp_path):
    files = {
        "a.wav": "",
        "a.mp4": "",
        "day 2/b.MP3": "",
        "day 2/b.TextGrid": "",
        "mine.csv": "id,text\na.wav,ka la\n",
        "times.tsv": "id\tdate\tplace\na\tMonday\tQuito\n",
        "Kichwa.lift": "",
        "my alphabet.txt": "ch\n",
        "old/run.json": "",
        "old/elan/a.eaf": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert find_project(tmp_path).describe() == [
        "recordings (2): a.wav, day 2/b.MP3",
        "annotations (1): day 2/b.TextGrid",
        "transcripts (1): mine.csv",
        "dictionary (1): Kichwa.lift",
        "orthography (1): my alphabet.txt",
        "not used (2): a.mp4, times.tsv",
    ]
    (tmp_path / "words.txt").touch()
    with pytest.raises(wfst_lm.InputError, match=r"your dictionary: Kichwa\.lift, words\.txt"):
        find_project(tmp_path)


def test_a_folder_of_the_users_that_is_called_draft_is_left_alone(tmp_path):
    (tmp_path / "draft").mkdir()
    for name in ("a.wav", "draft/thesis.odt"):
        (tmp_path / name).touch()
    with pytest.raises(wfst_lm.InputError, match="rename it"):
        wfst_lm.draft(tmp_path)
    assert [each.name for each in (tmp_path / "draft").iterdir()] == ["thesis.odt"]


def test_the_help_fits_on_one_screen():
    assert len(run("draft", "--help").splitlines()) <= 24
