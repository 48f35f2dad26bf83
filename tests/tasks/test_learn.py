from pathlib import Path

import pytest

import wfst_lm
from tests.small_text import WORDS, write_text
from wfst_lm.formats.files.table import read_table
from wfst_lm.metrics.transcripts import score_transcripts
from wfst_lm.models.defaults import with_defaults
from wfst_lm.models.nested.family import NestedFamily
from wfst_lm.models.nested.source import LatticeSource
from wfst_lm.models.nested.tuning import DEFAULTS
from wfst_lm.options.learning import Settings
from wfst_lm.runs.run import read_run
from wfst_lm.sampling.chain import wanted_sweeps
from wfst_lm.sampling.plan import Plan
from wfst_lm.sampling.records import TraceRow
from wfst_lm.sampling.spelling import transcripts_of

LATTICES = Path(__file__).parents[2] / "lattices"


@pytest.fixture
def text(tmp_path):
    return write_text(tmp_path)


def scores(segmentation, reference):
    return score_transcripts(transcripts_of(segmentation), wfst_lm.read_transcripts(reference))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"order": 1},
        {"order": 3, "spelling_order": 2},
        {"length_model": "poisson"},
        {"length_model": "bigram"},
        {"classes": 2},
        {"classes": 2, "length_model": "bigram", "max_word_length": 7},
        {"shards": 2},
    ],
    ids=str,
)
def test_every_model_finds_the_toy_words_and_decodes_new_text(text, tmp_path, settings):
    model = wfst_lm.learn(wfst_lm.read(text[0]), sweeps=20, chains=3, **settings)
    assert scores(model.segmentation, text[1])["token_f"] > 0.85
    new_text, new_reference = write_text(tmp_path, lines=30, seed=1)
    assert scores(model.decode(wfst_lm.read(new_text)), new_reference)["token_f"] > 0.85
    classes = {word.word_class for words in model.segmentation.values() for word in words}
    assert classes <= set(range(settings.get("classes", 1)))


def test_the_result_depends_on_the_seed_and_not_on_the_threads():
    corpus = wfst_lm.read(LATTICES / "test")
    one, two, three, other = (
        wfst_lm.learn(corpus, sweeps=4, chains=1, batch_size=8, seed=seed, jobs=jobs).segmentation
        for seed, jobs in [(0, 1), (0, 2), (0, 3), (1, 1)]
    )
    assert one == two == three != other


@pytest.mark.parametrize("kind", DEFAULTS)
@pytest.mark.parametrize("sweeps", [1, 2, 3, 1000])
def test_burn_in_and_annealing_fit_any_number_of_sweeps(kind, sweeps):
    settings = with_defaults(Settings(sweeps=sweeps), DEFAULTS[kind] | {"anneal": 10}, 100)
    plan = Plan(settings, NestedFamily(settings, LatticeSource), {})
    assert settings.anneal <= settings.burn_in < min(plan.kept_sweeps())
    assert max(plan.kept_sweeps()) == sweeps
    assert plan.weights(settings.burn_in + 1).inverse_temperature == 1


@pytest.mark.parametrize(
    "settings",
    [{"order": 4}, {"sweeps": 0}, {"beam": float("nan")}, {"metropolis": True, "batch_size": 5}],
    ids=str,
)
def test_impossible_settings_are_named(text, settings):
    with pytest.raises(wfst_lm.InputError, match=f"--{next(iter(settings))}"):
        wfst_lm.learn(wfst_lm.read(text[0]), **settings)


def test_known_words_are_found_in_text_too_short_to_reveal_them(tmp_path):
    text, reference = write_text(tmp_path, lines=4)
    (tmp_path / "words.txt").write_text("".join(f"{' '.join(word)}\t5\n" for word in WORDS))
    model = wfst_lm.learn(wfst_lm.read(text), known_words=tmp_path / "words.txt", sweeps=6)
    assert scores(model.segmentation, reference)["token_f"] == 1


def test_segmented_utterances_are_held_and_others_are_extra_data(text, tmp_path):
    line = text[0].read_text().splitlines()[0].split()
    (tmp_path / "known.ref").write_text(f"1\t{' | '.join(line)}\nelsewhere\tz z | k i\n")
    model = wfst_lm.learn(wfst_lm.read(text[0]), segmented=tmp_path / "known.ref", sweeps=4)
    assert [word.symbols for word in model.segmentation["1"]] == [(symbol,) for symbol in line]
    assert "z" in model.symbols
    assert "elsewhere" not in model.segmentation


