import shutil
import sys
import time

import numpy as np
import pytest
import soundfile

import wfst_lm
from tests.small_networks import (
    TOKENS,
    remove_weights,
    save_hearing_whisper,
    save_multilingual,
    save_network,
)
from tests.small_speech import RATE, record, speak
from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.pretrained import devices
from wfst_lm.acoustic.frontends.pretrained.networks import PretrainedNetwork, Wanted
from wfst_lm.acoustic.frontends.windows import packs_of, windows_of
from wfst_lm.errors import InputError
from wfst_lm.workers import Hardware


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


@pytest.mark.parametrize(
    "family", ["Whisper", "Wav2Vec2", "Hubert", "WavLM", "SEW", "Wav2Vec2Bert", "OmniASR"]
)
def test_each_family_gives_a_frame_for_each_hop(tmp_path, corpus, family):
    encoder = Encoder(save_network(tmp_path / "net", family), hardware=Hardware(2, None))
    long, tiny = encoder.analyse(corpus)
    count = soundfile.info(corpus.recordings[0]).frames // 320
    assert encoder.frame_rate == 50
    assert [layer.shape for layer in long.layers] == [(count, 16)] * 3
    assert len(encoder.positions(count)) == count
    assert np.isfinite(long.layers[2]).all()
    assert len(tiny.layers[0]) == 0


def test_windows_tile_a_recording_and_fit_the_network():
    for length in (0, 1, 100, 101, 181, 1234):
        windows = windows_of(length, 100)
        assert [t for each in windows for t in range(each.first, each.last)] == list(range(length))
        assert all(each.stop - each.start <= 100 for each in windows)


def test_packs_fill_a_window_and_a_new_recording_changes_only_those_near_it():
    generator = np.random.default_rng(0)
    recordings = [(int(generator.integers(5, 25)), generator.bytes(8).hex()) for _ in range(400)]

    def packs(own):
        return [tuple(own[at] for at in pack) for pack in packs_of(*zip(*own, strict=True), 100)]

    before, after = packs(recordings), packs([*recordings[:9], (250, "long"), *recordings[9:]])
    assert [each for pack in before for each in pack] == recordings
    assert all(66 < sum(length for length, _ in pack) <= 100 for pack in before[:-1])
    assert ((250, "long"),) in after and len(set(after) - set(before)) < len(before) / 8


def test_packed_recordings_get_their_own_frames_of_the_window(tmp_path):
    name, samples = save_hearing_whisper(tmp_path / "net"), np.sin(np.arange(400_000) ** 1.3 / 40)
    (tmp_path / "parts").mkdir()
    for at, part in enumerate(np.split(samples / 2, [64_000, 64_000 + 96_000])):
        soundfile.write(tmp_path / f"parts/{at}.wav", part, RATE)
    soundfile.write(tmp_path / "whole.wav", samples / 2, RATE)
    encoder = Encoder(name, [2], packed=True)
    parts, (whole,) = (encoder.analyse(wfst_lm.read(tmp_path / x)) for x in ("parts", "whole.wav"))
    assert [each.offset for each in parts] == [0, 200, 500]
    assert np.array_equal(np.concatenate([each.layers[0] for each in parts]), whole.layers[0])


def test_eight_bits_keep_a_layer_with_huge_channels_and_frames():
    torch = pytest.importorskip("torch")
    if not devices.has_int8("cpu"):
        pytest.skip("this processor computes in floating point")
    from wfst_lm.acoustic.frontends.pretrained.quantisation import Int8Linear

    torch.manual_seed(0)
    linear, inputs = torch.nn.Linear(64, 32).requires_grad_(False), torch.randn(2, 1, 200, 64)
    inputs[..., 3] = 300 + 20 * inputs[..., 3]
    inputs[1, :, 7] *= 100
    errors = Int8Linear(linear, inputs[0])(inputs[1]) - linear(inputs[1])
    varying = linear(inputs[1]) - linear(inputs[0]).mean(1)
    assert (errors.norm(dim=2) / varying.norm(dim=2)).max() < 0.08


def test_an_interrupted_recording_goes_on_from_its_last_window(
    tmp_path, corpus, cache, monkeypatch
):
    name, run, calls = save_network(tmp_path / "net", "Whisper"), PretrainedNetwork.run, []
    corpus, budget = corpus[:1], [2]

    def counted(*arguments):
        if len(calls) == budget[0]:
            raise KeyboardInterrupt
        calls.append(1)
        return run(*arguments)

    monkeypatch.setattr(PretrainedNetwork, "run", counted)
    with pytest.raises(KeyboardInterrupt):
        Encoder(name, [2]).analyse(corpus)
    budget[0] = -1
    frames = np.array(Encoder(name, [2]).analyse(corpus)[0].layers[0])
    assert len(calls) == len(windows_of(len(frames), 100)) > 2
    assert len(list(cache.rglob("*.2"))) == 1
    shutil.rmtree(cache)
    assert np.array_equal(Encoder(name, [2]).analyse(corpus)[0].layers[0], frames)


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


@pytest.mark.parametrize("damage", [b"\1", b"\0", b"\xff"])
def test_damage_inside_a_cached_file_is_noticed(tmp_path, corpus, cache, damage):
    name = save_network(tmp_path / "net", "Whisper")
    first = np.array(Encoder(name).analyse(corpus)[0].layers[2])
    path = max(cache.rglob("*.3"), key=lambda path: path.stat().st_size)
    saved = bytearray(whole := path.read_bytes())
    saved[1000 : 1000 + 4096] = 4096 * damage
    path.write_bytes(saved)
    assert np.array_equal(Encoder(name).analyse(corpus)[0].layers[2], first)
    assert path.read_bytes() == whole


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
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    with pytest.raises(InputError, match="Intel Macs"):
        Encoder("some/name")


