"""A recording's words as sentences, which people read and correct."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from statistics import fmean
from typing import NamedTuple

from wfst_lm.annotations.record import Statements, Utterance
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.lattice.words import Interval

LONGEST_WHOLE = 30.0
"""Seconds. A recording or a marked stretch that is no longer is one sentence."""
_LONGEST_CUT = 12.0
_ENDING_PAUSE = 0.6
"""Elsewhere, such a pause ends a sentence, and so does a shorter one if the sentence is long."""
_MARGIN = 0.2


class TranscriptRow(NamedTuple):
    begin: float
    end: float
    speaker: str
    text: str
    confidence: float
    """The mean over its words."""
    is_given: bool
    translation: str
    words: Sequence[int]
    """Their places in the recording."""

    @property
    def utterance(self) -> Utterance:
        return Utterance(*self[:4])


def sentences_of(
    words: Sequence[Interval], confidences: Sequence[float], held: Statements, seconds: float
) -> list[TranscriptRow]:
    """In time order. The user's utterances and translations say where sentences begin and end."""
    middles = sorted(((word.begin + word.end) / 2, at) for at, word in enumerate(words))
    end = max([seconds, *(word.end for word in words)])
    free, spans = set(range(len(words))), list[tuple[Utterance, list[int]]]()
    marked = _marked(held) or [Utterance(0.0, end)] * (end <= LONGEST_WHOLE)
    for mark in sorted(marked, key=lambda each: not each.text):
        first, last = (bisect_left(middles, (time,)) for time in mark[:2])
        inside = sorted(at for _, at in middles[first:last] if at in free)
        free.difference_update(inside)
        if mark.text or mark.end - mark.begin <= LONGEST_WHOLE:
            spans.append((mark, inside))
        else:
            spans += _cut(words, inside, mark)
    edges = sorted({0.0, end, *(time for mark in marked for time in mark[:2])})
    for place, run in groupby(
        (x for x in middles if x[1] in free), lambda x: bisect_left(edges, x[0])
    ):
        gap = Utterance(edges[max(place - 1, 0)], edges[place])
        spans += _cut(words, [at for _, at in run], gap)
    translations = Timeline(held.translations)
    return [
        TranscriptRow(
            *span[:3],
            span.text or " ".join(words[at].label for at in inside),
            fmean([confidences[at] for at in inside] or [0.0]),
            bool(span.text),
            " ".join(row.label for row in translations.coinciding(span)),
            inside,
        )
        for span, inside in sorted(spans)
    ]


def _marked(held: Statements) -> list[Utterance]:
    spoken = Timeline(held.utterances)
    rows = (spoken.trimmed(row) for row in held.translations if not spoken.coinciding(row))
    return [*held.utterances, *(Utterance(x.begin, x.end) for x in rows if x.begin < x.end)]


def _cut(
    words: Sequence[Interval], places: list[int], within: Utterance
) -> Iterator[tuple[Utterance, list[int]]]:
    """Each part takes a little of the pauses around it."""
    runs = list(_at_pauses(words, places)) if places else []
    meetings = ((words[one[-1]].end + words[other[0]].begin) / 2 for one, other in pairwise(runs))
    for run, (low, high) in zip(
        runs, pairwise([within.begin, *meetings, within.end]), strict=False
    ):
        begin, end = (
            max(words[run[0]].begin - _MARGIN, low),
            min(words[run[-1]].end + _MARGIN, high),
        )
        yield Utterance(round(begin, 3), round(end, 3), within.speaker), run


def _at_pauses(words: Sequence[Interval], places: list[int]) -> Iterator[list[int]]:
    def pause(cut: int) -> float:
        return words[places[cut]].begin - words[places[cut - 1]].end

    cuts = [cut for cut in range(1, len(places)) if pause(cut) >= _ENDING_PAUSE]
    if not cuts and places[1:] and words[places[-1]].end - words[places[0]].begin > _LONGEST_CUT:
        margin = max(len(places) // 4, 1)
        cuts = [max(range(margin, len(places) - margin + 1), key=pause)]
    for first, last in pairwise([0, *cuts, len(places)]):
        yield from _at_pauses(words, places[first:last]) if cuts else [places]
