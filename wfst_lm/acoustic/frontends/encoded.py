"""A corpus through an encoder: where its speech is, and three small layers of frames."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.base import (
    Analysis,
    Flags,
    Frames,
    LayeredFrontEnd,
    note_flaws,
)
from wfst_lm.acoustic.frontends.encoder import WORD_LAYER
from wfst_lm.acoustic.frontends.reduction import Reduction, fit_reduction
from wfst_lm.acoustic.frontends.registry import require_identity
from wfst_lm.acoustic.frontends.voice import (
    fit_voice_detector,
    frame_levels,
    loud_frames,
    spoken_frames,
    voice_levels,
)
from wfst_lm.annotations.record import Annotations, Utterance
from wfst_lm.errors import InputError
from wfst_lm.formats.files.arrays import (
    Arrays,
    arrays_under,
    json_array,
    json_value,
    prefixed,
    typed,
)
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.workers import thread_map

_DIMENSIONS = (96, 128, 128)
"""Kept of each layer. Ten hours of speech then take 1.3 GB."""


class EncoderTransform(NamedTuple):
    """What was fitted to the training frames, so that new recordings get the same treatment."""

    identity: Mapping[str, Any]
    frame_rate: float
    reductions: tuple[Reduction, ...]
    voice_detector: Floats

    def state(self) -> Arrays:
        header = json_array({"identity": self.identity, "frame_rate": self.frame_rate})
        layers = {str(layer): each._asdict() for layer, each in enumerate(self.reductions)}
        arrays = {"header": header, "voice_detector": self.voice_detector, **prefixed(**layers)}
        return typed("encoder", arrays)

    @classmethod
    def restore(cls, state: Arrays) -> "EncoderTransform":
        layers = range(len(_DIMENSIONS))
        reductions = tuple(Reduction(**arrays_under(state, f"{layer}.")) for layer in layers)
        header = json_value(state["header"])
        return cls(header["identity"], header["frame_rate"], reductions, state["voice_detector"])


class EncodedRecording(NamedTuple):
    layers: tuple[Frames, ...]
    spoken: Flags
    levels: Floats
    """Each frame's loudness in decibels."""


class EncodedCorpus(NamedTuple):
    recordings: list[EncodedRecording]
    transform: EncoderTransform


class _Survey(NamedTuple):
    """What loudness and the user say of each recording's frames."""

    analyses: list[Analysis]
    levels: list[Floats]
    loud: list[Flags]
    speakers: list[Indices]

    def fit(self, encoder: LayeredFrontEnd, layer: int) -> Reduction:
        if sum(int(each.sum()) for each in self.loud) < 2:
            raise InputError("the input holds no speech")
        arguments = self.analyses, layer, self.loud, self.speakers, encoder.positions
        return fit_reduction(*arguments, _DIMENSIONS[layer])

    def reduce(self, encoder: LayeredFrontEnd, layer: int, reduction: Reduction) -> list[Frames]:
        return reduction.apply(self.analyses, layer, self.loud, self.speakers, encoder.positions)


def encode_corpus(
    corpus: SpeechCorpus,
    encoder: LayeredFrontEnd,
    annotations: Annotations,
    transform: EncoderTransform | None = None,
    threads: int = 1,
) -> EncodedCorpus:
    """The annotations say who speaks when. A trained model passes its `transform`."""
    survey, rate = _survey(corpus, encoder, annotations), encoder.frame_rate
    if transform:
        require_identity(encoder, transform.identity)
        if survey.analyses[0].layers[0].shape[1] != len(transform.reductions[0].projection):
            raise InputError("the model was learned from features of another width")

    def reduced(layer: int) -> tuple[Reduction, list[Frames]]:
        reduction = transform.reductions[layer] if transform else survey.fit(encoder, layer)
        return reduction, survey.reduce(encoder, layer, reduction)

    with thread_map(threads) as on_threads:
        reductions, layers = zip(*on_threads(reduced, range(len(_DIMENSIONS))), strict=True)
    if transform is None:
        detector = fit_voice_detector(layers[WORD_LAYER], survey.loud, rate)
        transform = EncoderTransform(encoder.identity, rate, reductions, detector)
    recordings = [
        EncodedRecording(
            tuple(frames),
            spoken_frames(frames[WORD_LAYER], transform.voice_detector, levels, loud, rate),
            frame_levels(levels, len(loud), rate),
        )
        for levels, loud, *frames in zip(survey.levels, survey.loud, *layers, strict=True)
    ]
    wordless = [not each.spoken.any() for each in recordings]
    note_flaws(corpus.ids, wordless, survey.analyses)
    return EncodedCorpus(recordings, transform)


def word_frames(
    corpus: SpeechCorpus, encoder: LayeredFrontEnd
) -> tuple[list[Frames], list[Floats]]:
    """Each recording's frames of the word layer alone, and their loudness in decibels."""
    survey = _survey(corpus, encoder, Annotations())
    pairs = zip(survey.levels, survey.loud, strict=True)
    levels = [frame_levels(each, len(loud), encoder.frame_rate) for each, loud in pairs]
    return survey.reduce(encoder, WORD_LAYER, survey.fit(encoder, WORD_LAYER)), levels


def _survey(corpus: SpeechCorpus, encoder: LayeredFrontEnd, annotations: Annotations) -> _Survey:
    survey, rate = _Survey(encoder.analyse(corpus), [], [], []), encoder.frame_rate
    numbers: dict[str, int] = {}
    for name, speaker, analysis in zip(corpus.ids, corpus.speakers, survey.analyses, strict=True):
        assert analysis.loudness is not None
        length, annotation = len(analysis.layers[0]), annotations.recordings.get(name)
        survey.levels.append(voice_levels(analysis.loudness))
        survey.loud.append(loud_frames(survey.levels[-1], length, rate))
        turns = annotation.utterances if annotation else ()
        survey.speakers.append(speaker_frames(speaker, turns, length, rate, numbers))
    return survey


def speaker_frames(
    speaker: str, turns: Sequence[Utterance], length: int, rate: float, numbers: dict[str, int]
) -> Indices:
    """The number of each frame's speaker, who is the recording's unless a turn names another."""
    speakers = np.full(length, numbers.setdefault(speaker, len(numbers)))
    for turn in turns:
        if turn.speaker:
            frames = slice(round(turn.begin * rate), round(turn.end * rate))
            speakers[frames] = numbers.setdefault(turn.speaker, len(numbers))
    return speakers
