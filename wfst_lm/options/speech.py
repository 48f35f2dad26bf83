"""The options for learning from speech. Light, so that `--help` can import it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from wfst_lm.options.declaration import option
from wfst_lm.options.features import FeatureOptions

UnitModelName = Literal["hsmm", "dhdphmm"]


@dataclass(frozen=True, kw_only=True)
class SpeechOptions(FeatureOptions):
    unit_model: UnitModelName = option(
        "hsmm", "Speech: a unit is one Gaussian with a duration, or a left-to-right HMM."
    )
    phone_model: Path | None = option(
        None, "Speech: start from a model of `phones train`, whose phones are then the units."
    )
    max_units: int = option(64, "Speech: the most units there may be. Their number is learned.")
    freeze_units: bool = option(
        False, "Speech: learn the acoustic model first, and keep it fixed while learning words."
    )
