"""A recording's words as sentences, which people read and correct."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from wfst_lm.annotations.record import Statements, Utterance
from wfst_lm.annotations.remarks import LABELS, Kind
from wfst_lm.formats.annotations.tiers import Span, Timeline
from wfst_lm.lattice.words import Interval, Region

LONGEST_WHOLE = 30.0
"""Seconds. A recording or a marked stretch that is no longer is one sentence."""
_LONGEST_CUT = 12.0
_ENDING_PAUSE = 0.6
"""Elsewhere, such a pause ends a sentence, and so does a shorter one if the sentence is long."""
_MARGIN = 0.2
_SHORTEST_REST = 0.3
"""Seconds. Less of a region, beside a mark of the user's, is a difference over its edge."""


class TranscriptRow(NamedTuple):
    begin: float
    end: float
    speaker: str
    text: str
    """Empty unless the kind is speech."""
    confidence: float
    """The mean over its words, or NaN if there is none."""
    is_given: bool
    translation: str
    words: Sequence[int]
    """Their places in the recording."""
    kind: Kind = "speech"

    @property
    def shown(self) -> str:
        """Its text, or a remark that says why it has none."""
        return self.text if self.kind == "speech" else LABELS[self.kind]


_Span = tuple[Utterance, list[int]]


def sentences_of(
    words: Sequence[Interval],
    confidences: Sequence[float],
    held: Statements,
    seconds: float,
    regions: Sequence[Region] = (),
) -> list[TranscriptRow]:
    """The sentences, and the stretches that are not drafted, in time order.

    The user's utterances and marks come first. Elsewhere a sentence ends with its translation,
    where the speaker changes, and at any of the model's `regions` that is not speech.
    """
    middles = sorted(((word.begin + word.end) / 2, at) for at, word in enumerate(words))
    end = max([seconds, *(word.end for word in words)])
    free, spans = set(range(len(words))), list[_Span]()

    def take(span: Span) -> list[int]:
        first, last = (bisect_left(middles, (time,)) for time in (span.begin, span.end))
        inside = sorted(at for _, at in middles[first:last] if at in free)
        free.difference_update(inside)
        return inside

    voices = Timeline(x for x in regions if x.kind == "speech")
    undrafted, marked = _undrafted(held, regions), _marked(held)
    turns = sorted([*undrafted, *(x for x in regions if x.kind == "speech")])
    changes = _changes(turns)
    spans += [(mark, take(mark)) for mark in marked if mark.text]
    rows = [
        TranscriptRow(*x[:2], x.speaker, "", math.nan, x in held.marks, "", take(x), x.kind)
        for x in undrafted
    ]
    for mark in (each for each in marked if not each.text):
        if mark.end - mark.begin <= LONGEST_WHOLE:
            spans.append((mark, take(mark)))
        else:
            for part in _between(mark, changes):
                spans += _cut(words, take(part), part)
    others = _translated(held, [*marked, *undrafted])
    is_short = end <= LONGEST_WHOLE and not (marked or others)
    for whole in [Utterance(0.0, end)] if is_short else others:
        parts = list(_between(whole, changes))
        for part in parts:
            inside = take(part)
            if part.end - part.begin > LONGEST_WHOLE:
                spans += _cut(words, inside, part)
            elif inside or (len(parts) == 1 and not Timeline(undrafted).coinciding(part)):
                spans.append((part, inside))
    edges = sorted({*changes, *(time for mark in (*marked, *others) for time in mark[:2])})
    for gap in _between(Utterance(0.0, end), edges):
        spans += _cut(words, take(gap), gap)
    translations = Timeline(held.translations)
    for span, inside in sorted(spans):
        rows.append(
            TranscriptRow(
                *span[:2],
                span.speaker if span.speaker or span.text else _speaker(span, voices),
                span.text or " ".join(words[at].label for at in inside),
                fmean([confidences[at] for at in inside] or [0.0]),
                bool(span.text),
                "",
                inside,
            )
        )
    return [
        row._replace(translation=" ".join(x.label for x in translations.coinciding(row)))
        for row in sorted(rows, key=lambda row: row[:3])
    ]


def _marked(held: Statements) -> list[Utterance]:
    """The user's utterances, and the stretches that they asked to have drafted."""
    asked, spoken = Timeline(x for x in held.marks if x.kind == "speech"), Timeline(held.utterances)
    marks = (x for x in held.marks if x.kind == "speech" and not spoken.coinciding(x))
    return [
        *(
            x if x.text else x._replace(speaker=_speaker(x, asked) or x.speaker)
            for x in held.utterances
        ),
        *(Utterance(x.begin, x.end, x.speaker) for x in marks),
    ]


def _undrafted(held: Statements, regions: Sequence[Region]) -> list[Region]:
    """The user's marks just as they made them, and what they leave of the model's regions."""
    theirs = Timeline[Span]((*held.marks, *held.utterances))
    rest = (
        region._replace(begin=round(begin, 3), end=round(end, 3))
        for region in regions
        if region.kind != "speech"
        for begin, end in theirs.gaps(region)
        if end - begin >= min(_SHORTEST_REST, region.end - region.begin)
    )
    return sorted([*(mark for mark in held.marks if mark.kind != "speech"), *rest])


def _changes(turns: Sequence[Region]) -> list[float]:
    """The times at which a sentence must end."""
    times = {time for turn in turns if turn.kind != "speech" for time in turn[:2]}
    for one, other in pairwise(turns):
        if one.kind == other.kind == "speech" and one.speaker != other.speaker:
            times.add(round((one.end + other.begin) / 2, 3))
    return sorted(times)


def _between(span: Utterance, times: Sequence[float]) -> Iterator[Utterance]:
    inside = times[bisect_right(times, span.begin) : bisect_left(times, span.end)]
    return (Utterance(*part, span.speaker) for part in pairwise([span.begin, *inside, span.end]))


def _translated(held: Statements, taken: Sequence[Span]) -> list[Utterance]:
    """The sentences of which the user has given only a translation."""
    spoken = Timeline(taken)
    rows = (spoken.trimmed(row) for row in held.translations if not spoken.coinciding(row))
    return [Utterance(x.begin, x.end) for x in rows if x.begin < x.end]


def _speaker(span: Span, regions: Timeline[Region]) -> str:
    """Whoever speaks for most of it."""
    seconds: defaultdict[str, float] = defaultdict(float)
    for each in regions.overlapping(span):
        seconds[each.speaker] += min(each.end, span.end) - max(each.begin, span.begin)
    return max(seconds, key=seconds.__getitem__, default="")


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
