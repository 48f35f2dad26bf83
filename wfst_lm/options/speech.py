"""The options for learning from speech."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from wfst_lm.options.declaration import BY_INPUT, option
from wfst_lm.options.features import FeatureOptions

DEFAULT_ENCODER = "openai/whisper-large-v3-turbo"
TIERS = "a name, several with commas between, or a pattern such as 'words@*'"
ALL_SPEECH = "Letters: draft speech in other languages too, such as an interviewer's."
ORTHOGRAPHY = (
    "a table with a row for each letter of several characters, such as `ng`, and for each mark "
    "that is no sound, such as `- silent`."
)


@dataclass(frozen=True, kw_only=True)
class SpeechOptions(FeatureOptions):
    encoder: str | None = option(
        None,
        "Speech: take features from this pretrained encoder, a Hugging Face name or a folder. "
        f"Transcripts and --spelled-like take {DEFAULT_ENCODER} by default.",
        before=None,
        inherited=True,
    )
    encoder_layers: str | None = option(
        None,
        "The encoder's layers: up to three that letters are read from, such as 6,8; or, for "
        "templates, those for units, words and boundaries, such as 7,9,12, or one for all.",
        before=None,
        inherited=True,
    )
    spelled_like: str | None = option(
        None,
        "Speech with no transcripts: spell it by ear, as in one of Whisper's languages, such as "
        "sw; or auto, to choose one.",
        before=None,
    )
    recognizer: str | None = option(
        None,
        "Speech: learn from the lattices of a CTC model (a Hugging Face name or a folder) or of "
        "a model of `phones train`.",
        before=None,
        inherited=True,
    )
    annotations: Path | None = option(
        None,
        "Speech: what you have annotated, as an ELAN file, a TextGrid, a CTM file or a folder.",
        before=None,
    )
    word_tier: str | None = option(
        None, f"The annotations' tier of words: {TIERS}.", needs="annotations", before=None
    )
    utterance_tier: str | None = option(
        None,
        f"The annotations' tier of utterances, with or without text: {TIERS}.",
        needs="annotations",
        before=None,
    )
    translation_tier: str | None = option(
        None,
        f"The annotations' tier of translations: {TIERS}.",
        needs="annotations",
        before=None,
    )
    interviewer_tier: str | None = option(
        None,
        f"The annotations' tier that is all in another language: {TIERS}; or none. By default, "
        "any that is named for an interviewer, a linguist or a researcher.",
        needs="annotations",
        before=None,
    )
    orthography: Path | None = option(None, f"Speech: {ORTHOGRAPHY}", before=None)
    speech_model: str | None = option(
        None,
        "Speech: the acoustic model, which is `letters`, `templates` or `gaussian`. By default it "
        "follows from what is given.",
        before=None,
        inherited=True,
    )
    all_speech: bool = option(False, ALL_SPEECH, before=False)
    flat_language_model: bool = option(
        False,
        "Letters and templates: do without the language model, to see what it adds.",
        before=False,
    )
    unit_model: Literal["hsmm", "dhdphmm"] = option(
        "hsmm",
        "Speech: a unit is one Gaussian with a duration, or a left-to-right HMM.",
        displaced_by="phone_model",
    )
    phone_model: Path | None = option(
        None, "Speech: start from a model of `phones train`, whose phones are then the units."
    )
    max_units: int = option(
        BY_INPUT,
        "Speech: the most units there may be: 64, 96 or 128, by the model and the input.",
        low=1,
        high=1000,
        displaced_by="phone_model",
    )
    freeze_units: bool = option(
        False,
        "Speech: learn the acoustic model first, and keep it fixed while learning words. Letters "
        "are then learned from the transcripts alone.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.speech_model == "gaussian":  # Runs call it by its words, which are spellings.
            object.__setattr__(self, "speech_model", "spellings")
