import pympi
import pytest
from praatio import textgrid

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.ctm import read_ctm, write_ctm
from wfst_lm.formats.annotations.elan import write_elan
from wfst_lm.formats.annotations.labels import read_alignments
from wfst_lm.formats.annotations.textgrid import read_textgrid, write_textgrid
from wfst_lm.formats.annotations.zerospeech import write_classes
from wfst_lm.formats.files.table import write_table
from wfst_lm.formats.text.transcripts import read_transcripts, write_transcripts
from wfst_lm.formats.text.word_list import read_word_list
from wfst_lm.lattice.words import Interval

UNITS = [Interval(0.25, 0.5, '"a!'), Interval(0.5, 1.0, "<b>")]
TIERS = {"words": [Interval(0.25, 1.0, "ab")], "units": UNITS}


def test_transcripts_escape_only_bars_and_whitespace(tmp_path):
    transcripts = {"a b": [("|", "<eps>"), ("\\|", "r\\", "x y")], "c d": [], "e": []}
    write_transcripts(tmp_path / "t", transcripts)
    assert (tmp_path / "t").read_text().startswith("a b\t\\| <eps> | \\\\| r\\ x\\u0020y\n")
    assert read_transcripts(tmp_path / "t") == transcripts


def test_duplicate_transcripts_are_named(save):
    with pytest.raises(InputError, match="line 3: duplicate id a, first seen on line 1"):
        read_transcripts(save("t", "a\tx\nb\tx\na\ty\n"))


def test_ctm(save, tmp_path):
    write_ctm(tmp_path / "c", {"my file": UNITS, ";;x": UNITS})
    assert read_alignments(tmp_path / "c") == {"my file": UNITS, ";;x": UNITS}
    for line in ("a 1 0 1", "a 1 0 -1 x", "a 1 nan 1 x"):
        with pytest.raises(InputError, match="line 2"):
            read_ctm(save("c", f";; comment\n{line}\n"))


def test_textgrids_agree_with_praatio_in_both_forms(tmp_path):
    path = tmp_path / "u.TextGrid"
    write_textgrid(path, TIERS, 2.0)
    grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=True)
    assert [entry.label for entry in grid.getTier("words").entries] == ["", "ab", ""]
    grid.addTier(textgrid.PointTier("tones", [(0.3, "H")], 0, 2), 0)
    for form in ("long_textgrid", "short_textgrid"):
        grid.save(str(path), form, includeBlankSpaces=True)
        assert read_textgrid(path) == TIERS


def test_tiers_are_chosen_and_truncation_is_noticed(tmp_path):
    path = tmp_path / "u.TEXTGRID"
    write_textgrid(path, TIERS, 2.0)
    assert read_alignments(tmp_path) == {"u": UNITS}
    assert read_alignments(path, tier="words") == {"u": TIERS["words"]}
    with pytest.raises(InputError, match=r"no tier is named x.*words, units"):
        read_alignments(path, tier="x")
    path.write_text(path.read_text()[:-100])
    with pytest.raises(InputError, match="truncated"):
        read_alignments(path)


def test_elan(tmp_path):
    write_elan(tmp_path / "u.eaf", TIERS, tmp_path / "u.wav", tmp_path)
    document = pympi.Eaf(str(tmp_path / "u.eaf"))
    assert document.get_annotation_data_for_tier("units") == [(250, 500, '"a!'), (500, 1000, "<b>")]
    assert document.get_linked_files()[0]["RELATIVE_MEDIA_URL"] == "./u.wav"


def test_zerospeech_classes(tmp_path):
    write_classes(tmp_path / "c", {"u": [*UNITS, Interval(1, 2, "sil")], "v": UNITS[1:]})
    expected = "Class 0\nu 0.500 1.000\nv 0.500 1.000\n\nClass 1\nu 0.250 0.500\n\n"
    assert (tmp_path / "c").read_text() == expected


def test_word_lists(save, tmp_path):
    symbols = ["a", "ch", "c", "6"]
    words = read_word_list(save("w", "cha 3\nch a\nc 6\nc 6\t6\nxa\n"), symbols)
    assert words == {("ch", "a"): 4, ("c", "6"): 7, ("x", "a"): 1}
    for text in ('word,count\n"ch a","2"\n', "cha;2.0\n", "ch\ta\t2\n"):
        assert read_word_list(save("w", text), symbols) == {("ch", "a"): 2}
    write_table(tmp_path / "t", ["word", "count", "length"], [("= a", 5, 2)])
    assert read_word_list(tmp_path / "t", symbols) == {("=", "a"): 5}
    with pytest.raises(InputError, match="line 1: a count"):
        read_word_list(save("w", "a\t-2\n"), symbols)
