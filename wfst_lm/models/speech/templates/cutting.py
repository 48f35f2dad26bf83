"""Cutting a recording into pieces: at its pauses, its utterances' edges and the user's words."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from wfst_lm.acoustic.frontends import pauses
from wfst_lm.acoustic.frontends.base import Flags
from wfst_lm.acoustic.frontends.encoded import EncodedRecording
from wfst_lm.annotations.record import Annotation, HeldWord, Statements
from wfst_lm.lattice.frames import stretches_of
from wfst_lm.lattice.record import Indices
from wfst_lm.models.speech.held import runs_of_words
from wfst_lm.models.speech.material import Held
from wfst_lm.models.speech.templates.material import MARGIN, TemplatePiece
from wfst_lm.models.speech.templates.tuning import TUNING

_FEWEST_EDGES = 15


def speech_within(recording: EncodedRecording, said: Statements, rate: float) -> Flags:
    """The frames of speech, once the user's utterances and marks have had their say."""
    spoken, reached = recording.spoken.copy(), None
    for span in sorted(x[:2] for x in (*said.utterances, *said.marks)):
        begin, end = round(span[0] * rate), round(span[1] * rate)
        # A little sound between two utterances is only their edges.
        if reached is not None and spoken[reached:begin].sum() < TUNING.unmarked_speech * rate:
            spoken[reached:begin] = False
        # A voice that is too faint to be heard beside the others is still speech.
        if 4 * spoken[begin:end].sum() < end - begin and len(levels := recording.levels[begin:end]):
            for first, last in pauses.find_speech(levels, rate) or [(0, len(levels))]:
                spoken[begin + first : begin + last] = True
        reached = max(reached or 0, end)
    for mark in (mark for mark in said.marks if mark.kind != "speech"):
        spoken[round(mark.begin * rate) : round(mark.end * rate)] = False
    return spoken


def cut_pieces(
    recording: EncodedRecording,
    annotation: Annotation,
    held: Sequence[Held],
    overhang: Indices,
    rate: float,
) -> list[TemplatePiece]:
    """In time order. `held` are the user's words, whether they were timed or aligned."""
    spoken = speech_within(recording, annotation, rate)
    detected, spoken = spoken, _widened(spoken, *overhang)
    is_held, spans = np.zeros(len(spoken) + 1, bool), []
    for run in runs_of_words(held) if len(spoken) else ():
        begin = min(round(run[0].begin * rate), len(spoken) - 1)
        end = min(max(round(run[-1].end * rate), begin + 1), len(spoken))
        is_held[begin:end] = True
        spans.append((begin, end, tuple(run)))
    edges = np.unique([round(time * rate) for each in annotation.utterances for time in each[:2]])
    for first, last in stretches_of(spoken & ~is_held[:-1]):
        inner = edges[edges.searchsorted(first, "right") : edges.searchsorted(last)].tolist()
        for begin, end in pairwise([first, *inner, last]):
            is_edge = is_held[begin - 1] != is_held[end] or bool(inner)
            if end - begin >= (TUNING.sliver if is_edge else pauses.SHORTEST_SPEECH) * rate:
                parts = pauses.shorten(pauses.Extent(begin, end), recording.levels, rate)
                spans += [(part.begin, part.end, ()) for part in parts]
    pieces = []
    for begin, end, words in sorted(spans):
        rows = np.clip(np.arange(begin - MARGIN, end + MARGIN), 0, len(spoken) - 1)
        rejected = tuple(
            each
            for each in annotation.rejected
            if each.begin * rate < end and each.end * rate > begin
        )
        padded = np.hstack([layer[rows] for layer in recording.layers])
        silent = int((~detected[begin:end]).sum())
        known = {"held": words, "rejected": rejected, "silent": silent}
        pieces.append(TemplatePiece.of(begin, padded, levels=recording.levels[rows], **known))
    width = sum(layer.shape[1] for layer in recording.layers)
    nothing = np.zeros((2 * MARGIN, width), np.float16)
    return pieces or [TemplatePiece.of(0, nothing, levels=np.zeros(2 * MARGIN))]


def measure_overhang(timed: Iterable[tuple[Flags, Sequence[HeldWord]]], rate: float) -> Indices:
    """The medians of how far the user's words reach beyond our speech, before it and after."""
    reaches: tuple[list[float], list[float]] = [], []
    for spoken, words in timed:
        if words and spoken.any():
            ours, theirs = (
                np.array(stretches_of(spoken)),
                np.array([word[:2] for word in words]) * rate,
            )
            for side, sign in enumerate((1, -1)):
                # Of the words that a stretch mostly covers, the first or the last marks its edge.
                inner = ours[:, side] + sign * TUNING.sliver * rate / 2
                rows = np.maximum(theirs[:, 0].searchsorted(inner, "right") - 1, 0)
                covers = (theirs[rows, 0] <= inner) & (inner <= theirs[rows, 1])
                reaches[side].extend(sign * (ours[covers, side] - theirs[rows[covers], side]))
    medians = [np.median(each) if len(each) >= _FEWEST_EDGES else 0 for each in reaches]
    return np.rint(np.clip(medians, 0, TUNING.sliver * rate)).astype(np.int64)


def _widened(spoken: Flags, before: int, after: int) -> Flags:
    """A pause keeps at least one frame."""
    widened = spoken.copy()
    for begin, end in stretches_of(~spoken):
        lead = min(before, end - begin - (begin > 0)) if end < len(spoken) else 0
        trail = min(after, max(end - begin - lead - 1, 0)) if begin > 0 else 0
        widened[begin : begin + trail] = widened[end - lead : end] = True
    return widened
