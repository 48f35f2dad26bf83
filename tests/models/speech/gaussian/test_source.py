import numpy as np
import pytest
import soundfile
from rapidfuzz.distance import Levenshtein
from typer.testing import CliRunner

import wfst_lm
from tests.small_speech import RATE, record, sentences, speak
from wfst_lm.acoustic.frontends.mfcc import analyse
from wfst_lm.cli.main import app
from wfst_lm.errors import InputError
from wfst_lm.formats.ctm import read_ctm, write_ctm
from wfst_lm.formats.registry import WRITERS
from wfst_lm.lattice.record import PAUSE
from wfst_lm.metrics.alignments import score_alignments
from wfst_lm.options.decoding import DecodeOptions, DecodeRequests
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.options.reading import InputOptions
from wfst_lm.sampling.chain import Chain
from wfst_lm.sampling.protocols import Sweep
from wfst_lm.search.weights import Weights
from wfst_lm.tasks.decode.command import decode_to_folder
from wfst_lm.tasks.learn import prepare_job
from wfst_lm.workers import open_workers

QUICK = {"sweeps": 4, "chains": 1, "jobs": 1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("speech")


@pytest.fixture(scope="module")
def references(folder):
    return record(folder / "audio", 40, seed=0)


@pytest.fixture(scope="module")
def corpus(folder, references):
    return wfst_lm.read(folder / "audio")


@pytest.fixture(scope="module")
def model(folder, corpus):
    return wfst_lm.learn(corpus, output=folder / "run", **QUICK)


@pytest.fixture(scope="module")
def few(folder):
    record(folder / "few", 6, seed=1)
    return wfst_lm.read(folder / "few")


def new_chain(corpus, **settings):
    with open_workers(Execution(jobs=1)) as workers:
        job = prepare_job(corpus, Settings(sweeps=3, **settings), workers)
    return Chain(job.plan, job.material, 0), job.material


def test_vowels_and_words_are_found(folder, model, references):
    units, words = (read_ctm(folder / "run" / name) for name in ("units.ctm", "words.ctm"))
    assert score_alignments(units, references[0])["nmi"] > 0.7
    assert score_alignments(words, references[1])["nmi"] > 0.6


def test_a_phone_model_gives_the_units_their_names(tmp_path):
    write_ctm(tmp_path / "labels.ctm", record(tmp_path / "audio", 12, seed=3)[0])
    arguments = [tmp_path / "audio", "--labels", tmp_path / "labels.ctm", "-o", tmp_path / "phones"]
    small = ["--max-states", "2", "--max-gaussians", "2", "--sweeps", "4"]
    assert CliRunner().invoke(app, ["phones", "train", *map(str, arguments), *small]).exit_code == 0
    words = record(tmp_path / "rest", 12, seed=4)[1]
    found = wfst_lm.learn(wfst_lm.read(tmp_path / "rest"), phone_model=tmp_path / "phones", **QUICK)
    heard = "".join("".join(token.symbols) for name in words for token in found.segmentation[name])
    said = "".join(word.label for name in words for word in words[name])
    assert Levenshtein.distance(heard, said) < 0.15 * len(said)


def test_a_long_recording_keeps_its_times_and_its_pauses_empty(tmp_path, model):
    generator = np.random.default_rng(5)
    parts = [speak(words, generator) for words in sentences(12, generator)]
    soundfile.write(tmp_path / "long.flac", np.concatenate([part[0] for part in parts]), RATE)
    (words,) = model.decode(wfst_lm.read(tmp_path / "long.flac"), jobs=1).values()
    found = np.array([(word.times[0][0], word.times[-1][1]) for word in words])
    gaps = np.flatnonzero(found[1:, 0] > found[:-1, 1])
    starts = np.cumsum([0, *(len(part[0]) / RATE for part in parts)])
    np.testing.assert_allclose(found[[0, *gaps + 1], 0], starts[:-1] + 0.3, atol=0.06)
    np.testing.assert_allclose(found[[*gaps, -1], 1], starts[1:] - 0.3, atol=0.06)


@pytest.mark.parametrize(
    "settings", [{}, {"freeze_units": True}, {"unit_model": "dhdphmm"}, {"classes": 2}]
)
def test_a_restored_chain_goes_on_exactly_whatever_the_threads(few, settings):
    chain, speech = new_chain(few, **settings)
    chain.sweep()
    twin, before = Chain(chain.plan, speech, 0, chain.checkpoint(), threads=2), chain.source.state()
    assert chain.sweep().log_probability == twin.sweep().log_probability
    np.testing.assert_array_equal(chain.paths.compact().steps, twin.paths.compact().steps)
    after = chain.source.state()
    unchanged = all(np.array_equal(before.get(name), after[name]) for name in after)
    assert unchanged == ("freeze_units" in settings)


def test_the_cost_by_which_chains_are_ranked_does_not_depend_on_the_sharpness(few):
    chain, speech = new_chain(few)
    acoustics, frames, costs = chain.source.acoustics, speech.frames[0], []
    segments = acoustics.model.recognize(acoustics.densities(frames), acoustics.log_entry)
    for acoustics.sharpness in (1.0, 3.0):
        costs.append(acoustics.plain_cost(acoustics.densities(frames), segments))
    assert costs[0] == pytest.approx(costs[1], rel=1e-4)


def test_metropolis_does_nothing_on_speech_and_says_so(few):
    with open_workers(Execution(jobs=1)) as workers:
        description = prepare_job(few, Settings(metropolis=True), workers).description
    assert description.notes[0] == "--metropolis does nothing on audio"
    assert not description.settings.metropolis


def test_the_current_path_survives_any_beam(few):
    chain, _ = new_chain(few)
    chain.sweep()
    steps = chain.paths.of(0)
    steps["symbol"] = np.roll(steps["symbol"], 1)
    sweep = Sweep(2, 2, Weights(1000.0), np.random.default_rng(0))
    lattice = chain.source.lattices(np.arange(1), chain.paths, sweep).lattice(0, ())
    source, target, label, _ = lattice.arcs
    arcs = set(zip(label, lattice.times[source], lattice.times[target], strict=True))
    assert arcs >= set(steps[["symbol", "begin", "end"]].tolist())
    assert PAUSE in label


@pytest.mark.parametrize("name", WRITERS)
def test_regenerated_lattices_are_written_in_every_format(tmp_path, folder, model, name):
    with open_workers(Execution(jobs=1)) as workers:
        decode_to_folder(
            folder / "run",
            [folder / "audio" / "s00.wav"],
            tmp_path / "out",
            DecodeOptions(),
            DecodeRequests(lattices=name),
            InputOptions(),
            workers,
            overwrite=False,
        )
    lattices = wfst_lm.read(tmp_path / "out" / "rescored")
    assert lattices.ids == ("s00",) and set(lattices.symbols) <= set(model.symbols)


def test_bad_recordings_among_good_ones_are_named_and_kept(tmp_path):
    record(tmp_path / "in", 4, seed=2)
    samples = soundfile.read(tmp_path / "in" / "s00.wav")[0]
    bad = {"mute": np.zeros(RATE), "tiny": samples[:99], "loud": np.clip(30 * samples, -1, 1)}
    for name, content in bad.items():
        soundfile.write(tmp_path / "in" / f"{name}.wav", content, RATE)
    found = wfst_lm.learn(wfst_lm.read(tmp_path / "in"), output=tmp_path / "run", **QUICK)
    assert found.segmentation["mute"] == found.segmentation["tiny"] == []
    assert found.segmentation["loud"]
    description = (tmp_path / "run" / "run.json").read_text()
    assert "hold a word: mute, tiny" in description and "their units: loud" in description
    assert "nan" not in (tmp_path / "run" / "trace.tsv").read_text()


def test_silence_alone_is_refused(tmp_path):
    soundfile.write(tmp_path / "mute.wav", np.zeros(5 * RATE), RATE)
    with pytest.raises(InputError, match=r"holds 0\.00 s of speech.*silent or too short.*mute"):
        wfst_lm.learn(wfst_lm.read(tmp_path), **QUICK)


def test_constant_features_give_finite_results(tmp_path):
    np.savetxt(tmp_path / "flat.txt", np.full((300, 4), 0.5))
    wfst_lm.learn(wfst_lm.read(tmp_path, format="features"), output=tmp_path / "run", **QUICK)
    trace = np.genfromtxt(tmp_path / "run" / "trace.tsv", names=True)
    assert np.isfinite(trace["log_probability"]).all()


def test_wide_features_at_their_own_rate_are_learned_from(tmp_path, few, model):
    mixing = np.random.default_rng(0).normal(size=(13, 80))
    for name, path in zip(few.ids, few.recordings, strict=True):
        np.save(tmp_path / f"{name}.npy", analyse(path).layers[0][::2] @ mixing)
    features = wfst_lm.read(tmp_path, format="features", frame_rate=50)
    found = wfst_lm.learn(features, feature_dimensions=8, **QUICK).segmentation
    for name, path in zip(few.ids, few.recordings, strict=True):
        spoken = found[name][0].times[0][0], found[name][-1].times[-1][1]
        assert spoken == pytest.approx((0.3, soundfile.info(path).duration - 0.3), abs=0.15)
    with pytest.raises(InputError, match="learned from audio, not 80-dimensional features"):
        model.decode(features, jobs=1)


def test_a_continued_run_keeps_the_units_and_the_words(folder, model, corpus):
    again = wfst_lm.learn(corpus, continue_from=folder / "run", sweeps=2, jobs=1).segmentation
    before = {word.symbols for words in model.segmentation.values() for word in words}
    assert np.mean([word.symbols in before for words in again.values() for word in words]) > 0.9
