import numpy as np
import pytest
import soundfile
from rapidfuzz.distance import Levenshtein
from typer.testing import CliRunner

from examples.toy_speech import write_set
from wfst_lm import read
from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.cli.main import app
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.programs.textgrid import write_textgrid
from wfst_lm.formats.ctm import read_ctm, write_ctm
from wfst_lm.lattice.oracle import oracle_path
from wfst_lm.lattice.search import symbols_of
from wfst_lm.lattice.words import Interval

SMALL = ["--max-states", "3", "--max-gaussians", "3", "--sweeps", "6"]


def phones(*arguments):
    result = CliRunner().invoke(app, ["phones", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def train(toy, labels, output, *flags):
    if isinstance(labels, dict):
        write_ctm(output.with_suffix(".ctm"), labels)
        labels = output.with_suffix(".ctm")
    return phones("train", toy / "labelled", "--labels", labels, "-o", output, *SMALL, *flags)


def spoken(intervals):
    return [interval.label for interval in intervals if interval.label != "sil"]


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    folder, generator = tmp_path_factory.mktemp("toy"), np.random.default_rng(0)
    write_set(folder / "labelled", 12, generator)
    write_set(folder / "rest", 6, generator)
    train(folder, folder / "labelled.ctm", folder / "model", "--jobs", "1")
    return folder


@pytest.fixture
def labels(toy):
    return read_ctm(toy / "labelled.ctm")


def test_segments_are_classified_whatever_their_labels(toy, tmp_path):
    truth = read_ctm(toy / "rest.ctm")
    hidden = {name: [row._replace(label="?") for row in rows] for name, rows in truth.items()}
    write_ctm(tmp_path / "in", hidden)
    phones(
        "classify",
        toy / "model",
        toy / "rest",
        "--segments",
        tmp_path / "in",
        "-o",
        tmp_path / "out",
    )
    assert read_ctm(tmp_path / "out") == truth


def test_recognition_writes_phones_and_lattices_that_hold_them(toy, tmp_path):
    phones("recognize", toy / "model", toy / "rest", "-o", tmp_path)
    truth, found = read_ctm(toy / "rest.ctm"), read_ctm(tmp_path / "units.ctm")
    edits = sum(Levenshtein.distance(spoken(found[name]), spoken(truth[name])) for name in truth)
    assert edits < 0.15 * sum(len(spoken(rows)) for rows in truth.values())
    corpus = read(tmp_path / "lattices")
    assert corpus.ids == tuple(truth)
    for index, name in enumerate(corpus.ids):
        lattice, best = corpus[index], spoken(found[name])
        assert list(symbols_of(lattice, oracle_path(lattice, best))) == best
        assert lattice.times.max() == pytest.approx(truth[name][-1].end, abs=0.011)


def test_overwriting_is_asked_for_and_leaves_no_old_lattices(toy, tmp_path):
    phones("recognize", toy / "model", toy / "rest/rest00.wav", "-o", tmp_path)
    again = ["recognize", toy / "model", toy / "rest/rest01.wav", "-o", tmp_path]
    with pytest.raises(InputError, match="--overwrite"):
        phones(*again)
    phones(*again, "--overwrite")
    assert read(tmp_path / "lattices").ids == ("rest01",)


def test_textgrids_and_more_threads_give_the_same_model(toy, labels, tmp_path):
    for name, rows in labels.items():
        tiers = {"words": [Interval(0, 1, "x")], "phones": rows}
        write_textgrid(tmp_path / f"grids/{name}.TextGrid", tiers, rows[-1].end)
    train(toy, tmp_path / "grids", tmp_path / "model", "--jobs", "3")
    assert (tmp_path / "model").read_bytes() == (toy / "model").read_bytes()


def test_silence_that_is_left_out_is_learned_from_the_gaps(toy, labels, tmp_path):
    result = train(toy, {name: rows[1:-1] for name, rows in labels.items()}, tmp_path / "model")
    assert "quiet, unlabelled gaps" in result.stderr
    assert PhoneHmms.load(tmp_path / "model").example_counts[0] == 2 * len(labels)


def test_rare_phones_and_unmatched_ids_are_named(toy, labels, tmp_path):
    labels["labelled00"][1] = labels["labelled00"][1]._replace(label="ʘ")
    labels["lost"] = labels.pop("labelled05")
    notes = train(toy, labels, tmp_path / "model").stderr
    assert "Too few examples to model well: ʘ (1)" in notes
    assert "have no labels: labelled05" in notes
    assert "have no recording: lost" in notes


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"labelled03": [Interval(1, 9, "a")]}, r"model.ctm: the label a .* outside labelled03"),
        ({"other": [Interval(0, 1, "a")]}, "no label belongs to any recording"),
        ({"labelled03": [Interval(0, 1, "sil")]}, "nothing but silence"),
    ],
)
def test_bad_labels_are_refused(toy, bad, message, tmp_path):
    with pytest.raises(InputError, match=message):
        train(toy, bad, tmp_path / "model")
    assert not (tmp_path / "model").exists()


def test_a_model_refuses_other_features(toy, tmp_path):
    np.save(tmp_path / "x.npy", np.random.default_rng(0).normal(size=(50, 13)))
    with pytest.raises(InputError, match=r"model: .* from audio, not 13-dimensional features"):
        phones("recognize", toy / "model", tmp_path / "x.npy", "-o", tmp_path / "out")


def test_silent_and_very_short_recordings_are_named(toy, tmp_path):
    soundfile.write(tmp_path / "quiet.wav", np.zeros(8000), 16_000)
    soundfile.write(tmp_path / "click.wav", np.full(50, 0.1), 16_000)
    inputs = [tmp_path / "quiet.wav", tmp_path / "click.wav"]
    notes = phones("recognize", toy / "model", *inputs, "-o", tmp_path / "out").stderr
    assert "Too short for any phone, so left out: click" in notes
    assert "quiet" in notes
    assert list(read_ctm(tmp_path / "out/units.ctm")) == ["quiet"]
