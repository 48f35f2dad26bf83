"""Both analysers as users meet them: learning, resuming, decoding and exporting."""

import itertools
import json

import numpy as np
import pytest
from typer.testing import CliRunner

import wfst_lm
from wfst_lm.cli.main import app
from wfst_lm.errors import InputError
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.models.npb_daa.letters import restore_letters
from wfst_lm.models.npb_daa.messages import search
from wfst_lm.models.npb_daa.words import Language
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.runs.run import read_run
from wfst_lm.sampling.chain import Chain
from wfst_lm.tasks.learn import prepare_job
from wfst_lm.workers import open_workers

WORDS = ((0, 1, 2), (3, 1), (0, 3, 2))
SENTENCES = 2 * list(itertools.product(WORDS, repeat=2))
COMMON = {"raw_features": True, "max_units": 6}
SETTINGS = {
    "hdp-hlm": COMMON | {"word_model": "hdp-hlm", "max_words": 5, "letter_duration": 0.05},
    "daa": COMMON | {"word_model": "daa"},
}


def make_corpus(seed):
    """Each letter lasts six frames. The last recording is too short to hold a word."""
    generator = np.random.default_rng(seed)
    means = [5.0 * np.repeat(first + second, 6) for first, second in SENTENCES] + [np.zeros(2)]
    recordings = tuple(generator.normal(each, 0.3)[:, None] for each in means)
    ids = tuple(f"s{number:02}" for number in range(len(means)))
    return SpeechCorpus(ids=ids, kind="features", recordings=recordings, speakers=("a",) * len(ids))


def write_corpus(corpus, folder):
    folder.mkdir()
    for name, matrix in zip(corpus.ids, corpus.recordings, strict=True):
        np.save(folder / f"{name}.npy", matrix)
    return folder


def invoke(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for name, settings in SETTINGS.items():
        wfst_lm.learn(make_corpus(0), output=folder / name, sweeps=16, chains=8, jobs=1, **settings)
    return folder


def assert_hears_the_letters(segmentation):
    *spoken, too_short = segmentation.values()
    assert too_short == []
    pairs = set()
    for words, (first, second) in zip(spoken, SENTENCES, strict=True):
        truth = np.repeat(first + second, 6)
        span = words[0].times[0][0], words[-1].times[-1][1]
        assert span == pytest.approx((0, len(truth) / 100))
        for word in words:
            for symbol, (begin, end) in zip(word.symbols, word.times, strict=True):
                pairs |= {(symbol, true) for true in truth[round(100 * begin) : round(100 * end)]}
    assert len(pairs) == len(dict(pairs)), "a unit covers two letters"


@pytest.mark.parametrize("name", SETTINGS)
def test_a_saved_run_has_the_letters_and_finds_them_in_new_speech(runs, name):
    model = wfst_lm.load(runs / name)
    assert_hears_the_letters(model.segmentation)
    for combine in ("mbr", "best", "rover"):
        assert_hears_the_letters(model.decode(make_corpus(1), combine=combine, jobs=1))


def test_the_answer_is_spelled_by_the_most_probable_trial(runs):
    run = read_run(runs / "hdp-hlm")
    kept = [[each.log_probability for each in run.samples if each.chain == at] for at in range(8)]
    assert run.samples[0].chain == np.mean(kept, axis=1).argmax()
    spellings = Language.from_state(run.samples[0].words).spellings
    for word in itertools.chain.from_iterable(run.segmentation.values()):
        assert word.symbols == tuple(run.symbols[letter] for letter in spellings[word.word_class])


@pytest.mark.parametrize("name", SETTINGS)
def test_resuming_is_exact_whatever_the_threads(name):
    corpus, settings = make_corpus(0), Settings(**SETTINGS[name])
    with open_workers(Execution(jobs=1)) as workers:
        job = prepare_job(corpus, settings, workers)
    plan, material = job.plan, job.material
    chain = Chain(plan, material, 0)
    chain.sweep()
    resumed = Chain(plan, material, 0, chain.checkpoint(), threads=2)
    for _ in range(3):
        assert chain.sweep().log_probability == resumed.sweep().log_probability
    assert np.array_equal(chain.paths.compact().steps, resumed.paths.compact().steps)


@pytest.mark.parametrize("name", SETTINGS)
def test_the_commands_decode_report_and_export(runs, name, tmp_path):
    features = write_corpus(make_corpus(1), tmp_path / "features")
    invoke("decode", runs / name, features, "-o", tmp_path / "out")
    invoke("export", runs / name, "-o", tmp_path / "fsts")
    assert (tmp_path / "out/report.html").stat().st_size > 0
    assert (json.loads((tmp_path / "out/run.json").read_text())["entropy"] is None) == (
        name != "daa"
    )
    assert {"A.fst", "L.fst", "G.fst"} <= {path.name for path in (tmp_path / "fsts").iterdir()}


def test_the_exported_transducers_give_the_samplers_total(runs):
    pywrapfst = pytest.importorskip("pywrapfst")
    model, run, corpus = wfst_lm.load(runs / "hdp-hlm"), read_run(runs / "hdp-hlm"), make_corpus(1)
    fst = model.observation_fsts(corpus, arc_type="log64")["s00"]
    for part in (model.acoustic_fst, model.lexicon_fst, model.grammar_fst):
        fst = pywrapfst.compose(fst, part(arc_type="log64").arcsort())
    cost = float(pywrapfst.shortestdistance(fst, reverse=True, delta=1e-9)[fst.start()])
    acoustics, network = (
        restore_letters(run.samples[0].source),
        Language.from_state(run.samples[0].words).network(),
    )
    densities = acoustics.densities(corpus.recordings[0])
    found = search(network, acoustics.model.timing, densities, *np.array([[0], [len(densities)]]))
    assert found.totals[0] == pytest.approx(-cost, abs=1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {"word_model": "hdp-hlm", "order": 3},
        {"word_model": "hdp-hlm", "engine": "openfst"},
        {"word_model": "daa", "unit_model": "dhdphmm"},
        {"word_model": "nested", "max_words": 7},
    ],
)
def test_a_setting_that_would_be_ignored_is_refused(settings):
    with pytest.raises(
        InputError, match=f"does not apply to --word-model {settings['word_model']}"
    ):
        wfst_lm.learn(make_corpus(0), **settings)


def test_what_the_hlm_cannot_do_is_explained(runs, tmp_path):
    (tmp_path / "text.txt").write_text("u1 u2 u3\nu2 u1\n")
    model, text = wfst_lm.load(runs / "hdp-hlm"), wfst_lm.read(tmp_path / "text.txt")
    for attempt, message in (
        (lambda: wfst_lm.learn(text, word_model="hdp-hlm"), "takes audio or features"),
        (lambda: model.decode(text), "decodes audio or features"),
        (lambda: model.decode(make_corpus(1), beam=5), "--beam does not apply"),
        (lambda: model.entropy({"1": [("u1",)]}), "needs the nested model"),
        (lambda: model.grammar_fst("phi"), "never backs off"),
    ):
        with pytest.raises(InputError, match=message):
            attempt()
