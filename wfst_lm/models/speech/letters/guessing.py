"""Pseudo-labelled examples from Whisper's decoder, for when nothing is transcribed."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.by_ear.spelling import EarWindow, spell_by_ear
from wfst_lm.acoustic.by_ear.tuning import TUNING
from wfst_lm.acoustic.ctc.examples import Example, tokens_of
from wfst_lm.acoustic.ctc.normalisation import joined
from wfst_lm.acoustic.frontends.base import SAMPLE_RATE
from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.loudness import Samples
from wfst_lm.acoustic.frontends.pauses import find_speech
from wfst_lm.annotations.record import Annotation
from wfst_lm.errors import InputError
from wfst_lm.formats.sound.audio import read_audio
from wfst_lm.lattice.words import Region, Regions
from wfst_lm.models.speech.letters.cutting import cut_pieces
from wfst_lm.models.speech.letters.material import Guesses, LetterRecording
from wfst_lm.sampling.spelling import numbering

_MARGIN = 0.2
"""Seconds of pause that are kept on each side of speech."""
_RECORDINGS_KEPT = 2
"""In memory, since neighbouring windows are often of one long recording."""


class _Stretch(NamedTuple):
    recording: LetterRecording
    begin: int
    end: int
    spoken: int
    """How many of its frames are speech."""


def sample_windows(
    recordings: Sequence[LetterRecording], regions: Regions, encoder: Encoder
) -> tuple[list[list[_Stretch]], list[EarWindow]]:
    """Spread evenly over the speech, with the stretches that each one is made of."""
    rate = encoder.frame_rate
    groups = _packed(
        [x for each in recordings for x in _stretches(each, regions[each.id], rate)],
        TUNING.window * rate,
    )
    if not groups:
        raise InputError("the input holds no speech")
    count = min(round(TUNING.sample / TUNING.window), len(groups))
    groups = [groups[step * len(groups) // count] for step in range(count)]
    read = lru_cache(_RECORDINGS_KEPT)(partial(read_audio, rate=SAMPLE_RATE))

    def samples_of(group: Sequence[_Stretch]) -> Samples:
        hop = encoder.card.hop
        return np.concatenate([read(x.recording.path)[x.begin * hop : x.end * hop] for x in group])

    return groups, [
        EarWindow(
            repr([(x.recording.key, x.begin, x.end) for x in group]),
            sum(x.spoken for x in group) / rate,
            partial(samples_of, group),
        )
        for group in groups
    ]


def guess_spellings(
    recordings: Sequence[LetterRecording], regions: Regions, encoder: Encoder, language: str
) -> Guesses:
    groups, windows = sample_windows(recordings, regions, encoder)
    spelled = spell_by_ear(encoder, windows, language)
    letters = tuple(sorted({x for words in spelled.words for word in words for x in word}))
    examples = tuple(
        Example(
            joined([x.recording.whole.cut(x.begin, x.end) for x in group]),
            tokens_of(words, numbering(letters)),
        )
        for group, words in zip(groups, spelled.words, strict=True)
        if words
    )
    return Guesses(spelled.language, spelled.is_known, letters, examples)


def _stretches(
    recording: LetterRecording, regions: Sequence[Region], rate: float
) -> list[_Stretch]:
    """The decoder invents words for a long silence, so that is left out."""
    stretches, margin = [], round(_MARGIN * rate)
    is_speech = np.zeros(len(recording.whole), bool)
    for begin, end in find_speech(recording.whole.levels, rate):
        is_speech[begin:end] = True
    for piece in cut_pieces(recording.whole, rate, Annotation(), (), (), regions):
        begin, end = piece.extent[:2]
        if len(spoken := begin + np.flatnonzero(is_speech[begin:end])):
            edges = max(int(spoken[0]) - margin, begin), min(int(spoken[-1]) + margin, end)
            stretches.append(_Stretch(recording, *edges, len(spoken)))
    return stretches


def _packed(stretches: Sequence[_Stretch], room: float) -> list[list[_Stretch]]:
    groups: list[list[_Stretch]] = []
    for stretch in stretches:
        if groups and sum(x.end - x.begin for x in (*groups[-1], stretch)) <= room:
            groups[-1].append(stretch)
        else:
            groups.append([stretch])
    return groups
