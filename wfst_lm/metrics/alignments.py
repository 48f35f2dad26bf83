"""How well discovered units or words line up in time with a reference's."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

from wfst_lm.errors import InputError
from wfst_lm.lattice.words import SILENCE, Alignments, Interval
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.metrics.overlap import precision_recall_f
from wfst_lm.metrics.term_discovery import term_figures
from wfst_lm.metrics.timed_tokens import FrameSpan, token_figures, type_figures

FRAME_SECONDS = 0.01
TOLERANCE_FRAMES = 2
_LONGEST_FRAMES = 100_000_000
_SILENT = 0


def score_alignments(hypothesis: Alignments, reference: Alignments) -> dict[str, float]:
    """ARI and NMI over the reference's spoken frames, and boundary, token and type accuracy.

    `nmi_with_silence` counts silent frames too, as the unit-discovery literature does.
    Unlabelled time is silence, and so is a recording that the hypothesis leaves out.
    """
    pairs = _paired(hypothesis, reference)
    if not any(span.label != _SILENT and span.begin < span.end for _, r in pairs for span in r):
        raise InputError("the reference holds no speech")
    if sum(wanted[-1].end for _, wanted in pairs) > _LONGEST_FRAMES:
        raise InputError("the reference lasts more than 277 hours; are its times in seconds?")
    found = np.concatenate([_frames(spans, wanted[-1].end) for spans, wanted in pairs])
    true = np.concatenate([_frames(wanted, wanted[-1].end) for _, wanted in pairs])
    spoken = true != _SILENT
    hits, proposed, targets = np.sum([_match_boundaries(*pair) for pair in pairs], axis=0).tolist()
    tokens = [(_speech(spans), _speech(wanted)) for spans, wanted in pairs]
    return {
        "ari": float(adjusted_rand_score(true[spoken], found[spoken])),
        "nmi": float(normalized_mutual_info_score(true[spoken], found[spoken])),
        "nmi_with_silence": float(normalized_mutual_info_score(true, found)),
        **precision_recall_f("boundary", hits, proposed, targets),
        **token_figures(tokens, TOLERANCE_FRAMES),
        **type_figures(tokens),
        **term_figures(hypothesis, reference),
    }


def boundary_counts(hypothesis: Alignments, reference: Alignments) -> list[tuple[int, int, int]]:
    """For each recording, the boundaries that are right, found and wanted."""
    return [_match_boundaries(*pair) for pair in _paired(hypothesis, reference)]


def _paired(
    hypothesis: Alignments, reference: Alignments
) -> list[tuple[list[FrameSpan], list[FrameSpan]]]:
    if reference and reference.keys().isdisjoint(hypothesis):
        missing = absent_ids(reference, hypothesis)
        raise InputError(f"the hypothesis has none of the reference's recordings: {missing}")
    numbers = {SILENCE: _SILENT}
    return [
        (_spans(hypothesis.get(name, ()), numbers), _spans(intervals, numbers))
        for name, intervals in reference.items()
        if intervals
    ]


def _spans(intervals: Iterable[Interval], numbers: dict[str, int]) -> list[FrameSpan]:
    return [
        FrameSpan(
            round(begin / FRAME_SECONDS),
            round(end / FRAME_SECONDS),
            numbers.setdefault(label, len(numbers)),
        )
        for begin, end, label in intervals
    ]


def _speech(spans: list[FrameSpan]) -> list[FrameSpan]:
    return [span for span in spans if span.label != _SILENT]


def _frames(spans: list[FrameSpan], length: int) -> NDArray[np.int32]:
    labels = np.full(length, _SILENT, np.int32)
    for begin, end, label in spans:
        labels[max(begin, 0) : max(end, 0)] = label
    return labels


def _match_boundaries(found: list[FrameSpan], wanted: list[FrameSpan]) -> tuple[int, int, int]:
    """Count the hits, the proposals and the targets. A proposal hits one target at most."""
    speech = _speech(wanted)
    if not speech:
        return 0, 0, 0
    after, before = speech[0].begin + TOLERANCE_FRAMES, speech[-1].end - TOLERANCE_FRAMES
    proposals, targets = (
        sorted({edge for span in spans for edge in span[:2] if after < edge < before})
        for spans in (found, speech)
    )
    hits = place = 0
    for target in targets:
        while place < len(proposals) and proposals[place] < target - TOLERANCE_FRAMES:
            place += 1
        if place < len(proposals) and proposals[place] <= target + TOLERANCE_FRAMES:
            hits, place = hits + 1, place + 1
    return hits, len(proposals), len(targets)
