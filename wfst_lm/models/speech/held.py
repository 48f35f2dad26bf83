"""The user's words of a recording, whether they timed them or we aligned them."""

from collections.abc import Callable, Iterator, Sequence

from wfst_lm.annotations.record import Annotation, HeldWord, Utterance
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.formats.context import listed
from wfst_lm.models.speech.material import Held, Units
from wfst_lm.notes import note

_TOUCHING = 0.005
"""Seconds. Words this near each other share a boundary."""
_MOST_HELD = 40
"""Words in one piece."""


def held_words(
    annotation: Annotation | None, aligned: Sequence[Held], units_of: Callable[[str], Units]
) -> list[Held]:
    timed = annotation.words if annotation else ()
    refused = Timeline(annotation.rejected if annotation else ())
    aligned = [x for x in aligned if all(no.label != x.name for no in refused.coinciding(x))]
    crosstalk = Timeline(_crosstalk(annotation.utterances if annotation else ()))
    if unclear := [x.name for x in aligned if _is_mostly_in(x, crosstalk)]:
        note(f"these words are said while someone else speaks, and are not held: {listed(unclear)}")
        aligned = [x for x in aligned if not _is_mostly_in(x, crosstalk)]
    return overlaid([Held(*x[:3], units_of(x.name) if x.spelled else ()) for x in timed], aligned)


def _crosstalk(utterances: Sequence[Utterance]) -> Iterator[Utterance]:
    timeline = Timeline(utterances)
    for one in utterances:
        for other in (each for each in timeline.overlapping(one) if one < each):
            yield Utterance(other.begin, min(one.end, other.end))


def _is_mostly_in(word: Held, stretches: Timeline[Utterance]) -> bool:
    shared = (min(x.end, word.end) - max(x.begin, word.begin) for x in stretches.overlapping(word))
    return 2 * sum(shared) > word.end - word.begin


def overlaid(timed: Sequence[Held], aligned: Sequence[Held]) -> list[Held]:
    """The user's own times come first. An aligned word gives way to them, and to other speakers."""
    held, timeline, reached = list(timed), Timeline([HeldWord(*x[:3]) for x in timed]), 0.0
    for word in sorted(aligned):
        if not timeline.coinciding(word):
            begin, end, *_ = timeline.trimmed(HeldWord(max(word.begin, reached), *word[1:3]))
            if begin < end:
                held.append(word._replace(begin=begin, end=end))
                reached = end
    return sorted(held)


def runs_of_words(words: Sequence[Held]) -> list[list[Held]]:
    runs: list[list[Held]] = []
    for word in words:
        if runs and word.begin - runs[-1][-1].end < _TOUCHING and len(runs[-1]) < _MOST_HELD:
            runs[-1].append(word)
        else:
            runs.append([word])
    return runs
