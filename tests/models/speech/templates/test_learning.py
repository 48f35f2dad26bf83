"""The template model on the toy language, from MFCCs."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from praatio import textgrid
from rapidfuzz.distance import Levenshtein
from typer.testing import CliRunner

import wfst_lm
from tests.small_speech import RATE, WORDS, record
from wfst_lm.cli.main import app
from wfst_lm.errors import InputError
from wfst_lm.formats.ctm import read_ctm, write_ctm
from wfst_lm.lattice.words import Interval
from wfst_lm.metrics.alignments import score_alignments
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.runs.results import alignments_of
from wfst_lm.sampling.chain import Chain
from wfst_lm.tasks.learn import prepare_job, train
from wfst_lm.workers import open_workers

QUICK = {"sweeps": 3, "jobs": 1}
GIVEN = [f"s{number:02}" for number in range(12)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("templates")


@pytest.fixture(scope="module")
def truth(folder):
    words = record(folder / "audio", 24, seed=0)[1]
    write_ctm(folder / "given.ctm", {name: words[name] for name in GIVEN})
    return words


@pytest.fixture(scope="module")
def corpus(folder, truth):
    return wfst_lm.read(folder / "audio")


@pytest.fixture(scope="module")
def taught(folder, corpus):
    return wfst_lm.learn(corpus, annotations=folder / "given.ctm", output=folder / "run", **QUICK)


@pytest.fixture(scope="module")
def transcripts(folder, truth):
    for name in GIVEN:
        text = " ".join(word.label for word in truth[name]).capitalize() + "."
        write_grid(
            folder / "transcripts" / f"{name}.TextGrid", [(0.1, truth[name][-1].end + 0.2, text)]
        )
    return folder / "transcripts"


def write_grid(path, utterances):
    path.parent.mkdir(exist_ok=True)
    grid = textgrid.Textgrid()
    grid.addTier(textgrid.IntervalTier("speech", utterances, 0, utterances[-1][1]))
    grid.save(str(path), "long_textgrid", includeBlankSpaces=True)


def right_names(found, truth):
    """The share of the other recordings' words whose middle has their name."""
    return np.mean(
        [
            any(
                x.begin < (begin + end) / 2 < x.end and x.label.lower() == label
                for x in found[name]
            )
            for name in truth.keys() - set(GIVEN)
            for begin, end, label in truth[name]
        ]
    )


def test_given_words_are_held_and_name_the_other_tokens(folder, taught, truth):
    found, given = read_ctm(folder / "run/words.ctm"), read_ctm(folder / "given.ctm")
    assert {name: found[name] for name in GIVEN} == given
    assert right_names(found, truth) > 0.7
    assert all(word.confidence == 1 for word in taught.segmentation[GIVEN[0]])


def test_decoding_gives_the_users_names(folder, taught, corpus, truth):
    decoded = wfst_lm.load(folder / "run").decode(corpus)
    assert right_names(alignments_of(decoded)[0], truth) > 0.7


def test_a_continued_run_keeps_old_names_and_spreads_a_new_one(folder, taught, corpus, truth):
    renamed = {
        name: [word._replace(label="new") for word in truth[name] if word.label == "ue"]
        for name in GIVEN
    }
    write_ctm(folder / "renamed.ctm", {name: rows for name, rows in renamed.items() if rows})
    given = {"annotations": folder / "renamed.ctm", "continue_from": folder / "run"}
    found = alignments_of(wfst_lm.learn(corpus, jobs=1, **given).segmentation)[0]
    wanted = {
        name: [word._replace(label="new") if word.label == "ue" else word for word in words]
        for name, words in truth.items()
    }
    assert right_names(found, wanted) > 0.7


def test_two_words_that_are_given_one_name_keep_their_tokens(folder, taught, corpus, truth):
    """The file is what a page saves when `ue` is respelled as `ia`."""
    saved = json.loads((folder / "run/annotations.json").read_text())
    edited = json.loads(json.dumps(saved["recordings"]).replace('"ue"', '"ia"'))
    work = {"stamp": "1", "saves": 1, "respelled": {"ue": "ia"}, "recordings": edited}
    (folder / "merged.json").write_text(json.dumps(saved | {"work": work}))
    given = {"annotations": folder / "merged.json", "continue_from": taught}
    model = wfst_lm.learn(corpus, jobs=1, **given)
    second = {name: [x for x in words if x.label == "ue"] for name, words in truth.items()}
    wanted = {name: [x._replace(label="ia") for x in words] for name, words in second.items()}
    before = right_names(alignments_of(taught.segmentation)[0], second)
    assert right_names(alignments_of(model.segmentation)[0], wanted) >= before > 0.5
    assert "ue" not in {word.name for words in model.segmentation.values() for word in words}


def test_a_rejected_stretch_does_not_get_the_name_back(folder, corpus, truth):
    with open_workers(Execution(jobs=1)) as workers:
        job = prepare_job(corpus, Settings(annotations=folder / "given.ctm", sweeps=3), workers)
        refusals = tuple(Interval(0, 100, word) for word in WORDS)
        pieces = tuple(replace(piece, rejected=refusals) for piece in job.material.pieces)
        run = train(replace(job, material=replace(job.material, pieces=pieces)), workers)
    assert right_names(alignments_of(run.segmentation)[0], truth) == 0


