"""Options of the `phones` commands."""

import math
from dataclasses import dataclass
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.options.declaration import Options, option
from wfst_lm.options.reading import TextOptions

ACOUSTIC_SCALE = 0.3
"""Neighbouring frames are far from independent, so their evidence is discounted."""


@dataclass(frozen=True, kw_only=True)
class RecordingOptions(TextOptions):
    """The input options that apply to speech."""

    format: str | None = option(None, "audio or features. By default it is told from the content.")
    utt2spk: Path | None = option(None, "Lines of `id speaker`, to normalise each speaker apart.")
    skip_bad: bool = option(False, "Skip and name unreadable recordings.")
    frame_rate: float | None = option(None, "Frames a second of feature matrices (100).")


@dataclass(frozen=True, kw_only=True)
class TrainingOptions(Options):
    sweeps: int = option(
        45, "Sweeps of each phone's sampler. The last third make the model.", low=1
    )
    seed: int = option(0, "The same seed gives the same model.", low=0, high=math.inf)


@dataclass(frozen=True, kw_only=True)
class RecognitionOptions(Options):
    acoustic_scale: float = option(
        ACOUSTIC_SCALE, "The weight of the acoustic scores against the phone bigram."
    )
    insertion_bonus: float = option(0.0, "Nats added for each phone; more gives more phones.")
    beam: float = option(8.0, "Lattices keep the paths within this many scaled nats of the best.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.acoustic_scale < math.inf:
            raise InputError(f"--acoustic-scale must be positive, not {self.acoustic_scale}")
        if not math.isfinite(self.insertion_bonus):
            raise InputError(f"--insertion-bonus must be finite, not {self.insertion_bonus}")
        if not self.beam >= 0:
            raise InputError(f"--beam must not be negative, got {self.beam}")
