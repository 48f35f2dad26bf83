"""The choice of word model, and the HDP-HLM's own options."""

from dataclasses import dataclass
from typing import Literal

from wfst_lm.options.declaration import Options, option

# The word models that take an option.
PITMAN_YOR = ("nested", "daa")
JOINT = ("nested",)
HLM = ("hdp-hlm",)


@dataclass(frozen=True, kw_only=True)
class WordModelOptions(Options):
    word_model: Literal["nested", "hdp-hlm", "daa"] = option(
        "nested",
        "Speech: the nested Pitman-Yor model, NPB-DAA's HDP-HLM, or the conventional double "
        "articulation analyser.",
    )
    max_words: int = option(
        50, "HDP-HLM: the most words there may be.", low=1, high=1000, word_models=HLM
    )
    letter_duration: float = option(
        0.2,
        "HDP-HLM: the seconds that a unit lasts, a priori.",
        low=0.001,
        high=100,
        word_models=HLM,
    )
