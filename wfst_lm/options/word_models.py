"""The choice of word model, and what goes with each. Light, so that `--help` can import it."""

from dataclasses import dataclass, fields
from typing import Any, Literal

from wfst_lm.errors import InputError
from wfst_lm.options.declaration import option

WordModelName = Literal["nested", "hdp-hlm", "daa"]

_HLM_ONLY = "max_words letter_duration"
_JOINT_ONLY = "unit_model phone_model freeze_units transducer"
_NESTED_ONLY = "order spelling_order length_model classes max_word_length metropolis beam engine"
_FOREIGN = {
    "nested": _HLM_ONLY,
    "hdp-hlm": f"{_JOINT_ONLY} {_NESTED_ONLY} nbest lattices ref",
    "daa": f"{_JOINT_ONLY} {_HLM_ONLY}",
}


@dataclass(frozen=True, kw_only=True)
class WordModelOptions:
    word_model: WordModelName = option(
        "nested",
        "Speech: the nested Pitman-Yor model, NPB-DAA's HDP-HLM, or the conventional double "
        "articulation analyser.",
    )
    max_words: int = option(50, "HDP-HLM: the most words there may be.")
    letter_duration: float = option(0.2, "HDP-HLM: the seconds that a unit lasts, a priori.")


def refuse_foreign_options(word_model: str, options: Any) -> None:
    """Check that a dataclass of options changes none that this word model would ignore."""
    for field in fields(options):
        foreign = field.name in _FOREIGN[word_model].split()
        if foreign and getattr(options, field.name) != field.default:
            flag = field.name.replace("_", "-")
            raise InputError(f"--{flag} does not apply to --word-model {word_model}")
