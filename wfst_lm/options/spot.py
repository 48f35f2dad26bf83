"""Search."""

from dataclasses import dataclass
from pathlib import Path

from wfst_lm.options.declaration import Options, option
from wfst_lm.options.execution import DEVICE, Device
from wfst_lm.options.speech import DEFAULT_ENCODER, TIERS

NO_ENCODER = "none"


@dataclass(frozen=True, kw_only=True)
class SpotOptions(Options):
    run: Path | None = option(None, "A run that has learned letters, to search for --words with.")
    words: Path | None = option(
        None, "The words to search for, one a line. Without --run, each needs an example."
    )
    word: list[str] | None = option(None, "A word to search for, beside any file. Repeatable.")
    encoder: str | None = option(
        None,
        "The pretrained encoder whose features are compared: a Hugging Face name or a folder, by "
        f"default {DEFAULT_ENCODER}. `{NO_ENCODER}` compares MFCCs, which finds far less.",
        displaced_by="run",
    )
    top: int = option(100, "How many hits to keep for each word.", low=1)
    jobs: int | None = option(None, "Threads. By default, one a core.", low=1, high=1024)
    device: Device | None = option(None, DEVICE)
    word_tier: str | None = option(None, f"The examples' tier of words: {TIERS}.")
    utterance_tier: str | None = option(None, f"Their tier of transcribed sentences: {TIERS}.")
    translation_tier: str | None = option(None, f"Their tier of translations: {TIERS}.")
