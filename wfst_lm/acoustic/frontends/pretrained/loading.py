"""Loading a network and its parts through transformers, and the default encoder."""

import hashlib
import os
import platform
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from wfst_lm.acoustic.frontends.pretrained.hub import (
    CONFIG,
    TOKENIZER,
    adapter_of,
    first_line,
    holds,
    model_folder,
)
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.options.speech import DEFAULT_ENCODER

_EXTRACTORS = {
    "wav2vec2-bert": "SeamlessM4TFeatureExtractor",
    "omniasr_audio": "OmniASRFeatureExtractor",
}


def default_encoder() -> str:
    return os.environ.get("WFST_LM_ENCODER") or DEFAULT_ENCODER


def has_pytorch() -> bool:
    """Whether the `encoder` extra is installed. Importing it would take seconds."""
    return bool(find_spec("torch") and find_spec("transformers"))


def import_libraries(flag: str) -> tuple[Any, Any]:
    try:
        import torch
        import transformers
    except ImportError:
        if (sys.platform, platform.machine()) == ("darwin", "x86_64"):
            raise InputError(
                f"{flag} needs PyTorch 2.9, which does not exist for Intel Macs; use another "
                "computer, or on an Apple chip a Python that is built for it"
            ) from None
        raise InputError(
            f"{flag} needs PyTorch and transformers: install wfst-lm's `encoder` extra, with "
            'pip install ".[encoder]"'
        ) from None
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    return torch, transformers


def load_part(loader: Any, folder: Path, called: str, **options: Any) -> Any:
    """One part of the model in a folder. `called` is the flag and the name, for an error."""
    try:
        return loader.from_pretrained(str(folder), trust_remote_code=False, **options)
    except Exception as error:  # Each kind of file has its own kinds.
        advice = "it must be a whole model, as `save_pretrained` writes it"
        raise InputError(f"{called}: {advice} ({first_line(error)})") from None


def load_tokenizer(transformers: Any, name: str, flag: str, **options: Any) -> Any:
    folder = model_folder(name, flag, CONFIG, TOKENIZER)
    return load_part(transformers.AutoTokenizer, folder, f"{flag} {name}", **options)


def ctc_tokenizer(transformers: Any, name: str, language: str | None) -> tuple[Any, str, str]:
    """A CTC model's tokenizer, its language if it has several, and any adapter that this needs."""
    tokenizer = load_tokenizer(transformers, name, "--recognizer")
    languages = [x for x, own in getattr(tokenizer, "vocab", {}).items() if isinstance(own, dict)]
    if not languages[1:]:
        return tokenizer, "", ""
    if not language or language == tokenizer.target_lang:
        return tokenizer, tokenizer.target_lang, ""
    if language not in languages:
        raise InputError(f"--language {language}: {name} has only {listed(languages)}")
    tokenizer = load_tokenizer(transformers, name, "--recognizer", target_lang=language)
    return tokenizer, language, language


def load_adapter(model: Any, name: str, language: str) -> None:
    """Give an MMS model the adapter and the output layer of one of its languages."""
    called = f"--language {language}"
    folder = model_folder(name, f"{called}: the adapter of", CONFIG, adapter_of(language))
    if not holds(folder, adapter_of(language)):
        raise InputError(f"{called}: {name} has no adapter for it")
    model.config._name_or_path = str(folder)
    try:
        model.load_adapter(language)
    except Exception as error:  # Each kind of file has its own kinds.
        raise InputError(
            f"{called}: the adapter of {name} is damaged: {first_line(error)}"
        ) from None


def feature_extractor(transformers: Any, folder: Path, called: str, config: Any) -> Any:
    """The model's own, or the usual one of its kind if it was saved without."""
    if holds(folder, ["preprocessor_config.json"]):
        return load_part(transformers.AutoFeatureExtractor, folder, called)
    return getattr(transformers, _EXTRACTORS.get(config.model_type, "Wav2Vec2FeatureExtractor"))()


def fingerprint(model: Any) -> str:
    digest = hashlib.sha256()
    for weights in model.parameters():
        if weights.ndim > 1:
            digest.update(weights.detach().flatten()[:256].float().numpy().tobytes())
    return digest.hexdigest()[:16]
