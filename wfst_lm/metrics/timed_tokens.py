"""Tokens in time: whether their edges are right, and whether one label means one word."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from wfst_lm.metrics.overlap import precision_recall_f


class FrameSpan(NamedTuple):
    """An interval in frames, with its label numbered."""

    begin: int
    end: int
    label: int


Recording = tuple[Sequence[FrameSpan], Sequence[FrameSpan]]
"""The tokens that were found and the reference's, each in time order and without silence."""


def token_figures(recordings: Sequence[Recording], tolerance: int) -> dict[str, float]:
    """A reference token is hit if a found one has both edges within `tolerance` frames."""
    hits = sum(
        any(
            abs(near.end - token.end) <= tolerance
            for near in _beginning_in(found, token.begin - tolerance, token.begin + tolerance)
        )
        for found, wanted in recordings
        for token in wanted
    )
    found, wanted = (sum(map(len, side)) for side in zip(*recordings, strict=True))
    return precision_recall_f("token", hits, found, wanted)


def type_figures(recordings: Sequence[Recording]) -> dict[str, float]:
    """B-cubed precision and recall of the labels, as a clustering of the tokens."""
    precision = _purity(recordings)
    recall = _purity((wanted, found) for found, wanted in recordings)
    harmonic_mean = 2 * precision * recall / (precision + recall) if precision + recall else 0.0
    return {"type_precision": precision, "type_recall": recall, "type_f": harmonic_mean}


def _purity(recordings: Iterable[Recording]) -> float:
    """The mean share of a token's namesakes whose partners have the label that its partner has."""
    partners: dict[int, Counter[int | None]] = defaultdict(Counter)
    for tokens, others in recordings:
        for token in tokens:
            partners[token.label][_partner_label(token, others)] += 1
    agreeing, counted = 0.0, 0
    for labels in partners.values():
        if (size := labels.total()) > 1:
            del labels[None]
            agreeing += sum(count * (count - 1) for count in labels.values()) / (size - 1)
            counted += size
    return agreeing / max(counted, 1)


def _partner_label(token: FrameSpan, others: Sequence[FrameSpan]) -> int | None:
    """The label of the first other token that shares over half of the time that the two cover."""
    for other in _beginning_in(others, token.begin - (token.end - token.begin), token.end):
        shared = min(token.end, other.end) - max(token.begin, other.begin)
        if 2 * shared > max(token.end, other.end) - min(token.begin, other.begin):
            return other.label
    return None


def _beginning_in(spans: Sequence[FrameSpan], first: int, last: int) -> Sequence[FrameSpan]:
    begin = attrgetter("begin")
    return spans[bisect_left(spans, first, key=begin) : bisect_right(spans, last, key=begin)]
