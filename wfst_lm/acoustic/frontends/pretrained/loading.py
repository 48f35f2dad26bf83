"""Getting a network and its parts from a folder or from Hugging Face."""

import hashlib
import platform
import sys
from pathlib import Path
from typing import Any

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed


def import_libraries(flag: str) -> tuple[Any, Any]:
    try:
        import torch
        import transformers
    except ImportError:
        if (sys.platform, platform.machine()) == ("darwin", "x86_64"):
            raise InputError(
                f"{flag} needs PyTorch 2.6, which does not exist for Intel Macs; use another "
                "computer, or on an Apple chip a Python that is built for it"
            ) from None
        raise InputError(
            f"{flag} needs PyTorch and transformers: install wfst-lm's `encoder` extra, with "
            'pip install ".[encoder]"'
        ) from None
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    return torch, transformers


def load_part(loader: Any, name: str, flag: str, **options: Any) -> Any:
    try:
        return loader.from_pretrained(name, trust_remote_code=False, **options)
    except Exception as error:  # The hub, the network and the files each have their own kinds.
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        advice = (
            "the folder must hold a model as `save_pretrained` writes it"
            if Path(name).is_dir()
            else "there is no such folder, and it could not be fetched from Hugging Face. Check "
            "the name and the network, or download the model elsewhere and give its folder"
        )
        raise InputError(f"{flag} {name}: {advice} ({cause})") from None


def vocabulary_of(transformers: Any, model: Any, name: str, language: str | None) -> dict[str, Any]:
    """A CTC model's part of the card. MMS has a vocabulary and an adapter for each language."""
    tokenizer = load_part(transformers.AutoTokenizer, name, "--recognizer")
    languages = [x for x, own in getattr(tokenizer, "vocab", {}).items() if isinstance(own, dict)]
    if languages and language and language != tokenizer.target_lang:
        if language not in languages:
            raise InputError(f"--language {language}: {name} has only {listed(languages)}")
        tokenizer = load_part(
            transformers.AutoTokenizer, name, "--recognizer", target_lang=language
        )
        try:
            model.load_adapter(language)
        except (OSError, ValueError, AttributeError):
            raise InputError(f"--language {language}: {name} has no adapter for it") from None
    return {
        "tokens": tokenizer.convert_ids_to_tokens(list(range(model.config.vocab_size))),
        "blank": model.config.pad_token_id or 0,
        "language": tokenizer.target_lang if languages[1:] else "",
    }


def normalises(transformers: Any, name: str) -> bool:
    try:
        return bool(transformers.Wav2Vec2FeatureExtractor.from_pretrained(name).do_normalize)
    except OSError:
        return True


def fingerprint(model: Any) -> str:
    digest = hashlib.sha256()
    for weights in model.parameters():
        if weights.ndim > 1:
            digest.update(weights.detach().flatten()[:256].numpy().tobytes())
    return digest.hexdigest()[:16]
