import sys

import numpy as np
import pytest
import soundfile

import wfst_lm
from tests.small_networks import save_network
from tests.small_speech import RATE, record, speak
from wfst_lm.acoustic.frontends import encoder as module
from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.networks import PretrainedNetwork
from wfst_lm.errors import InputError


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("WFST_LM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def corpus(tmp_path):
    (tmp_path / "audio").mkdir()
    samples = speak(["aiu", "eau"] * 5, np.random.default_rng(0))[0]
    soundfile.write(tmp_path / "audio/long.wav", samples, RATE)
    soundfile.write(tmp_path / "audio/tiny.wav", samples[8000:8100], RATE)
    return wfst_lm.read(tmp_path / "audio")


@pytest.mark.parametrize("family", ["Whisper", "Wav2Vec2", "Hubert", "WavLM"])
def test_each_family_gives_a_frame_for_each_hop(tmp_path, corpus, family):
    encoder = Encoder(save_network(tmp_path / "net", family), threads=2)
    long, tiny = encoder.analyse(corpus)
    count = soundfile.info(corpus.recordings[0]).frames // 320
    assert encoder.frame_rate == 50
    assert [layer.shape for layer in long.layers] == [(count, 16)] * 3
    assert len(encoder.positions(count)) == count
    assert np.isfinite(long.layers[2]).all()
    assert len(tiny.layers[0]) == 0


def test_windows_tile_a_recording_and_fit_the_network():
    for length in (0, 1, 100, 101, 181, 1234):
        windows = module._windows(length, 100)
        assert [t for each in windows for t in range(each.first, each.last)] == list(range(length))
        assert all(each.stop - each.start <= 100 for each in windows)


def test_a_second_run_loads_no_network_unless_the_cache_is_damaged(
    tmp_path, corpus, cache, monkeypatch
):
    name = save_network(tmp_path / "net", "Whisper")
    first = np.array(Encoder(name).analyse(corpus)[0].layers[2])
    with monkeypatch.context() as patch:
        patch.setattr(PretrainedNetwork, "__init__", None)
        assert np.array_equal(Encoder(name).analyse(corpus)[0].layers[2], first)
    for path in cache.rglob("*.3"):
        path.write_bytes(path.read_bytes()[:150])
    assert np.array_equal(Encoder(name).analyse(corpus)[0].layers[2], first)


@pytest.mark.parametrize(
    ("damage", "has_crc"), [(b"\1", True), (b"\0", False), (b"\xff", False), (b"", False)]
)
def test_damage_inside_a_cached_file_is_noticed_and_a_releases_file_is_used(
    tmp_path, corpus, cache, damage, has_crc
):
    name = save_network(tmp_path / "net", "Whisper")
    first = np.array(Encoder(name).analyse(corpus)[0].layers[2])
    path = max(cache.rglob("*.3"), key=lambda path: path.stat().st_size)
    whole = path.read_bytes()
    saved = bytearray(whole if has_crc else whole[:-4])
    saved[1000 : 1000 + 4096 * len(damage)] = 4096 * damage
    path.write_bytes(saved)
    assert np.array_equal(Encoder(name).analyse(corpus)[0].layers[2], first)
    assert path.read_bytes() == (whole if damage else saved)


def test_decoding_repeats_the_encoder_and_refuses_other_weights(tmp_path):
    record(tmp_path / "few", 6, seed=0)
    name, few = save_network(tmp_path / "net", "Whisper"), wfst_lm.read(tmp_path / "few")
    wfst_lm.learn(few, encoder=name, sweeps=2, jobs=1, output=tmp_path / "run")
    model = wfst_lm.load(tmp_path / "run")
    assert all(model.decode(few).values())
    save_network(tmp_path / "net", "Whisper", seed=1)
    with pytest.raises(InputError, match="with the weights"):
        model.decode(few)


def test_a_recogniser_gives_timed_words_in_its_letters(tmp_path):
    record(tmp_path / "few", 3, seed=0)
    name, few = save_network(tmp_path / "net", "CTC"), wfst_lm.read(tmp_path / "few")
    options = {"sweeps": 2, "chains": 1, "jobs": 1, "output": tmp_path / "run"}
    model = wfst_lm.learn(few, recognizer=name, **options)
    for result in (model.segmentation, wfst_lm.load(tmp_path / "run").decode(few)):
        words = [word for each in result.values() for word in each]
        assert {letter for word in words for letter in word.symbols} <= set("aeiu")
        assert words and all(word.times for word in words)
    assert (tmp_path / "run/elan/s00.eaf").exists()


def test_errors_say_what_to_do(tmp_path, monkeypatch):
    name = save_network(tmp_path / "net", "Hubert")
    with pytest.raises(InputError, match=r"last layer of .* is 3"):
        Encoder(name, [1, 2, 4])
    with pytest.raises(InputError, match="takes a CTC model"):
        Encoder(name, recognizes=True)
    with pytest.raises(InputError, match="save_pretrained"):
        Encoder(str(tmp_path))
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"\[encoder\]"):
        Encoder("some/name")