@pytest.mark.parametrize("family", ["Whisper", "Wav2Vec2"])
def test_weights_that_the_files_lack_are_refused_if_they_are_used(tmp_path, corpus, family):
    name = save_network(tmp_path / "net", family)
    whole = np.array(Encoder(name, [2]).analyse(corpus)[0].layers[0])
    remove_weights(name, r"^encoder\.layers\.2\.|^decoder|masked_spec")
    assert np.array_equal(Encoder(name, [2]).analyse(corpus)[0].layers[0], whole)
    with pytest.raises(InputError, match=r"would be random: encoder\.layers\.2"):
        Encoder(name, [3]).analyse(corpus)


def test_a_recogniser_with_no_output_layer_is_refused(tmp_path, corpus):
    remove_weights(name := save_network(tmp_path / "net", "CTC"), "lm_head")
    with pytest.raises(InputError, match="would be random: lm_head"):
        wfst_lm.learn(corpus, recognizer=name)


def recognized(corpus, name, **options):
    model = wfst_lm.learn(corpus, recognizer=name, sweeps=1, chains=1, **options)
    return model, [word for each in model.segmentation.values() for word in each]


def test_a_recogniser_that_shortens_its_frames_keeps_the_recordings_time(tmp_path, corpus):
    name = save_network(tmp_path / "net", "CTC", add_adapter=True, num_adapter_layers=2)
    encoder, seconds = Encoder(name, recognizes=True), soundfile.info(corpus[0]).duration
    assert encoder.frame_rate == 12.5
    assert len(encoder.analyse(corpus)[0].layers[0]) == int(12.5 * seconds)


def test_omnilingual_asr_is_a_recogniser_whose_blank_is_not_its_padding(tmp_path, corpus):
    encoder = Encoder(save_network(tmp_path / "net", "OmniASR"), recognizes=True)
    assert (encoder.card.blank, tuple(encoder.card.tokens)) == (0, TOKENS)
    assert encoder.analyse(corpus)[0].layers[0].shape[1] == len(TOKENS)


def test_a_token_named_0_is_not_the_blank(tmp_path, corpus):
    name = save_network(tmp_path / "net", "CTC", tokens=("<pad>", *"012345"))
    logits = Encoder(name, recognizes=True).analyse(corpus)[0].layers[0]
    assert 1 in logits.argmax(axis=1)
    assert "0" in {x for word in recognized(corpus, name)[1] for x in word.symbols}


def test_the_language_chooses_the_adapter_and_the_vocabulary(tmp_path, corpus):
    name, audio = save_multilingual(tmp_path / "net"), tmp_path / "audio"
    with pytest.raises(InputError, match="several languages: give --language"):
        recognized(audio, name)
    assert set(recognized(audio, name, language="eng")[0].symbols) <= set("aeiu")
    _, words = recognized(audio, name, language="mdw", output=tmp_path / "run")
    words += wfst_lm.load(tmp_path / "run").decode(audio)["long"]
    assert set() < {x for word in words for x in word.symbols} <= set("εωk")
    with pytest.raises(InputError, match=r"--language fra: .* has only eng, mdw"):
        recognized(audio, name, language="fra")
    (tmp_path / "net/adapter.mdw.safetensors").write_bytes(b"cut short")
    with pytest.raises(InputError, match=r"adapter of .* is damaged"):
        recognized(audio, name, language="mdw")
    (tmp_path / "net/adapter.mdw.safetensors").unlink()
    with pytest.raises(InputError, match="no adapter"):
        recognized(audio, name, language="mdw")


def test_frames_in_one_precision_are_not_taken_for_another(tmp_path, corpus, monkeypatch):
    name, found = save_network(tmp_path / "net", "Whisper"), []
    for machine, dtype in (("one", "float32"), ("other", "bfloat16"), ("one", "float32")):
        monkeypatch.setattr("platform.node", lambda machine=machine: machine)
        monkeypatch.setattr(devices, "precision", lambda torch, _, x=dtype: getattr(torch, x))
        found.append(np.array(Encoder(name).analyse(corpus)[0].layers[2]))
    assert [np.array_equal(found[0], each) for each in found] == [True, False, True]


def test_threads_take_turns_on_a_device_that_needs_it(tmp_path, corpus, monkeypatch):
    inside, most, forward = [], [], PretrainedNetwork._whisper

    def counted(*arguments):
        inside.append(1)
        time.sleep(0.01)
        most.append(len(inside))
        inside.pop()
        return forward(*arguments)

    monkeypatch.setattr(devices, "_ONE_AT_A_TIME", ("cpu",))
    monkeypatch.setattr(PretrainedNetwork, "_whisper", counted)
    Encoder(save_network(tmp_path / "net", "Whisper"), hardware=Hardware(4, "cpu")).analyse(corpus)
    assert len(most) > 2 and max(most) == 1


def test_a_device_that_is_not_there_is_a_clear_error(tmp_path, corpus, monkeypatch):
    name = save_network(tmp_path / "net", "Whisper")
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    with pytest.raises(InputError, match="--device cuda: PyTorch finds no"):
        wfst_lm.learn(corpus, encoder=name, device="cuda")


@pytest.mark.parametrize("stable", [False, True])
def test_leaving_out_the_upper_layers_changes_no_lower_one(tmp_path, stable):
    name = save_network(tmp_path / "net", "Wav2Vec2", do_stable_layer_norm=stable)
    network, samples = PretrainedNetwork(Wanted(name)), np.sin(np.arange(8000, dtype="f") / 9)
    whole = network.run(samples, [1, 3])[0]
    network.limit_to([1])
    assert len(network._model.encoder.layers) == 2
    assert np.array_equal(network.run(samples, [1])[0], whole)