def test_transcribed_utterances_replace_their_lattices():
    reference = LATTICES / "test.ref"
    model = wfst_lm.learn(wfst_lm.read(LATTICES / "test"), transcribed=reference, sweeps=2)
    assert scores(model.segmentation, reference)["per"] == 0


def test_known_boundaries_are_kept(tmp_path):
    (tmp_path / "text.txt").write_text("b a # d u\n" + "b a d u\n" * 50)
    model = wfst_lm.learn(wfst_lm.read(tmp_path / "text.txt", boundary_mark="#"), sweeps=4)
    assert model.segmentation["1"][0].symbols[-1] != "u"
    assert ("b", "a", "d", "u") not in [word.symbols for word in model.segmentation["1"]]
    assert "#" not in model.symbols


def test_a_run_continues_from_an_earlier_one(text, tmp_path):
    wfst_lm.learn(wfst_lm.read(text[0]), output=tmp_path / "first", sweeps=20, chains=3)
    new_text, new_reference = write_text(tmp_path, lines=4, seed=1)
    model = wfst_lm.learn(wfst_lm.read(new_text), continue_from=tmp_path / "first", sweeps=4)
    assert scores(model.segmentation, new_reference)["token_f"] > 0.9


def test_a_development_set_chooses_the_sweep(text, tmp_path):
    (tmp_path / "dev.ref").write_text("".join(text[1].read_text().splitlines(True)[:40]))
    settings = {
        "dev_ref": tmp_path / "dev.ref",
        "sweeps": 8,
        "chains": 1,
        "samples": 1,
        "burn_in": 0,
    }
    model = wfst_lm.learn(wfst_lm.read(text[0]), output=tmp_path / "run", **settings)
    rows = read_table(tmp_path / "run" / "trace.tsv")
    best = max(float(row["dev_score"]) for row in rows)
    assert scores(model.segmentation, tmp_path / "dev.ref")["token_f"] == pytest.approx(best)


def test_a_development_set_never_keeps_a_sweep_from_burn_in():
    settings = with_defaults(Settings(sweeps=6, burn_in=3, samples=2), DEFAULTS["text"], 100)
    scores = [0.9, 0.8, 0.7, 0.3, 0.1, 0.2]
    trace = [TraceRow(sweep, 0, 0, 0, 0, score) for sweep, score in enumerate(scores, 1)]
    assert wanted_sweeps(Plan(settings, NestedFamily(settings, LatticeSource), {}), trace) == {4, 6}


def test_known_words_are_read_in_the_given_encoding(tmp_path):
    (tmp_path / "text.txt").write_text("д а н е т\n" * 5, "utf-8")
    (tmp_path / "words.txt").write_text("д а\t50\nн е т\t50\n", "koi8-r")
    corpus, words = wfst_lm.read(tmp_path / "text.txt"), tmp_path / "words.txt"
    model = wfst_lm.learn(corpus, known_words=words, encoding="koi8-r", sweeps=2, chains=1)
    assert set(model.lexicon) == {("д", "а"), ("н", "е", "т")}


def test_an_option_that_does_nothing_gets_a_note_and_changes_nothing(text, tmp_path):
    corpus, quick = wfst_lm.read(text[0]), {"sweeps": 2, "chains": 1}
    model = wfst_lm.learn(corpus, output=tmp_path / "run", max_units=7, **quick)
    assert read_run(tmp_path / "run").description.notes[0] == "--max-units does nothing on text"
    assert model.segmentation == wfst_lm.learn(corpus, **quick).segmentation


def test_summed_entropy_is_below_that_of_the_best_segmentation(text):
    model = wfst_lm.learn(wfst_lm.read(text[0]), sweeps=10, chains=1)
    entropy = model.entropy(wfst_lm.read_transcripts(text[1]))
    assert 0.5 < entropy.summed < entropy.best < 3


def test_symbols_stay_text_in_a_notebook(tmp_path):
    (tmp_path / "text.txt").write_text("<b> x\n" * 5)
    page = wfst_lm.learn(wfst_lm.read(tmp_path / "text.txt"), sweeps=2)._repr_html_()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
