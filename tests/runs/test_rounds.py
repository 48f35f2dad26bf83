"""Changing one's mind in ELAN or Praat, and moving one's files."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
import soundfile

import wfst_lm
from tests.small_annotations import elan, save_elan
from tests.small_project import GLOSSES, OURS, REJECTED, SAID, Project, put, rows_of
from wfst_lm.errors import InputError

SAVED = Path(__file__).parents[1] / "saved_runs"
FIRST = SAID["story"][:5]
COPIES = pytest.mark.parametrize("copy", ["elan/story.eaf", "textgrids/story.TextGrid"])


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path / "project")
    project.learn("story.eaf")
    return project


@COPIES
def test_retyped_glosses_and_deleted_words_stand(project, copy):
    path, spans = project.run / copy, project.spans["story"]
    put(path, "gloss", spans[0], "trout")
    put(path, GLOSSES, spans[1], "hound")
    put(path, "words", spans[2], None)
    put(path, OURS, spans[3], None)
    project.learn(path.parent)
    assert project.senses() == {("aiu", "trout"), ("eau", "hound")}
    assert project.names() == ["aiu", "eau", "aiu"]
    assert project.record.recordings["story"].rejected == ((*spans[3], "ue"),)

    put(project.run / copy, REJECTED, spans[3], None)
    for given in (project.run / copy, path, "story.eaf"):
        project.learn(given)
        assert project.names() == ["aiu", "eau", "aiu"]
        assert not project.record.recordings["story"].rejected
    assert project.senses() == {("aiu", "trout"), ("eau", "hound")}


def test_a_file_of_ours_needs_no_earlier_run(project):
    put(project.run / "elan/story.eaf", OURS, project.spans["story"][1], "eao")
    project.learn(project.run / "elan")
    put(project.run / "elan/story.eaf", "gloss", project.spans["story"][0], "trout")
    project.learn(project.run / "elan", continue_from=None)
    assert project.senses() == {("aiu", "trout"), ("eao", "dog")}


def test_a_colleagues_copy_withdraws_nothing(project):
    ours, theirs = project.run / "elan/story.eaf", project.folder / "story.eaf.copy/story.eaf"
    theirs.parent.mkdir()
    shutil.copy(ours, theirs)
    put(ours, "words", project.spans["story"][5], "one")
    put(theirs, "words", project.spans["story"][6], "two")
    project.learn(ours)
    project.learn(theirs)
    assert project.names() == [*FIRST, "one", "two"]


def test_an_edit_that_was_not_given_is_not_lost_in_the_copy(project):
    put(project.folder / "story.eaf", "words", project.spans["story"][2], "new")
    project.learn()
    project.learn(project.run / "elan")
    assert project.names()[2] == "new"


def test_spellings_are_kept_as_typed_or_get_a_note(project):
    path, spans = project.run / "elan/story.eaf", project.spans["story"]
    for span, label in zip(spans[5:], ["ka_la", "pau", "ka+"], strict=True):
        put(path, OURS, span, label)
    (begin, end), unit = min(rows_of(path, "wfst-lm units").items())
    put(path, "wfst-lm units", (begin, (begin + end) / 2), unit)
    project.learn(path)
    assert "unclear word: pau" in project.notes and "units tier are not kept" in project.notes
    project.learn(project.run / "textgrids")
    assert "units tier" not in project.notes
    assert {row["word"] for row in project.dictionary(named_only=True)} == {*FIRST, "ka_la", "ka+"}


def test_homographs_keep_both_senses_each_with_its_clip(project):
    spans = project.spans["story"]
    put(project.folder / "story.eaf", "gloss", spans[4], "to dig")
    project.learn("story.eaf")
    rows = [row for row in project.dictionary() if row["word"] == "aiu"]
    starts = [(row["gloss"], float(row["start"])) for row in rows]
    assert starts == [("fish", spans[0][0]), ("to dig", spans[4][0])]
    lift = ElementTree.parse(project.folder / "dictionary/dictionary.lift")
    (entry,) = (x for x in lift.getroot() if x.findtext("lexical-unit/form/text") == "aiu")
    assert [text.text for text in entry.iterfind("sense/gloss/text")] == ["fish", "to dig"]
    clips = [f"audio/{media.get('href')}" for media in entry.iter("media")]
    assert clips == [row["clip"] for row in rows] and len(set(clips)) == 2


def test_transcripts_are_withdrawn_only_by_a_file_that_showed_them(project):
    def text():
        return [each.text for each in project.record.recordings["song"].utterances]

    old, new = {"song": " ".join(SAID["song"])}, " ".join(SAID["song"]).replace("ue", "uu")
    project.learn(segmented=old)
    project.learn(project.run / "elan")
    assert text() == [old["song"]]
    put(path := project.run / "elan/song.eaf", "tx", span := (0.2, 2.8), new)
    project.learn(path)
    project.learn(segmented=old)
    assert text() == [new]
    put(path := project.run / "elan/song.eaf", "tx", span, None)
    project.learn(path)
    assert text() == []


def test_a_recording_is_known_by_its_content(project):
    rec, again = project.folder / "rec", {"output": project.run, "overwrite": True}
    (rec / "story.wav").rename(rec / "tale.wav")
    assert project.dictionary()[0]["clip"]
    project.learn(**again)
    assert project.names("tale") == FIRST and "story is now tale" in project.notes

    (rec / "tale.wav").rename(project.folder / "away.wav")
    soundfile.write(rec / "tale.wav", soundfile.read(rec / "song.wav")[0][800:], 16_000)
    project.learn(**again)
    assert "tale" not in project.record.recordings and "have changed" in project.notes

    (rec / "other").mkdir()
    (project.folder / "away.wav").rename(rec / "other/tale.wav")
    put(project.folder / "story.eaf", "words", project.spans["story"][4], None)
    project.learn("story.eaf", **again)
    assert project.names("other/tale") == FIRST[:4]


def test_our_files_carry_work_over_to_a_converted_recording(project):
    path = project.folder / "rec/story.wav"
    soundfile.write(path.with_suffix(".flac"), *soundfile.read(path))
    path.unlink()
    project.learn(project.run / "elan")
    assert project.names() == FIRST and not project.record.absent


def test_a_changed_recording_is_refused_by_name(project):
    path = project.folder / "rec/story.wav"
    soundfile.write(path, soundfile.read(path)[0][8000:], 16_000)
    for use in (project.dictionary, lambda: wfst_lm.write_report(project.run)):
        with pytest.raises(InputError, match=r"story\.wav: changed since"):
            use()
    with pytest.raises(InputError, match=r"work on story, but .* hold other sound"):
        project.learn(project.run / "elan/story.eaf", continue_from=None)


def test_the_whole_project_may_move_and_a_page_with_sound_is_never_lost(project, tmp_path):
    project.move(tmp_path / "moved")
    assert all(row["clip"] for row in project.dictionary())
    put(project.folder / "story.eaf", "words", project.spans["story"][4], None)
    project.learn("story.eaf")
    assert project.names() == FIRST[:4]
    project.move(tmp_path / "again")
    page = wfst_lm.write_report(project.run).read_text("utf-8")
    assert 'id="sound-0"' in page
    project.learn()
    assert len(rows_of(project.run / "elan/story.eaf", "words")) == 4
    shutil.rmtree(project.folder / "rec")
    wfst_lm.write_report(project.folder / "r2")
    assert (project.folder / "r2/set-aside-1/report.html").read_text("utf-8") == page


def test_ones_own_tiers_outlive_their_file(project):
    (project.folder / "story.eaf").unlink()
    project.learn()
    assert list(rows_of(project.run / "elan/story.eaf", "words").values()) == FIRST


def test_a_file_without_ones_own_tiers_does_not_take_their_place(project):
    project.learn(continue_from=None, output=project.folder / "bare", speech_model="templates")
    project.learn("bare/elan")
    assert list(rows_of(project.run / "elan/story.eaf", "words").values()) == FIRST


def test_no_other_model_and_no_fresh_start_loses_the_record(project):
    project.learn(recognizer=str(SAVED / "inputs/phones.npz"), chains=1)
    assert project.names() == FIRST
    record = (project.run / "annotations.json").read_bytes()
    project.learn(continue_from=None, output=project.run, overwrite=True, speech_model="templates")
    assert (project.run / "set-aside-1/annotations.json").read_bytes() == record


def test_resuming_from_another_run_is_refused_or_learned_afresh(project):
    first, out = project.run, {"output": project.folder / "out", "resume": True}
    put(project.folder / "story.eaf", "gloss", project.spans["story"][0], "trout")
    project.learn("story.eaf")
    project.learn(continue_from=first, **out)
    with pytest.raises(InputError, match="cannot resume"):
        project.learn(**out)
    project.learn(overwrite=True, **out)
    assert "trout" in (project.folder / "out/annotations.json").read_text()


@pytest.mark.parametrize("version", [1, 2])
def test_work_saved_in_each_version_opens_whole(tmp_path, version):
    """The run was given `s0.eaf`. On its page, a word was named and a use was rejected."""
    for each in range(1, version + 1):  # The model of the first serves the later ones too.
        shutil.copytree(SAVED / f"annotations-{each}", tmp_path, dirs_exist_ok=True)
    shutil.copytree(SAVED / "inputs/audio", tmp_path / "audio")
    (tmp_path / "audio/s0.ogg").rename(tmp_path / "audio/renamed.ogg")

    def learn(annotations, earlier):
        given = {"annotations": tmp_path / annotations, "continue_from": earlier}
        model = wfst_lm.learn(tmp_path / "audio", sweeps=1, jobs=1, **given)
        work = model._run.annotations.recordings.values()
        rows = [[row[2:] for held in work for row in held.kinds[kind]] for kind in range(4)]
        return model, [sorted(each) for each in rows]

    model, (utterances, words, rejected, glosses) = learn("corrections.json", tmp_path / "run")
    assert words == [(name, True) for name in ("kala", "mi", "peku", "so")]
    assert [row[:2] for row in glosses] == [("kala", "fish"), ("mi", "I"), ("peku", "dog")]
    assert len(utterances) == len(rejected) == 1
    for path in (tmp_path / "run/elan/s0.eaf", tmp_path / "run/textgrids/s0.TextGrid"):
        assert learn(path, model)[1][1::2] == [words, glosses]
        put(path, "words", (0.57, 0.7), None)
        put(path, "gloss", (0.29, 0.42), "trout")
        put(path, GLOSSES, (0.42, 0.57), "me")
        _, (spoken, held, _, senses) = learn(path, model)
        assert (spoken, held) == (utterances, words[:3])
        assert [row[1] for row in senses] == ["trout", "me", "dog"]


def test_a_file_that_a_release_read_does_not_undo_later_work(tmp_path):
    shutil.copytree(SAVED / "annotations-1/run", tmp_path / "run")
    put(tmp_path / "run/elan/s0.eaf", OURS, (0.29, 0.42), "kaala")
    save_elan(elan({"words": [(290, 420, "kala"), (700, 760, "new")]}), tmp_path / "s0.eaf")
    model = tmp_path / "run"
    for name in ("run/elan", "s0.eaf"):
        given = {"annotations": tmp_path / name, "continue_from": model}
        model = wfst_lm.learn(SAVED / "inputs/audio", sweeps=1, jobs=1, **given)
    assert [word.name for word in model.segmentation["s0"][:4]] == ["kaala", "mi", "so", "new"]
    assert "the changes stand" in str(model.notes)
