import dataclasses
from urllib.parse import unquote, urlparse

import pympi
import pytest
from praatio import textgrid

from tests.small_annotations import elan, interview, save_elan, save_textgrid, silent_corpus
from wfst_lm.annotations.documents import write_documents
from wfst_lm.annotations.reading import read_annotations
from wfst_lm.annotations.record import Annotation, Annotations, HeldWord
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.programs.elan_writer import write_elan
from wfst_lm.formats.sound.audio import excerpt
from wfst_lm.lattice.words import Interval

FOUND = [Interval(n, n + 1, f"u{n}") for n in range(2, 8)]


@pytest.fixture
def corpus(tmp_path):
    return silent_corpus(tmp_path / "my sounds", "story")


@pytest.fixture
def write(tmp_path, corpus):
    def write_round(name, annotations=None):
        folder, found = tmp_path / name, {"story": {"words": FOUND, "units": FOUND}}
        audio = {"story": str(corpus.recordings[0])}
        write_documents(folder, found, audio, {}, folder, annotations or Annotations(), str.isalpha)
        return folder / "elan/story.eaf", folder / "textgrids/story.TextGrid"

    return write_round


def retype(path, tier, changes):
    """Change words as a user would: `changes` maps a label to a new row, or to None."""
    if path.suffix == ".eaf":
        document = pympi.Eaf(str(path))
        for begin, end, label in document.get_annotation_data_for_tier(tier):
            if label in changes:
                document.remove_annotation(tier, (begin + end) // 2)
                if row := changes[label]:
                    document.add_annotation(tier, int(1000 * row[0]), int(1000 * row[1]), row[2])
        save_elan(document, path)
    else:
        grid = textgrid.openTextgrid(str(path), includeEmptyIntervals=False)
        rows = [changes.get(row.label, row) for row in grid.getTier(tier).entries]
        grid.replaceTier(tier, grid.getTier(tier).new(entries=list(filter(None, rows))))
        grid.save(str(path), "short_textgrid", includeBlankSpaces=True)


@pytest.mark.parametrize("program", [0, 1], ids=["ELAN", "Praat"])
def test_only_what_was_changed_or_confirmed_is_held_round_after_round(write, corpus, program):
    path = write("first")[program]
    assert not read_annotations(path, corpus).recordings["story"].words
    changes = {"u2": (2, 3, "kala"), "u3": (3, 4, "u3+"), "u4": None, "u5": (5.25, 6, "u5")}
    retype(path, "words", changes)
    first = read_annotations(path, corpus)
    held = (HeldWord(2, 3, "kala"), HeldWord(3, 4, "u3", False), HeldWord(5.25, 6, "u5", False))
    assert first.recordings["story"].words == held
    assert first.recordings["story"].rejected == ((4, 5, "u4"),)

    path = write("second", first)[program]
    retype(path, "words", {"u3 +": None, "u7": (7, 8, "mi")})
    second = read_annotations(path, corpus).recordings["story"]
    assert second.words == (held[0], held[2], HeldWord(7, 8, "mi"))
    assert second.rejected == ((3, 4, "u3"), (4, 5, "u4"))


def test_the_users_elan_tiers_stay_as_they_were(tmp_path, write, corpus):
    document = interview()
    document.add_tier("words")
    document.add_annotation("words", 500, 900, "ka\u0301la")
    source = save_elan(document, tmp_path / "story.eaf")
    before, given = source.read_bytes(), read_annotations(source, corpus)
    for name in ("first", "second"):
        path, grid = write(name, given)
        ours, theirs = pympi.Eaf(str(path)), pympi.Eaf(str(source))
        assert {tier: ours.tiers[tier] for tier in theirs.tiers} == theirs.tiers
        assert theirs.timeslots.items() <= ours.timeslots.items()
        added = [tier for tier in ours.tiers if tier not in theirs.tiers]
        assert added == ["wfst-lm words", "wfst-lm units", "wfst-lm original", "wfst-lm memory"]
        (link,) = ours.get_linked_files()
        assert (path.parent / link["RELATIVE_MEDIA_URL"]).samefile(corpus.recordings[0])
        assert corpus.recordings[0].samefile(unquote(urlparse(link["MEDIA_URL"]).path))
        (row,) = textgrid.openTextgrid(str(grid), False).getTier("tx@B").entries
        assert tuple(row) == (1.8, 3, "so tu")
        again = read_annotations(path, corpus)
        assert again.recordings["story"].words == given.recordings["story"].words
        assert again.recordings["story"].utterances == given.recordings["story"].utterances
        given = again
    assert source.read_bytes() == before


def test_the_users_praat_tiers_stay_as_they_were(tmp_path, write, corpus):
    tiers = {"words": [(0.123456789, 0.9, 'ka"la\u0301')], "tone": [(0.5, "H*")]}
    source = save_textgrid(tiers, tmp_path / "story.TextGrid")
    path, grid = write("first", read_annotations(source, corpus))
    theirs, ours = (textgrid.openTextgrid(str(each), True) for each in (source, grid))
    assert ours.tiers[:2] == theirs.tiers
    assert pympi.Eaf(str(path)).get_annotation_data_for_tier("words") == [(123, 900, 'ka"la\u0301')]


def test_our_tiers_follow_the_clock_of_a_file_with_an_offset(tmp_path, write, corpus):
    source = save_elan(elan({"words": [(0, 400, "mi")]}, time_origin=1500), tmp_path / "story.eaf")
    path, _ = write("first", read_annotations(source, corpus))
    rows = pympi.Eaf(str(path)).get_annotation_data_for_tier("wfst-lm words")
    assert sorted(rows)[:2] == [(0, 400, "mi"), (500, 1500, "u2")]


def test_a_word_from_before_a_files_offset_is_not_withdrawn_by_it(tmp_path, write, corpus):
    (tmp_path / "early.ctm").write_text("story 1 0.5 0.5 kala\n")
    source = save_elan(elan({"words": [(0, 400, "mi")]}, time_origin=1500), tmp_path / "story.eaf")
    given = read_annotations(source, corpus, read_annotations(tmp_path / "early.ctm", corpus))
    again = read_annotations(write("first", given)[0], corpus, given)
    assert [word.name for word in again.recordings["story"].words] == ["kala", "mi"]


def test_a_changed_memory_is_refused_by_name(write, corpus):
    _, grid = write("first")
    grid.write_text(grid.read_text().replace('"eJ', '"kala eJ'))
    with pytest.raises(InputError, match=r"story\.TextGrid: the tier wfst-lm memory was changed"):
        read_annotations(grid, corpus)


def test_a_tier_hung_on_ours_outlives_it(write, corpus):
    path, _ = write("first")
    document = pympi.Eaf(str(path))
    document.add_linguistic_type("one", "Symbolic_Association", timealignable=False)
    document.add_tier("my notes", "one", "words")
    document.add_ref_annotation("my notes", "words", 2500, "ask again")
    path, _ = write("second", read_annotations(save_elan(document, path), corpus))
    kept = pympi.Eaf(str(path)).get_annotation_data_for_tier("my notes")
    assert kept == [(2000, 3000, "ask again")]


def test_a_file_of_the_first_release_is_compared_with_its_units(tmp_path, corpus):
    words = [Interval(2, 4, "u2_u3"), Interval(4, 6, "kala")]
    write_elan(tmp_path / "story.eaf", {"words": words, "units": FOUND}, None, tmp_path)
    held = read_annotations(tmp_path / "story.eaf", corpus).recordings["story"]
    assert held.words == (HeldWord(4, 6, "kala"),)


def test_an_excerpt_is_linked_as_its_whole_file_with_an_offset(tmp_path, corpus):
    (whole,) = corpus.recordings
    part = dataclasses.replace(corpus, recordings=(excerpt(whole, 1.5, 9.5),))
    given = Annotations({"story": Annotation(words=(HeldWord(1, 2, "mi"),))})
    for name in ("first", "second"):
        folder, audio = tmp_path / name, {"story": str(part.recordings[0])}
        write_documents(folder, {"story": {"words": FOUND}}, audio, {}, folder, given, str.isalpha)
        (link,) = pympi.Eaf(str(folder / "elan/story.eaf")).get_linked_files()
        assert (link["MEDIA_URL"], link["TIME_ORIGIN"]) == (f"file://{whole}", "1500")
        given = read_annotations(folder / "elan", part)
        assert given.recordings["story"].words == (HeldWord(1, 2, "mi"),)
