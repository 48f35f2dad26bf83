"""ZeroSpeech's NED and coverage, which judge discovered words against a reference of phones."""

from collections import Counter, defaultdict

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.lattice.words import SILENCE, Alignments, Interval

_ENOUGH_SECONDS = 0.03
_ROWS_AT_ONCE = 1000


def term_figures(hypothesis: Alignments, reference: Alignments) -> dict[str, float]:
    """`coverage` is the share of phones inside a token. `ned` is the mean normalised edit distance
    between the phones of two tokens with one label, and is left out if there are no two."""
    classes, covered = defaultdict[str, Counter[tuple[str, ...]]](Counter), set[object]()
    for name, phones in reference.items():
        timeline = Timeline(phones)
        for token in (each for each in hypothesis.get(name, ()) if each.label != SILENCE):
            if inside := [phone for phone in timeline.overlapping(token) if _has(token, phone)]:
                spoken = [phone for phone in inside if phone.label != SILENCE]
                classes[token.label][tuple(phone.label for phone in spoken)] += 1
                covered.update((name, phone) for phone in spoken)
    count = sum(phone.label != SILENCE for phones in reference.values() for phone in phones)
    pairs = sum(own.total() * (own.total() - 1) for own in classes.values())
    distance = {"ned": sum(map(_distances, classes.values())) / pairs} if pairs else {}
    return distance | {"coverage": len(covered) / count}


def _has(token: Interval, phone: Interval) -> bool:
    """Half of a short phone will do."""
    shared, length = (
        min(token.end, phone.end) - max(token.begin, phone.begin),
        phone.end - phone.begin,
    )
    is_long = round(length, 3) >= 2 * _ENOUGH_SECONDS
    return round(shared, 3) >= _ENOUGH_SECONDS if is_long else 2 * shared >= length


def _distances(strings: Counter[tuple[str, ...]]) -> float:
    """The sum over ordered pairs of tokens. Two that hold no phone count as wholly different."""
    distinct, counts = list(strings), np.array(list(strings.values()), np.float64)
    total = float(strings[()] * (strings[()] - 1))
    for first in range(0, len(distinct), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        distances = cdist(
            distinct[rows], distinct, scorer=Levenshtein.normalized_distance, dtype=np.float64
        )
        total += counts[rows] @ distances @ counts
    return float(total)
