"""Aligning the user's transcripts."""

import math
from dataclasses import dataclass
from pathlib import Path

from wfst_lm.options.declaration import Options, option
from wfst_lm.options.execution import DEVICE, Device
from wfst_lm.options.speech import DEFAULT_ENCODER, ORTHOGRAPHY, TIERS


@dataclass(frozen=True, kw_only=True)
class AlignOptions(Options):
    segmented: Path | None = option(None, "Lines of a recording's id, a tab, and what is said.")
    annotations: Path | None = option(
        None, "Transcribed sentences in an ELAN file, a TextGrid, or a folder of them."
    )
    word_tier: str | None = option(None, f"Their tier of words: {TIERS}.", needs="annotations")
    utterance_tier: str | None = option(
        None, f"Their tier of sentences: {TIERS}.", needs="annotations"
    )
    orthography: Path | None = option(None, ORTHOGRAPHY[0].upper() + ORTHOGRAPHY[1:])
    encoder: str | None = option(
        None,
        f"The pretrained encoder: a Hugging Face name or a folder. By default {DEFAULT_ENCODER}.",
    )
    seed: int = option(0, "The same seed gives the same times.", low=0, high=math.inf)
    jobs: int | None = option(None, "Threads. By default, one a core.", low=1, high=1024)
    device: Device | None = option(None, DEVICE)