def test_without_pytorch_transcripts_are_aligned_and_name_the_units(
    folder, corpus, truth, transcripts, monkeypatch
):
    monkeypatch.setitem(sys.modules, "transformers", None)
    (folder / "known.txt").write_text("\n".join(WORDS))
    given = {"annotations": transcripts, "utterance_tier": "speech"}
    result = wfst_lm.learn(corpus, known_words=folder / "known.txt", **given, **QUICK).segmentation
    aligned = {name: alignments_of(result)[0][name] for name in GIVEN}
    assert score_alignments(aligned, {name: truth[name] for name in GIVEN})["token_f"] > 0.8
    spelled = ["".join(x for word in result[name] for x in word.symbols) for name in truth]
    said = ["".join(word.label for word in words) for words in truth.values()]
    assert Levenshtein.normalized_distance("".join(spelled), "".join(said)) < 0.1


def test_phones_train_takes_transcripts_and_the_model_is_a_recogniser(folder, corpus, transcripts):
    arguments = ["phones", "train", folder / "audio", "--annotations", transcripts, "--sweeps", 6]
    arguments += ["--utterance-tier", "speech", "-o", folder / "phones.npz"]
    assert CliRunner().invoke(app, list(map(str, arguments))).exit_code == 0
    model = wfst_lm.learn(corpus, recognizer=str(folder / "phones.npz"), chains=1, **QUICK)
    words = [word for each in model.segmentation.values() for word in each]
    assert {letter for word in words for letter in word.symbols} == set("aeiu")


def test_no_word_crosses_the_edge_of_an_utterance(folder, corpus, truth):
    first, last = truth["s00"][0], truth["s00"][-1]
    edge = round((first.begin + first.end) / 2 / 0.02) * 0.02
    spans = [Interval(0.1, edge, "?"), Interval(edge, last.end + 0.1, "?")]
    write_grid(folder / "turns/s00.TextGrid", spans)
    given = {"annotations": folder / "turns", "utterance_tier": "speech"}
    found = alignments_of(wfst_lm.learn(corpus, sweeps=1, jobs=1, **given).segmentation)[0]
    assert any(word.end == pytest.approx(edge) for word in found["s00"])


def test_known_words_need_units_with_names(folder, corpus):
    (folder / "list.txt").write_text("aiu\n")
    with pytest.raises(InputError, match="have no names"):
        wfst_lm.learn(corpus, annotations=folder / "given.ctm", known_words=folder / "list.txt")


def test_a_resumed_chain_goes_on_as_it_would_have(folder, corpus):
    with open_workers(Execution(jobs=1)) as workers:
        job = prepare_job(corpus, Settings(annotations=folder / "given.ctm", sweeps=3), workers)
    chain = Chain(job.plan, job.material, 0)
    chain.sweep()
    resumed = Chain(job.plan, job.material, 0, chain.checkpoint(), threads=2)
    assert chain.sweep().log_probability == pytest.approx(resumed.sweep().log_probability)
    assert np.array_equal(chain.paths.compact().steps, resumed.paths.compact().steps)


def test_a_composes_with_l_and_g(folder, corpus, truth, transcripts):
    pywrapfst = pytest.importorskip("pywrapfst")
    given = {"annotations": transcripts, "utterance_tier": "speech"}
    model = wfst_lm.learn(corpus, speech_model="templates", **given, **QUICK)
    model.export(folder / "fsts")
    first, second, third = (pywrapfst.Fst.read(str(folder / f"fsts/{x}.fst")) for x in "ALG")
    words = pywrapfst.compose(second.arcsort("olabel"), third).arcsort("ilabel")
    found, said = [], []
    for name, observed in model.observation_fsts(corpus[len(GIVEN) :]).items():
        cascade = pywrapfst.compose(pywrapfst.compose(observed, first), words)
        found += [x.replace("_", "") for x in wfst_lm.best_path(cascade).output]
        said += [word.label for word in truth[name]]
    assert Levenshtein.distance(found, said) < 0.3 * len(said), (found, said)


def test_a_silent_recording_and_a_wholly_annotated_corpus(tmp_path):
    write_ctm(tmp_path / "all.ctm", record(tmp_path / "audio", 4, seed=2)[1])
    soundfile.write(tmp_path / "audio/silent.wav", np.zeros(RATE), RATE)
    corpus = wfst_lm.read(tmp_path / "audio")
    model = wfst_lm.learn(corpus, annotations=tmp_path / "all.ctm", **QUICK)
    assert model.segmentation["silent"] == model.decode(corpus)["silent"] == []
    assert {word.name for word in model.segmentation["s00"]} <= set(WORDS)


def test_shards_find_the_words_too(folder, corpus, truth):
    model = wfst_lm.learn(corpus, annotations=folder / "given.ctm", shards=2, **QUICK)
    assert right_names(alignments_of(model.segmentation)[0], truth) > 0.7
