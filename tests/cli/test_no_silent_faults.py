"""What would give a wrong result is either made right, or refused with the way out."""

from pathlib import Path

import pytest
from praatio import textgrid
from typer.testing import CliRunner

import wfst_lm
from tests.small_annotations import save_textgrid, silent_corpus
from tests.small_project import Project, rows_of
from wfst_lm.cli.main import app
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.programs.textgrid import write_textgrid
from wfst_lm.lattice.words import Interval

QUICK = "--sweeps", "1", "--chains", "1"
SLF = (
    "VERSION=1.0\nN=4 L=4\nI=0\nI=1\nI=2\nI=3\nJ=0 S=0 E=1 W=a_B a=-1 l=-900\n"
    "J=1 S=0 E=1 W=b_B a=-300 l=-1\nJ=2 S=1 E=2 W=hush a=-1\nJ=3 S=2 E=3 W=c_E a=-1\n"
)


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def symbols_in(path):
    return [x for words in wfst_lm.read_transcripts(path).values() for word in words for x in word]


def test_decoding_and_continuing_read_as_learning_did():
    Path("u.slf").write_text(SLF)
    flags = "--lm-scale", 1, "--silence", "hush", "--keep-positions"
    command("learn", "u.slf", *flags, *QUICK, "-o", "run")
    command("decode", "run", "u.slf", "-o", "out")
    command("learn", "u.slf", "--continue-from", "run", *QUICK, "-o", "next")
    assert (
        symbols_in("out/segmentation.txt") == symbols_in("next/segmentation.txt") == ["b_B", "c_E"]
    )
    command("decode", "run", "u.slf", "--silence", "", "-o", "plain")
    assert symbols_in("plain/segmentation.txt") == ["b_B", "hush", "c_E"]


def test_a_model_keeps_its_boundary_mark_and_frame_rate():
    model = wfst_lm.learn(["ab#cd", "cd#ab"], boundary_mark="#", sweeps=1, chains=1)
    assert "#" not in [x for word in model.decode(["cd#cd"])["1"] for x in word.symbols]
    Path("u.txt").write_text("u\n0 1 a 0,1,1_1\n1 2 b 0,1,1_1\n2\n\n")
    model = wfst_lm.learn("u.txt", frame_rate=10, sweeps=1, chains=1)
    assert model.decode("u.txt")["u"][-1].times[-1][1] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("arguments", "way_out"),
    [
        ("learn x -o r --annotations a.eaf --annotations=b.eaf", "one folder"),
        ("learn x -o r --output s", "give it once"),
        ("lattice best x -o r --silence a --silence b", "commas"),
        ("score x y --given a --given b", "give it once"),
    ],
)
def test_a_repeated_flag_is_refused(arguments, way_out):
    result = command(*arguments.split())
    assert (
        result.exit_code == 2 and "is given 2 times" in result.output and way_out in result.output
    )


def test_transcripts_that_match_no_recording_show_an_id_of_each_side(tmp_path):
    silent_corpus(tmp_path / "clips", "tale_001", seconds=1)
    Path("given.tsv").write_text("story-1\tkala nomi\n")
    with pytest.raises(InputError, match=r"given\.tsv: no id .*story-1.*tale_001"):
        wfst_lm.learn("clips", segmented="given.tsv")


def test_an_option_of_the_language_model_does_not_choose_the_acoustic_model(tmp_path):
    silent_corpus(tmp_path / "clips", "tale", seconds=1)
    with pytest.raises(InputError, match=r"--classes .*--speech-model templates"):
        wfst_lm.learn("clips", segmented={"tale": "kala nomi"}, encoder="none", classes=2)


def test_known_words_in_other_symbols_are_refused():
    with pytest.raises(InputError, match="pronunciation dictionary"):
        wfst_lm.learn(["DH AH K AE T"], known_words=["the", "cat"])


@pytest.mark.parametrize("words", ["u1\tthe cat sat\n", "u1 THE CAT SAT\n", "The cat sat.\n"])
def test_phones_are_not_scored_against_spelled_words(words):
    Path("phones").write_text("u1\tDH AH | K AE T | S AE T\n")
    Path("words").write_text(words)
    for pair in (("phones", "words"), ("words", "phones")):
        with pytest.raises(InputError, match=r"phones: holds symbols such as AE.*same phones"):
            command("score", *pair)


def test_capitals_and_punctuation_are_no_word_errors():
    Path("draft").write_text("s1\tk a l a | n o m i\n")
    Path("right").write_text("path\tsentence\nclips/s1.mp3\t¿Kala, nomi?\n")
    assert '"word_error": 0.0' in command("score", "draft", "right", "--json").output


def test_a_source_that_is_damaged_stops_the_round_and_one_that_is_gone_has_a_copy(tmp_path):
    project = Project(tmp_path / "project")
    project.learn("story.eaf")
    (source := project.folder / "story.eaf").write_text("<ANNOTATION_DOCUMENT")
    with pytest.raises(InputError, match=r"story\.eaf.*damaged.*mend it"):
        project.learn()
    source.unlink()
    project.learn()
    assert list(rows_of(project.run / "elan/story.eaf", "gloss").values()) == ["fish", "dog"]


def test_the_tiers_of_a_textgrid_in_a_named_encoding_reach_the_results(tmp_path):
    project = Project(tmp_path / "project")
    grid = save_textgrid({"words": [(*project.spans["story"][0], "večer")]}, Path("story.TextGrid"))
    grid.write_bytes(grid.read_text("utf-8").encode("cp1250"))
    project.learn(grid.resolve(), encoding="cp1250")
    project.learn()
    assert list(rows_of(project.run / "textgrids/story.TextGrid", "words").values()) == ["večer"]


def test_a_textgrid_has_no_exponents_and_no_slivers():
    rows = [Interval(1.2e-05, 0.5, "kala"), Interval(0.50002, 0.99999, "nomi")]
    write_textgrid("a.TextGrid", {"words": rows}, 1.0)
    assert "e-0" not in Path("a.TextGrid").read_text()
    found = textgrid.openTextgrid("a.TextGrid", includeEmptyIntervals=True).getTier("words").entries
    assert [row.label for row in found] == ["kala", "nomi"]
    assert (found[0].start, found[-1].end) == (0, 1)
