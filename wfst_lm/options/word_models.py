"""The choice of word model, and the options that each one takes."""

from dataclasses import dataclass
from typing import Literal

from wfst_lm.errors import InputError
from wfst_lm.options.declaration import Options, flag_of, option

_PITMAN_YOR = frozenset(
    {
        *("order", "spelling_order", "length_model", "classes", "max_word_length", "metropolis"),
        *("beam", "engine", "arpa", "grammar", "lexicon", "nbest", "lattices", "word_lattices"),
        *("acoustic_lattices", "ref"),
    }
)
_JOINT = frozenset(
    {
        *("speech_model", "encoder", "recognizer", "annotations", "flat_language_model"),
        *("unit_model", "phone_model", "freeze_units", "spelled_like", "transducer", "all_speech"),
    }
)
_TAKEN = {
    "nested": _PITMAN_YOR | _JOINT,
    "daa": _PITMAN_YOR,
    "hdp-hlm": frozenset({"max_words", "letter_duration"}),
}
"""Of learning and of decoding. A word model refuses those that only others take."""


@dataclass(frozen=True, kw_only=True)
class WordModelOptions(Options):
    word_model: Literal["nested", "hdp-hlm", "daa"] = option(
        "nested",
        "Speech: the nested Pitman-Yor model, NPB-DAA's HDP-HLM, or the conventional double "
        "articulation analyser.",
    )
    max_words: int = option(50, "HDP-HLM: the most words there may be.", low=1, high=1000)
    letter_duration: float = option(
        0.2, "HDP-HLM: the seconds that a unit lasts, a priori.", low=0.001, high=100
    )


def require_taken(options: Options, word_model: str) -> None:
    foreign = frozenset().union(*_TAKEN.values()) - _TAKEN[word_model]
    for name in options.changed():
        if name in foreign:
            raise InputError(f"{flag_of(name)} does not apply to --word-model {word_model}")
