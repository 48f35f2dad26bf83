import json
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from distributed import LocalCluster

import wfst_lm
from tests.commands import invoke
from tests.models.speech.letters.conftest import GAP
from tests.small_speech import RATE, sentences, speak
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.programs.elan_writer import write_elan
from wfst_lm.formats.ctm import read_ctm, write_ctm
from wfst_lm.formats.text.transcripts import write_transcripts
from wfst_lm.lattice.words import Interval
from wfst_lm.metrics.drafts import score_drafts
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.chain import Chain
from wfst_lm.tasks.learn import prepare_job, train
from wfst_lm.workers import open_workers

GIVEN = [f"s{number:02}" for number in range(32)]


@pytest.fixture(scope="module")
def texts(truth):
    return {name: [word.label for word in words] for name, words in truth.items()}


@pytest.fixture(scope="module")
def given(texts):
    return {name: " ".join(texts[name]).capitalize() + "." for name in GIVEN}


@pytest.fixture(scope="module")
def corpus(folder, truth):
    return wfst_lm.read(folder / "audio")


@pytest.fixture(scope="module")
def output(folder, encoder, given):
    (folder / "given.tsv").write_text("".join(f"{x}\t{y}\n" for x, y in given.items()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WFST_LM_ENCODER", encoder)
        flags = "--segmented", folder / "given.tsv"
        return invoke("learn", folder / "audio", *flags, "-o", folder / "run")


@pytest.fixture(scope="module")
def model(folder, output):
    return wfst_lm.load(folder / "run")


def words_of(segmentation):
    return {name: ["".join(word.symbols) for word in words] for name, words in segmentation.items()}


def error(segmentation, texts):
    rest = {name: words for name, words in texts.items() if name not in GIVEN}
    return score_drafts(words_of(segmentation), rest)["word_error"]


def job_of(corpus, **settings):
    with open_workers(Execution(jobs=1)) as workers:
        return prepare_job(corpus, Settings(**settings), workers)


def test_it_is_the_default_and_drafts_the_rest_in_the_users_words(folder, model, texts, truth):
    assert json.loads((folder / "run/run.json").read_text())["source"] == "letters"
    assert error(model.segmentation, texts) < 0.15
    assert {name: words_of(model.segmentation)[name] for name in GIVEN} == {
        x: texts[x] for x in GIVEN
    }
    timed = read_ctm(folder / "run/words.ctm")
    for name in GIVEN:
        for found, said in zip(timed[name], truth[name], strict=True):
            assert found.label == said.label
            assert said.begin < (found.begin + found.end) / 2 < said.end


def test_it_says_how_good_it_is(folder, output, model, texts):
    quality = json.loads((folder / "run/quality.json").read_text())
    assert quality == model.quality and quality["sentences"] > 28
    assert quality["word_error"] == pytest.approx(error(model.segmentation, texts), abs=0.2)
    said = f"{quality['word_error']:.0%} of its words are wrong"
    assert said in output and said in (folder / "run/report.html").read_text()
    assert "worth correcting" not in output


def test_transcripts_of_other_sound_give_a_warning(corpus, encoder):
    generator = np.random.default_rng(0)
    random = {
        x: " ".join("".join(generator.choice(list("klmnop"), 3)) for _ in "12") for x in GIVEN
    }
    model = wfst_lm.learn(corpus[:33], encoder=encoder, segmented=random, freeze_units=True)
    assert any("not worth correcting" in text for text in model.notes)


def test_a_misfit_is_named_and_kept_but_nothing_learns_from_it(corpus, encoder, given):
    wrong = given | {"s03": "uau iei aea iui uau"}
    model = wfst_lm.learn(corpus, encoder=encoder, segmented=wrong, freeze_units=True)
    (said,) = [text for text in model.notes if "do not fit" in text]
    assert said.endswith(": s03")
    assert [(x.name, x.confidence) for x in model.segmentation["s03"]] == [
        (x, 0) for x in wrong["s03"].split()
    ]
    assert model._run.language_model().vocabulary_size() == 4


def test_the_cascade_of_its_transducers_gives_the_decoders_words(folder, model, corpus):
    pywrapfst = pytest.importorskip("pywrapfst")
    invoke("export", folder / "run", "-o", folder / "fsts")
    first, second, third = (pywrapfst.Fst.read(str(folder / f"fsts/{x}.fst")) for x in "ALG")
    words, rest = pywrapfst.compose(second.arcsort("olabel"), third).arcsort("ilabel"), corpus[32:]
    decoded = model.decode(rest, combine="best")
    for name, observed in model.observation_fsts(rest).items():
        cascade = pywrapfst.compose(pywrapfst.compose(observed, first), words)
        assert list(wfst_lm.best_path(cascade).output) == [
            "_".join(x.symbols) for x in decoded[name]
        ]


def test_its_lattices_are_written_rescored_and_compared(folder, model, texts):
    requests = "--acoustic-lattices", "slf", "--lattices", "kaldi"
    invoke("decode", folder / "run", folder / "audio", "-o", folder / "decoded", *requests)
    for name in ("lattices", "rescored"):
        lattices = wfst_lm.read(folder / "decoded" / name)
        assert lattices.posteriors and lattices.pack.arcs.are_delimited
        assert error(model.decode(lattices), texts) < 0.15
    references = {name: list(map(tuple, words)) for name, words in texts.items()}
    write_transcripts(folder / "all.ref", references)
    lattices = wfst_lm.read(folder / "decoded/lattices")
    rows = wfst_lm.compare(
        lattices[:32],
        lattices[32:],
        folder / "compared",
        test_ref=folder / "all.ref",
        sweeps=2,
        chains=1,
        jobs=1,
    )
    assert rows["order-2"]["per"] < 0.15


def test_listed_words_and_sentences_with_no_sound_are_counted_and_kept(corpus, model):
    text = {"book": "Aui aui eia.", "foreign": "ox"}
    more = wfst_lm.learn(corpus, continue_from=model, known_words=["Uia", "zoo"], segmented=text)
    assert any(x.endswith("no transcript has: zoo") for x in more.notes)
    again = wfst_lm.learn(corpus[40:], continue_from=more)
    table = again._run.transducers().token_table.values()
    assert {"u_i_a", "a_u_i", "e_i_a", "a_i_u"} <= set(table)
    assert again.quality == model.quality


def test_a_continued_run_judges_its_new_sentences_and_takes_a_new_letter(corpus, model, texts):
    new = {"s40": " ".join(texts["s40"]).replace("u", "ú", 1), "s41": "uau iei aea iui uau"}
    more = wfst_lm.learn(corpus, continue_from=model, segmented=new)
    assert more.quality["sentences"] == model.quality["sentences"] + 1
    assert more.quality["words"] == model.quality["words"] + len(texts["s40"])
    assert "ú" in more.symbols and words_of(more.segmentation)["s40"] == new["s40"].split()
    assert any(text.endswith("learned from them: s41") for text in more.notes)
    assert error(more.segmentation, {x: y for x, y in texts.items() if x not in new}) < 0.15


def test_timed_words_are_held_inside_and_outside_sentences(folder, corpus, model, truth):
    timed = {name: [truth[name][1]._replace(label="eia")] for name in ("s00", "s45")}
    write_ctm(folder / "timed.ctm", timed)
    found = wfst_lm.learn(
        corpus, continue_from=model, annotations=folder / "timed.ctm"
    ).segmentation
    for name, (word,) in timed.items():
        assert [x.name for x in found[name]] == [
            "eia" if at == 1 else x.label for at, x in enumerate(truth[name])
        ]
        assert (found[name][1].times[0][0], found[name][1].times[-1][1]) == pytest.approx(word[:2])


def test_a_rejected_word_does_not_come_back(corpus, model, truth):
    job = job_of(corpus, continue_from=model._run)
    refusal = (Interval(0, 100, "aiu"),)
    pieces = tuple(replace(piece, rejected=refusal) for piece in job.material.pieces)
    with open_workers(Execution(jobs=1)) as workers:
        found = train(
            replace(job, material=replace(job.material, pieces=pieces)), workers
        ).segmentation
    rest = [word for name, words in words_of(found).items() if name not in GIVEN for word in words]
    assert "aiu" not in rest and "ue" in rest


def test_one_long_recording_keeps_its_sentences_and_its_faint_speech(tmp_path, encoder):
    generator, parts, spans, said = np.random.default_rng(1), [], [], []
    for place, words in enumerate(sentences(48, generator)):
        now = sum(map(len, parts)) / RATE
        parts.append(speak(words, generator, lead=0.5, gap=GAP)[0] / (4 if place % 4 > 1 else 1))
        spans.append(Interval(now + 0.3, now + len(parts[-1]) / RATE - 0.3, " ".join(words)))
        said += words
    soundfile.write(tmp_path / "story.wav", np.concatenate(parts), RATE)
    tier = [span for place, span in enumerate(spans) if place % 3]
    write_elan(tmp_path / "story.eaf", {"text": tier}, None, tmp_path)
    model = wfst_lm.learn(
        tmp_path / "story.wav", encoder=encoder, annotations=tmp_path / "story.eaf"
    )
    words = model.segmentation["story"]
    for begin, end, text in tier:
        assert [x.name for x in words if begin <= x.times[0][1] <= end] == text.split()
    assert score_drafts(words_of(model.segmentation), {"story": said})["word_error"] < 0.06


def test_transcripts_without_word_boundaries_teach_the_letters(corpus, encoder, texts):
    lines = {name: "".join(texts[name]) for name in GIVEN}
    model = wfst_lm.learn(corpus, encoder=encoder, transcribed=lines, sweeps=1)
    assert score_drafts(words_of(model.segmentation), texts)["letter_error"] < 0.1
    assert model.quality is None and any("say how good" in text for text in model.notes)


def test_a_resumed_chain_goes_on_exactly(corpus, encoder, given):
    job = job_of(corpus, encoder=encoder, segmented=given, sweeps=2)
    chain = Chain(job.plan, job.material, 0)
    chain.sweep()
    resumed = Chain(job.plan, job.material, 0, chain.checkpoint(), threads=2)
    assert chain.sweep().log_probability == resumed.sweep().log_probability
    ours, theirs = chain.source.state(), resumed.source.state()
    assert all(np.array_equal(ours[name], theirs[name]) for name in ours)


def test_shards_give_the_same_draft(corpus, model):
    whole, sharded = (wfst_lm.learn(corpus, continue_from=model, shards=n) for n in (1, 3))
    assert words_of(sharded.segmentation) == words_of(whole.segmentation)


def test_a_cluster_gives_the_same_draft(corpus, model):
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **options) as cluster:
        remote = wfst_lm.learn(
            corpus, continue_from=model, shards=2, scheduler=cluster.scheduler_address
        )
    assert remote.segmentation == wfst_lm.learn(corpus, continue_from=model, shards=2).segmentation


def test_a_worker_needs_no_cache(tmp_path, corpus, model, monkeypatch):
    monkeypatch.setenv("WFST_LM_CACHE", str(tmp_path / "cache"))
    speech = job_of(corpus[30:34], continue_from=model._run).material
    frames, sent = [piece.frames.read() for piece in speech.pieces], pickle.dumps(speech)
    shutil.rmtree(tmp_path / "cache")
    for piece, wanted in zip(pickle.loads(sent).pieces, frames, strict=True):
        assert np.array_equal(piece.frames.read(), wanted)


def test_one_sentence_and_recordings_with_nothing_in_them(tmp_path, folder, encoder, given):
    shutil.copy(folder / "audio/s00.wav", tmp_path)
    for name, samples in {"mute": np.zeros(RATE), "tiny": np.zeros(50)}.items():
        soundfile.write(tmp_path / f"{name}.wav", samples, RATE)
    model = wfst_lm.learn(
        tmp_path, encoder=encoder, segmented={"s00": given["s00"], "tiny": "aiu ue"}
    )
    assert words_of(model.segmentation)["tiny"] == ["aiu", "ue"] and model.quality is None
    assert any(text.endswith("learned from them: tiny") for text in model.notes)


def test_without_a_letter_to_learn_it_is_refused_before_any_encoding(corpus, tmp_path):
    with pytest.raises(InputError, match="needs transcripts"):
        wfst_lm.learn(corpus, segmented={"s00": "?!"}, encoder=str(tmp_path))


def test_the_same_seed_gives_the_same_draft_whatever_was_encoded_before(
    corpus, encoder, given, model, tmp_path, monkeypatch
):
    monkeypatch.setenv("WFST_LM_CACHE", str(tmp_path))
    model.decode(corpus[3:9])
    again = wfst_lm.learn(corpus, encoder=encoder, segmented=given, jobs=1)
    assert again.segmentation == model.segmentation


def test_options_that_it_cannot_take_need_templates_to_be_named(corpus, encoder, given):
    job = job_of(corpus, encoder=encoder, segmented=given, classes=2, speech_model="templates")
    assert job.description.source == "templates"
