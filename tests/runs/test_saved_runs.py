"""Runs saved by released versions. These folders are never regenerated."""

import dataclasses
import json
import shutil
from pathlib import Path

import pytest
import soundfile
from typer.testing import CliRunner

import wfst_lm
from wfst_lm.acoustic.frontends.pretrained import devices
from wfst_lm.cli.main import app
from wfst_lm.formats.files.arrays import arrays_under, type_of
from wfst_lm.formats.files.table import read_table
from wfst_lm.formats.text.transcripts import format_words
from wfst_lm.options.declaration import UNDECLARED, declaration_of, option
from wfst_lm.options.learning import Settings
from wfst_lm.runs import description
from wfst_lm.sampling.spelling import transcripts_of

SAVED = Path(__file__).parents[1] / "saved_runs"
RUNS = sorted(path.parent for path in SAVED.glob("format-*/*/run.json"))
every_run = pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parent.name}/{run.name}")


def expected(run):
    return json.loads((run / "expected.json").read_text())


def as_released(given, folder):
    """The very samples that the releases heard. Vorbis decoders differ in the last bit, which a
    random network in bfloat16 can turn into another letter."""
    if given.name != "audio":
        return given
    (folder := folder / "audio").mkdir()
    for path in given.iterdir():
        soundfile.write(
            folder / f"{path.stem}.wav", *soundfile.read(path, dtype="float32"), "FLOAT"
        )
    return folder


def test_every_kind_is_kept():
    assert {json.loads((run / "run.json").read_text())["kind"] for run in RUNS} == {
        "text",
        "lattices",
        "ctc",
        "audio",
        "features",
    }


def test_every_option_newer_than_the_first_release_says_what_older_runs_had():
    first = json.loads((SAVED / "format-1/text/run.json").read_text())["settings"]
    newer = [field for field in dataclasses.fields(Settings) if field.name not in first]
    assert [field.name for field in newer if declaration_of(field).before is UNDECLARED] == []


def test_an_old_run_does_not_take_a_new_options_default(monkeypatch):
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Later(Settings):
        novelty: int = option(5, "Added after the run was saved.", before=0)

    monkeypatch.setattr(description, "Settings", Later)
    assert description.read_description(SAVED / "format-1/text")[0].settings.novelty == 0


@every_run
def test_its_words_and_its_model_are_as_they_were(run):
    model = wfst_lm.load(run)
    saved = wfst_lm.read_transcripts(run / "segmentation.txt")
    assert transcripts_of(model.segmentation) == saved
    confidences = [word.confidence for words in model.segmentation.values() for word in words]
    rows = read_table(run / "words.tsv")
    assert confidences == pytest.approx([float(row["confidence"]) for row in rows], abs=1e-3)
    if bits := expected(run)["entropy"]:
        assert model.entropy(saved) == pytest.approx(bits)


@every_run
def test_every_state_names_its_type(run):
    loaded = wfst_lm.load(run)._run
    expected_source = {
        "audio-hsmm": "spellings",
        "features-dhdphmm": "spellings",
        "features-daa": "daa",
        "features-hdp-hlm": "hdp-hlm",
        "audio-recognizer": "recognizer",
        "audio-letters": "letters",
        "ctc": "lattices",
    }.get(run.name) or run.name.replace("audio", "templates").partition("-")[0]
    for sample in loaded.samples:
        assert type_of(sample.source) == loaded.description.source == expected_source
        assert type_of(sample.words) == ("hdp-hlm" if "hlm" in run.name else "nested")
        if expected_source == "spellings":
            assert type_of(arrays_under(sample.source, "model.")) == run.name.partition("-")[2]


@every_run
def test_it_decodes_exports_and_reports(run, tmp_path, monkeypatch):
    monkeypatch.chdir(SAVED)  # A run names its recogniser, and these do so from here.
    monkeypatch.setenv("WFST_LM_CACHE", str(tmp_path / "cache"))
    if wfst_lm.load(run)._run.description.settings.encoder:
        pytest.importorskip("transformers")
        monkeypatch.setattr(devices, "precision", lambda torch, _: torch.bfloat16)  # As they were.
    corpus = wfst_lm.read(as_released(SAVED / "inputs" / expected(run)["input"], tmp_path))
    model = wfst_lm.load(run)
    assert list(model.decode(corpus)) == list(corpus.ids)
    decoded = json.loads((run.parent / "decoded.json").read_text())[run.name]
    # Decoding votes among drawn paths, and a seed's draws need not repeat across releases.
    votes = (transcripts_of(model.decode(corpus, seed=seed)) for seed in range(3))
    assert decoded in ({name: format_words(x) for name, x in found.items()} for found in votes)
    copy = shutil.copytree(run, tmp_path / "run")
    for command in (["export", str(copy), "-o", str(tmp_path / "fsts")], ["report", str(copy)]):
        assert CliRunner().invoke(app, command, catch_exceptions=False).exit_code == 0
    assert (tmp_path / "fsts" / "G.fst").exists()
    assert (copy / "report.html").exists()
