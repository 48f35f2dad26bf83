"""The options for learning from speech."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from wfst_lm.options.declaration import option
from wfst_lm.options.features import FeatureOptions
from wfst_lm.options.word_models import JOINT


@dataclass(frozen=True, kw_only=True)
class SpeechOptions(FeatureOptions):
    unit_model: Literal["hsmm", "dhdphmm"] = option(
        "hsmm",
        "Speech: a unit is one Gaussian with a duration, or a left-to-right HMM.",
        media=("speech",),
        displaced_by="phone_model",
        word_models=JOINT,
    )
    phone_model: Path | None = option(
        None,
        "Speech: start from a model of `phones train`, whose phones are then the units.",
        media=("speech",),
        word_models=JOINT,
    )
    max_units: int = option(
        64,
        "Speech: the most units there may be. Their number is learned.",
        low=1,
        high=1000,
        media=("speech",),
        displaced_by="phone_model",
    )
    freeze_units: bool = option(
        False,
        "Speech: learn the acoustic model first, and keep it fixed while learning words.",
        media=("speech",),
        word_models=JOINT,
    )
