import numpy as np
import pytest
import soundfile

from wfst_lm import read
from wfst_lm.annotations.labels import read_alignments
from wfst_lm.errors import InputError
from wfst_lm.formats.files.table import read_table
from wfst_lm.options.reading import InputOptions
from wfst_lm.options.spot import SpotOptions
from wfst_lm.report.page import write_report
from wfst_lm.tasks.spot import index, indexing
from wfst_lm.tasks.spot.command import spot_to_folder
from wfst_lm.tasks.spot.search import spot
from wfst_lm.tasks.spot.warping import best_matches

RATE = 16_000
PITCHES = {"up": (300, 900, 2000), "down": (2000, 900, 300), "dip": (1400, 500, 1400)}
SAID = {"a": ["up", "down", "dip", "up"], "b": ["dip", "up", "down", "down"]}


def every_match(similarity, row, frame):
    """The sums of all paths that end in this cell, each with its first frame."""
    here = similarity[row, frame]
    if frame < 0:
        return []
    if row == 0:
        return [(here, frame)]
    steps = [(1, 1, here), (1, 2, (similarity[row, frame - 1] + here) / 2)]
    steps += [(2, 1, similarity[row - 1, frame] + here)] * (row > 1)
    found = [(similarity[0, frame] + here, frame)] * (row == 1)
    for up, back, gain in steps:
        found += [(x + gain, first) for x, first in every_match(similarity, row - up, frame - back)]
    return found


@pytest.mark.parametrize("rows", [1, 2, 3, 6])
def test_warping_finds_the_best_of_all_paths(rows):
    similarity = np.random.default_rng(rows).uniform(-1, 1, (rows, 14)).astype(np.float32)
    for frame, (score, first) in enumerate(zip(*best_matches(similarity), strict=True)):
        if paths := every_match(similarity, rows - 1, frame):
            assert (score * rows, first) == pytest.approx(max(paths), abs=1e-5)
        else:
            assert score < -1


def test_matches_cross_blocks_but_not_recordings(monkeypatch):
    frames = np.random.default_rng(0).normal(size=(100, 20))
    word = frames[10:20]
    frames[60:70] = word
    monkeypatch.setattr(index, "_BLOCK_FRAMES", 64)
    searched = index.Index.of([frames, word[:5], word[5:]], None, 50)
    examples = [index.Stretch(0, 0.2, 0.4)]
    (best, score), (_, second), *_ = searched.search(examples, searched.mask(examples))
    assert (*best, score) == pytest.approx((0, 1.2, 1.4, 1))
    assert second < 0.9


def test_a_word_is_found_if_it_is_like_any_example_and_first_if_like_all():
    one, other, noise = np.random.default_rng(0).normal(size=(3, 10, 50))
    searched = index.Index.of([one, other, noise, other, one + other], None, 50)
    examples = [index.Stretch(0, 0, 0.2), index.Stretch(1, 0, 0.2)]
    hits = dict(searched.search(examples, searched.mask(examples)))
    assert {hit.recording for hit, score in hits.items() if score > 0.6} == {3, 4}


@pytest.fixture
def audio(tmp_path, monkeypatch):
    """Words of three tones, one a second, each slower than the last."""
    monkeypatch.setenv("WFST_LM_CACHE", str(tmp_path / "cache"))
    rng = np.random.default_rng(0)
    (tmp_path / "audio").mkdir()
    for name, words in SAID.items():
        samples = rng.normal(0, 0.002, 5 * RATE)
        for place, word in enumerate(words):
            pitch = np.repeat(PITCHES[word], int((0.12 + 0.015 * place) * RATE))
            tone = 0.3 * np.sin(2 * np.pi * np.cumsum(pitch) / RATE)
            samples[(place + 1) * RATE - RATE // 2 :][: len(tone)] += tone
        soundfile.write(tmp_path / "audio" / f"{name}.wav", samples, RATE)
    (tmp_path / "examples.ctm").write_text("a 1 0.3 0.7 up\na 1 1.5 0.4 down\n")
    return tmp_path / "audio"


def places(hits, word):
    return {(hit.id, round(hit.start - 0.5, 1)) for hit in hits if hit.word == word}


def test_hits_are_written_and_a_rejected_one_does_not_come_back(audio, tmp_path):
    folder, options = tmp_path / "out", SpotOptions(top=2, encoder="none")
    examples = tmp_path / "examples.ctm"
    hits, *_ = spot_to_folder([audio], examples, folder, options, InputOptions(), overwrite=False)
    assert places(hits, "up") == {("a", 3), ("b", 1)}
    assert places(hits, "down") == {("b", 2), ("b", 3)}
    rows = read_table(folder / "hits.tsv")
    assert list(rows[0]) == ["word", "id", "start", "end", "score"]
    assert float(rows[0]["score"]) >= float(rows[1]["score"])
    tier = read_alignments(folder / "elan", tier="wfst-lm hits")
    assert [row.label for row in tier["a"]] == ["up +", "down +", "up"]
    assert "Words searched for" in write_report(folder).read_text("utf-8")

    grid = folder / "textgrids/b.TextGrid"
    grid.write_text(grid.read_text().replace('"up"', '""', 1))
    again = spot(read(audio), folder / "textgrids", options).hits
    assert ("b", 1) not in places(again, "up") and ("a", 3) in places(again, "up")


def test_examples_need_a_word(audio, tmp_path):
    (tmp_path / "none.ctm").write_text("a 1 0 1 sil\n")
    with pytest.raises(InputError, match=r"none\.ctm: no word is marked or transcribed"):
        spot(read(audio), tmp_path / "none.ctm", SpotOptions(encoder="none"))


def test_the_index_is_kept_until_a_recording_changes(audio, tmp_path, monkeypatch):
    def search():
        return spot(read(audio), tmp_path / "examples.ctm", SpotOptions(top=2, encoder="none")).hits

    first = search()
    with monkeypatch.context() as patch:
        patch.delattr(indexing, "extract_features")
        assert search() == first
    (kept,) = (tmp_path / "cache").rglob("*.npz")
    kept.write_bytes(kept.read_bytes()[:-50])
    assert search() == first
    soundfile.write(audio / "b.wav", soundfile.read(audio / "b.wav")[0][RATE:], RATE)
    assert places(search(), "up") == {("a", 3), ("b", 0)}
