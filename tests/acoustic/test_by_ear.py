import json
import shutil

import numpy as np
import pytest

from tests.small_networks import save_hearing_whisper
from wfst_lm.acoustic.by_ear import decoder, spelling
from wfst_lm.acoustic.by_ear.spelling import EarWindow, require_spelling, spell_by_ear
from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.pretrained.networks import Wanted
from wfst_lm.errors import InputError
from wfst_lm.notes import collecting_notes

SOUNDS = (
    np.random.default_rng(0).normal(0, [[0.001], [0.03], [0.3]], (3, 16_000)).astype(np.float32)
)
WINDOWS = [EarWindow(str(at), 1.0, lambda at=at: SOUNDS[at % 3]) for at in range(6)]


@pytest.fixture(scope="module")
def name(tmp_path_factory):
    return save_hearing_whisper(tmp_path_factory.mktemp("whisper"))


@pytest.fixture
def encoder(name, tmp_path, monkeypatch):
    monkeypatch.setenv("WFST_LM_CACHE", str(tmp_path))
    return Encoder(name, [1])


def saying(monkeypatch, texts, likeliest=("sw", 0.3)):
    monkeypatch.setattr(spelling._Ear, "texts", lambda _, __, codes: [texts[x] for x in codes])
    monkeypatch.setattr(spelling._Ear, "likeliest_language", lambda *_: likeliest)


def test_a_batch_is_decoded_as_each_window_would_be_from_its_whole_prefix(name):
    torch, speller = pytest.importorskip("torch"), decoder.WhisperSpeller(Wanted(name))
    torch.manual_seed(0)
    for key, weights in speller._decoder.named_parameters():
        if "norm" not in key and "bias" not in key:
            weights.data.normal_(0, 1)
    states = speller.encode(SOUNDS[0])
    states = torch.randn(24, 3, states.shape[1]).to(states.dtype)

    def one_by_one(row):
        opening = ("startoftranscript", "sw", "transcribe", "notimestamps")
        prompt, said = [speller._numbers[f"<|{x}|>"] for x in opening], []
        while len(said) < 36 and not decoder._loops(said or [0]):
            with torch.inference_mode():
                scores = speller._scores([prompt + said], row[None], speller._new_cache())[0]
            if (best := max(speller._spoken.tolist(), key=scores.__getitem__)) == speller._end:
                return speller._tokenizer.decode(said)
            said.append(best)
        return ""

    texts = [each.text for each in speller.spell(states, "sw")]
    assert texts == list(map(one_by_one, states))
    assert len(set(texts)) > 2 and "7" not in "".join(texts)


def transcribing(monkeypatch, confidence):
    said = decoder.Transcription("Ai, ue.", confidence)
    monkeypatch.setattr(decoder.WhisperSpeller, "spell", lambda _, states, __: [said] * len(states))


def test_a_second_run_needs_no_decoder(encoder, monkeypatch):
    transcribing(monkeypatch, 0.5)
    first = spell_by_ear(encoder, WINDOWS, "sw")
    assert first.words == [[("a", "i"), ("u", "e")]] * 6
    monkeypatch.setattr(spelling, "WhisperSpeller", None)
    assert spell_by_ear(encoder, WINDOWS, "sw") == first


def test_an_unknown_language_gets_the_list_of_known_ones(encoder):
    with pytest.raises(InputError, match=r"--spelled-like swahili: .* fi id mi sn sw"):
        require_spelling(encoder, "swahili")


def test_a_whisper_that_knows_only_english_is_refused(name, tmp_path):
    shutil.copytree(name, english := tmp_path / "english")
    config = json.loads((english / "config.json").read_text()) | {"vocab_size": 51_864}
    (english / "config.json").write_text(json.dumps(config))
    with pytest.raises(InputError, match="knows only English"):
        decoder.whisper_tokenizer(Wanted(str(english)))


@pytest.mark.parametrize(("confidence", "is_known"), [(0.6, False), (0.95, True)])
def test_a_language_is_known_only_if_the_decoder_is_sure_of_its_words(
    encoder, monkeypatch, confidence, is_known
):
    transcribing(monkeypatch, confidence)
    monkeypatch.setattr(decoder.WhisperSpeller, "likeliest_language", lambda *_: ("fi", 0.99))
    assert spell_by_ear(encoder, WINDOWS, "fi").is_known == is_known


def test_windows_that_were_skipped_or_invented_are_dropped(encoder, monkeypatch):
    saying(
        monkeypatch,
        {"sw": ["aiu ue", "ia eau", "a", "", "ue aiu", "ia ia eau eau ue"], "mi": [""] * 6},
    )
    with collecting_notes() as notes:
        words = spell_by_ear(encoder, WINDOWS, "sw").words
    assert list(map(bool, words)) == [True, True, False, False, True, False]
    assert "3 of 6 windows" in notes[0]
    with pytest.raises(InputError, match="none of the speech as mi"):
        spell_by_ear(encoder, WINDOWS, "mi")


@pytest.mark.parametrize(("likeliest", "chosen"), [(("sw", 0.3), "sn"), (("fi", 0.9), "fi")])
def test_auto_takes_a_known_language_or_else_the_most_central(
    encoder, monkeypatch, likeliest, chosen
):
    heard = {"sw": "", "mi": "kiu ue", "sn": "aiu ue", "id": "aiu ut", "fi": "apu ue"}
    saying(monkeypatch, {code: [text] * 6 for code, text in heard.items()}, likeliest)
    with collecting_notes() as notes:
        spelled = spell_by_ear(encoder, WINDOWS, "auto")
    assert (spelled.language, spelled.is_known) == (chosen, chosen == "fi")
    assert notes == [f"--spelled-like auto chose {chosen}"]
