"""Search."""

from dataclasses import dataclass
from pathlib import Path

from wfst_lm.options.declaration import Options, option
from wfst_lm.options.execution import DEVICE, Device
from wfst_lm.options.speech import TIERS


@dataclass(frozen=True, kw_only=True)
class SpotOptions(Options):
    run: Path | None = option(None, "A run that has learned letters, to search for --words with.")
    words: Path | None = option(
        None, "The words to search for, one a line. Without --run, each needs an example."
    )
    encoder: str | None = option(
        None,
        "Compare the features of a pretrained speech encoder, such as openai/whisper-small, "
        "which finds far more: a Hugging Face name or a folder. By default MFCCs are compared.",
        displaced_by="run",
    )
    top: int = option(100, "How many hits to keep for each word.", low=1)
    jobs: int | None = option(None, "Threads. By default, one a core.", low=1, high=1024)
    device: Device | None = option(None, DEVICE)
    word_tier: str | None = option(None, f"The examples' tier of words: {TIERS}.")
    utterance_tier: str | None = option(None, f"Their tier of transcribed sentences: {TIERS}.")
    translation_tier: str | None = option(None, f"Their tier of translations: {TIERS}.")
