"""The acoustic models that are learned with the nested model, and which one a run gets."""

from dataclasses import replace
from typing import Any

from wfst_lm.acoustic.by_ear.spelling import AUTO
from wfst_lm.acoustic.frontends.pretrained.loading import has_pytorch
from wfst_lm.errors import InputError
from wfst_lm.formats.sound.audio import audio_duration
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.models.source import SourceModel
from wfst_lm.models.speech.gaussian.pieces import cut_speech
from wfst_lm.models.speech.gaussian.repetition import opening, repeats
from wfst_lm.models.speech.gaussian.spellings import Spellings
from wfst_lm.models.speech.letters.model import Letters
from wfst_lm.models.speech.recognizer import Recognizer
from wfst_lm.models.speech.templates.model import Templates
from wfst_lm.models.supervision import Supervision
from wfst_lm.notes import collecting_notes, note
from wfst_lm.options.declaration import flag_of
from wfst_lm.options.learning import Settings
from wfst_lm.workers import Workers

SpeechModel = type[SourceModel[SpeechCorpus, Any]]

SPEECH_MODELS: dict[SpeechModel, str] = {
    Recognizer: "the recogniser",
    Letters: "the letters model",
    Templates: "templates",
    Spellings: "the Gaussian model",
}
"""With what a note calls each."""
_SECONDS_TO_TELL = 20.0
"""In less speech than this, not even careful words repeat."""


def choose_speech_model(
    corpus: SpeechCorpus, settings: Settings, given: Supervision, workers: Workers
) -> tuple[SpeechModel, Settings]:
    """The model that the user names, or else the one that suits what they give, with a note."""
    by_name = {model.name: model for model in SPEECH_MODELS}
    if settings.speech_model not in (None, *by_name):
        wanted = "gaussian, letters or templates"
        raise InputError(f"--speech-model must be {wanted}, not {settings.speech_model}")
    if settings.recognizer:
        return Recognizer, settings
    if settings.speech_model:
        model = by_name[settings.speech_model]
    else:
        model, reason = _suited(corpus, settings, given, workers)
        note(f"chose {SPEECH_MODELS[model]}, since {reason} (see --speech-model)")
    is_taught = _has_transcripts(given) or (given.earlier and given.earlier.source == Letters.name)
    if model is Letters and not (is_taught or settings.spelled_like or _has_words(given)):
        settings = replace(settings, spelled_like=AUTO)
    return model, settings


def _suited(
    corpus: SpeechCorpus, settings: Settings, given: Supervision, workers: Workers
) -> tuple[SpeechModel, str]:
    earlier = given.earlier.source if given.earlier else ""
    is_audio, is_taught = corpus.kind == "audio", _has_transcripts(given)
    if settings.spelled_like:
        return Letters, "--spelled-like asks for spellings by ear"
    if earlier == Letters.name:
        return Letters, "the earlier run has it"
    # The default encoder does not take a run away from the templates that it continues.
    if is_taught and (
        settings.encoder or (is_audio and has_pytorch() and earlier != Templates.name)
    ):
        return Letters, "there are transcripts"
    if earlier == Templates.name:
        return Templates, "the earlier run has them"
    if is_taught:
        return Templates, "PyTorch is not installed" if is_audio else "the input is features"
    if settings.encoder:
        return Templates, "there is an encoder and no transcript"
    is_annotated = any((settings.annotations, settings.segmented, settings.transcribed))
    usual = Templates if is_annotated else Spellings
    if _has_words(given):
        return Templates, "words are marked and no sentence is transcribed"
    if earlier or not is_audio:
        return usual, "it continues an earlier run" if earlier else "the input is features"
    if own := [name for name in settings.changed() if name in usual.takes - Letters.takes]:
        return usual, f"{flag_of(own[0])} is given"
    if sum(audio_duration(str(each)) for each in corpus.recordings) < _SECONDS_TO_TELL:
        return usual, "there is too little speech to tell whether it is fluent"
    with collecting_notes():  # The model that is chosen says the same of the recordings.
        sample = cut_speech(opening(corpus), settings, workers.map).require_enough()
    if repeats(sample, Spellings):
        return usual, "the speech is careful, and its words repeat exactly"
    if has_pytorch():
        return Letters, "the speech is fluent and has no transcript, so it is spelled by ear"
    if is_annotated:
        return Templates, "PyTorch is not installed"
    raise InputError(
        "this speech is fluent, so finding its words needs a pretrained encoder: install "
        'that with pip install ".[encoder]", or give --speech-model templates to do without'
    )


def _has_transcripts(given: Supervision) -> bool:
    annotated = given.annotations.everything.values()
    return bool(given.unsegmented) or any(x.text for each in annotated for x in each.utterances)


def _has_words(given: Supervision) -> bool:
    return any(each.words or each.rejected for each in given.annotations.everything.values())
