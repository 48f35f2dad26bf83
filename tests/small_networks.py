"""Tiny networks with random weights, which need no download."""

import json
import re

import pytest

_SIZES = {"hidden_size": 16, "num_hidden_layers": 3, "num_attention_heads": 2}
_CONVOLUTIONS = {"conv_dim": (8, 8, 8), "conv_stride": (10, 8, 4), "conv_kernel": (12, 8, 4)}
_POSITIONS = {"num_conv_pos_embeddings": 4, "num_conv_pos_embedding_groups": 2}
TOKENS = ("<pad>", "|", "a", "e", "i", "u")


def save_hearing_whisper(folder):
    """A Whisper whose layers pass the spectrum on, with a tokenizer of single letters."""
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    torch.manual_seed(0)
    specials = ["endoftext", "startoftranscript", "sw", "mi", "sn", "id", "fi", "transcribe"]
    specials = [f"<|{name}|>" for name in (*specials, "notimestamps")]
    vocabulary = {token: at for at, token in enumerate([*"aeiu7Ġ", *specials])}
    config = transformers.WhisperConfig(
        d_model=24,
        encoder_layers=3,
        decoder_layers=1,
        encoder_attention_heads=2,
        decoder_attention_heads=2,
        encoder_ffn_dim=16,
        decoder_ffn_dim=16,
        max_target_positions=40,
        vocab_size=len(vocabulary),
        **dict.fromkeys(["pad_token_id", "bos_token_id", "eos_token_id"], 6),
    )
    model = transformers.WhisperModel(config)
    for convolution in (model.encoder.conv1, model.encoder.conv2):
        convolution.weight.data *= 10
    model.encoder.embed_positions.weight.data *= 0
    model.save_pretrained(folder)
    tokenizer = transformers.WhisperTokenizer(vocab=vocabulary, merges=[])
    tokenizer.add_special_tokens({"additional_special_tokens": specials[1:]})
    tokenizer.save_pretrained(folder)
    return str(folder)


def save_network(folder, family, seed=0, **more):
    """`family` begins the name of a model's class, or is CTC for a recogniser."""
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    torch.manual_seed(seed)
    sizes = _SIZES | _CONVOLUTIONS | _POSITIONS | {"intermediate_size": 16} | more
    if family == "Whisper":
        config = transformers.WhisperConfig(
            d_model=16,
            encoder_layers=3,
            decoder_layers=1,
            encoder_attention_heads=2,
            decoder_attention_heads=2,
            encoder_ffn_dim=16,
            decoder_ffn_dim=16,
            max_source_positions=100,
        )
        model = transformers.WhisperModel(config)
    elif family == "Wav2Vec2Bert":
        sizes = _SIZES | {"intermediate_size": 16, "output_hidden_size": 16}
        model = transformers.Wav2Vec2BertModel(transformers.Wav2Vec2BertConfig(**sizes))
    elif family == "OmniASR":
        config = transformers.OmniASRCTCConfig(audio_config=sizes, vocab_size=len(TOKENS))
        model = transformers.OmniASRForCTC(config)
        _save_tokenizer(folder, TOKENS)
    elif family == "CTC":
        tokens = sizes.pop("tokens", TOKENS)
        config = transformers.Wav2Vec2Config(**sizes, vocab_size=len(tokens), pad_token_id=0)
        model = transformers.Wav2Vec2ForCTC(config)
        model.lm_head.weight.data *= 300  # Sure of itself, as a trained model is.
        _save_tokenizer(folder, tokens)
    else:
        config = getattr(transformers, f"{family}Config")(**sizes)
        model = getattr(transformers, f"{family}Model")(config)
    model.save_pretrained(folder)
    return str(folder)


def _save_tokenizer(folder, tokens):
    folder.mkdir()
    (folder / "vocab.json").write_text(json.dumps({x: i for i, x in enumerate(tokens)}))
    transformers = pytest.importorskip("transformers")
    transformers.Wav2Vec2CTCTokenizer(str(folder / "vocab.json")).save_pretrained(folder)


def save_multilingual(folder):
    """As MMS: an adapter, an output layer and a vocabulary for each language."""
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    saving = pytest.importorskip("safetensors.torch")
    save_network(folder, "CTC", adapter_attn_dim=4, do_stable_layer_norm=True)
    languages = {"eng": TOKENS, "mdw": ("<pad>", "|", "ε", "ω", "k")}
    weights = saving.load_file(folder / "model.safetensors")
    for code, tokens in languages.items():
        own = {x: torch.randn_like(y) for x, y in weights.items() if "adapter" in x}
        own |= {x: y[: len(tokens)].clone() for x, y in weights.items() if "lm_head" in x}
        saving.save_file(own, folder / f"adapter.{code}.safetensors")
    vocabulary = {code: {x: at for at, x in enumerate(own)} for code, own in languages.items()}
    (folder / "vocab.json").write_text(json.dumps(vocabulary))
    marks = dict.fromkeys(["bos_token", "eos_token", "unk_token"])
    tokenizer = transformers.Wav2Vec2CTCTokenizer(folder / "vocab.json", target_lang="eng", **marks)
    tokenizer.save_pretrained(folder)
    return str(folder)


def remove_weights(folder, pattern):
    saving = pytest.importorskip("safetensors.torch")
    weights = saving.load_file(path := f"{folder}/model.safetensors")
    kept = {name: each.clone() for name, each in weights.items() if not re.search(pattern, name)}
    assert len(kept) < len(weights)
    saving.save_file(kept, path, {"format": "pt"})
