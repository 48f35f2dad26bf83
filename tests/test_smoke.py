"""One short pass through every dependency, which CI repeats with the lowest and the newest."""

from itertools import cycle
from pathlib import Path

import pytest
import soundfile
from typer.testing import CliRunner

import wfst_lm
from tests.formats.sound.test_audio import encoded
from tests.small_networks import save_hearing_whisper, save_multilingual
from tests.small_speech import record
from wfst_lm.acoustic.by_ear.decoder import WhisperSpeller
from wfst_lm.acoustic.frontends.pretrained.networks import Wanted
from wfst_lm.cli.main import app

LATTICES = Path(__file__).parents[1] / "lattices"
QUICK = "--sweeps", 2, "--chains", 1


def command(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WFST_LM_CACHE", str(tmp_path / "cache"))


def test_lattices_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    assert "--acoustic-scale" in command("learn", "--help")
    options = {"processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, protocol="tcp", **options) as cluster:
        where = "--scheduler", cluster.scheduler_address
        command("learn", LATTICES / "test", "-o", "run", *QUICK, *where)
    command("export", "run", "-o", "exported")
    assert "per " in command("score", "run/segmentation.txt", LATTICES / "test.ref")


def test_speech_from_transcripts_and_by_ear():
    encoder, words = save_hearing_whisper(Path("whisper")), record(Path("audio"), 12, seed=0)[1]
    soundfile.write("audio/more.mp3", *soundfile.read("audio/s00.wav"))
    lines = (f"{name}\t{' '.join(x.label for x in own)}\n" for name, own in words.items())
    Path("given.tsv").write_text("".join(lines))
    command("learn", "audio", "--encoder", encoder, "--segmented", "given.tsv", "-o", "run")
    assert "more" in wfst_lm.load("run").segmentation
    assert "audio/" in Path("run/report.html").read_text("utf-8")
    speller = WhisperSpeller(Wanted(encoder))
    assert len(speller.spell([speller.encode(soundfile.read("audio/s00.wav")[0])], "sw")) == 1


def test_compressed_audio_with_no_network():
    words = record(Path("plain"), 6, seed=0)[1]
    Path("audio").mkdir()
    kinds = ("m4a", "ipod", "aac", 16000), ("opus", "ogg", "libopus", 48000)
    for name, (suffix, *form) in zip(words, cycle(kinds)):
        samples = soundfile.read(f"plain/{name}.wav", dtype="float32")[0]
        Path(f"audio/{name}.{suffix}").write_bytes(encoded(*form, samples=samples))
    command("learn", "audio", "--speech-model", "spellings", *QUICK, "-o", "run")
    assert all(map(wfst_lm.load("run").segmentation.get, words))
    assert "audio/" in Path("run/report.html").read_text("utf-8")


def test_speech_through_a_recogniser_and_with_no_network():
    record(Path("audio"), 6, seed=0)
    flags = "--recognizer", save_multilingual(Path("mms")), "--language", "mdw"
    command("learn", "audio", *flags, *QUICK, "-o", "heard")
    assert set(wfst_lm.load("heard").symbols) <= set("εωk")
    assert "hits" in command(
        "spot", "audio", "--examples", "heard/words.ctm", "--encoder", "none", "-o", "found"
    )
