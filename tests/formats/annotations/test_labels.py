from collections import Counter

import pympi
import pytest
from praatio import textgrid

from wfst_lm import read_transcripts
from wfst_lm.annotations.labels import read_alignments
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.programs.elan_writer import write_elan
from wfst_lm.formats.annotations.programs.textgrid import read_textgrid, write_textgrid
from wfst_lm.formats.annotations.zerospeech import write_classes
from wfst_lm.formats.ctm import read_ctm, write_ctm
from wfst_lm.formats.files.table import write_table
from wfst_lm.formats.text.transcripts import write_transcripts
from wfst_lm.formats.text.word_list import read_word_list as read_listed
from wfst_lm.formats.text.word_list import split_word
from wfst_lm.lattice.words import Interval
from wfst_lm.options.reading import TextOptions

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
        tones, *others = read_textgrid(path).tiers
        assert {tier.name: tier.labelled for tier in others} == TIERS
        assert tones.points and tones.labelled == [Interval(0.3, 0.3, "H")]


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


def test_elan_is_read_wherever_a_textgrid_is(tmp_path):
    write_elan(tmp_path / "u.eaf", TIERS, None, tmp_path)
    assert read_alignments(tmp_path) == {"u": UNITS}
    assert read_alignments(tmp_path / "u.eaf", tier="words") == {"u": TIERS["words"]}


def test_every_name_for_silence_is_silence(save):
    lines = "".join(f"u 1 {n} 1 {x}\n" for n, x in enumerate(["SIL", "sp", "h#", "<p:>", "s"]))
    assert [row.label for row in read_alignments(save("c", lines))["u"]] == ["sil"] * 4 + ["s"]


def test_channels_are_kept_apart(save):
    read = read_ctm(save("c", "c B 0 1 o\nc A 0 1 k\nd 2 0 1 a\n"))
    assert read == {"c": [(0, 1, "k")], "c-B": [(0, 1, "o")], "d": [(0, 1, "a")]}


def test_the_first_of_nists_alternatives_is_read(save):
    rows = ["0 1 k", "* * <ALT_BEGIN>", "1 1 a", "* * <ALT>", "1 1 o", "* * <ALT_END>"]
    rows += ["* * <ALT_BEGIN>", "* * @", "* * <ALT>", "2 1 uh", "* * <ALT_END>", "3 1 t"]
    lines = [f"c A {row}\n" for row in rows]
    assert [row.label for row in read_ctm(save("c", "".join(lines)))["c"]] == ["k", "a", "t"]
    with pytest.raises(InputError, match="no <ALT_END>"):
        read_ctm(save("c", "".join(lines[:5])))


def test_only_a_tier_that_is_used_needs_a_name_of_its_own(save):
    tiers = "".join(f'"IntervalTier" "{x}" 0 1 1 0 1 "k"\n' for x in ("phones", "notes", "notes"))
    path = save("u.TextGrid", f'"ooTextFile" "TextGrid" 0 1 <exists> 3\n{tiers}')
    assert read_alignments(path) == {"u": [(0, 1, "k")]}
    with pytest.raises(InputError, match="two tiers are named notes"):
        read_alignments(path, tier="notes")


def test_praats_other_forms(save):
    text = (
        '"Praat chronological TextGrid text file"\n0 1 ! Time domain.\n2 ! Number of tiers.\n'
        '"TextTier" "tone" 0 1\n"IntervalTier" "phones" 0 1\n'
        '! phones:\n2 0 0.5\n"ʃ"\n1 0.4\n"H*"\n2 0.5 1\n"a""! 1"'
    )
    read = read_alignments(save("u.TextGrid", text.encode("utf-16")))
    assert read == {"u": [(0, 0.5, "ʃ"), (0.5, 1, 'a"! 1')]}
    with pytest.raises(InputError, match=r"binary TextGrid.*Save as text file"):
        read_alignments(save("u.TextGrid", b"ooBinaryFile\x08TextGrid\0\0\0"))


def test_zerospeech_classes(tmp_path):
    write_classes(tmp_path / "c", {"u": [*UNITS, Interval(1, 2, "sil")], "v": UNITS[1:]})
    expected = "Class 0\nu 0.500 1.000\nv 0.500 1.000\n\nClass 1\nu 0.250 0.500\n\n"
    assert (tmp_path / "c").read_text() == expected


def read_word_list(path, symbols):
    counts = Counter()
    for word in read_listed(path, TextOptions(), symbols):
        counts[split_word(word.written, frozenset(symbols))] += word.uses
    return counts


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
