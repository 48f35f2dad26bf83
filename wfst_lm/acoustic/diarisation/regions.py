"""The regions of recordings: the user's own, and around those the classified segments."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from wfst_lm.acoustic.diarisation.classification import (
    KINDS,
    Examples,
    Labels,
    kind_scores,
    smoothed,
    speaker_scores,
    sure_languages,
)
from wfst_lm.acoustic.diarisation.segments import Segments
from wfst_lm.acoustic.diarisation.tuning import TUNING
from wfst_lm.annotations.record import Statements
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.lattice.words import Region, Regions


def users_regions(said: Statements) -> list[Region]:
    """What the user's work says is heard. An utterance needs a text or a speaker for that."""
    spoken = (Region(*x[:2], "speech", x.speaker) for x in said.utterances if x.text or x.speaker)
    words = (Region(word.begin, word.end, "speech") for word in said.words)
    return _overlaid(said.marks, spoken, words)


def find_regions(
    segments: Mapping[str, Segments],
    seconds: Mapping[str, float],
    given: Regions,
    earlier: Examples | None,
    *,
    finds_foreign: bool,
) -> tuple[dict[str, list[Region]], Examples]:
    """Each recording's regions, and examples by which to classify new recordings alike.

    `given` are the user's regions, and `earlier` the examples of another run.
    """
    parts = [_labelled(own, given.get(name, ())) for name, own in segments.items()]
    everything = Examples.joined([*parts, earlier] if earlier else parts)
    if not len(everything.kinds):
        return {name: list(given.get(name, ())) for name in segments}, everything
    by_kind = kind_scores(everything, finds_foreign=finds_foreign)
    speakers, by_speaker = speaker_scores(everything)
    regions, decided = {}, everything.kinds.astype(object)
    edges = pairwise(accumulate((len(part.kinds) for part in parts), initial=0))
    for (name, own), part, (first, last) in zip(segments.items(), parts, edges, strict=True):
        kinds = smoothed(by_kind[first:last], own.spans, _places(part.kinds, KINDS))
        decided[first:last] = np.array(KINDS)[kinds]
        spoken, known = kinds == 0, _places(part.speakers, speakers[:-1])
        scores = by_speaker[first:last] + _channel_scores(own.channels, known, len(speakers))
        voices = np.full(len(kinds), -1)
        voices[spoken] = smoothed(scores[spoken], own.spans[spoken], known[spoken])
        found = map(Region, *own.spans.T.tolist(), decided[first:last], speakers[voices].tolist())
        regions[name] = _assembled(list(found), own.noises, given.get(name, ()), seconds[name])
    return regions, _to_keep(everything, decided.astype(str))


def has_other_language(segments: Mapping[str, Segments], given: Regions) -> bool:
    """Whether Whisper is sure of another language in these recordings."""
    parts = [_labelled(own, given.get(name, ())) for name, own in segments.items()]
    return bool(dict(sure_languages(Examples.joined(parts))))


def _labelled(segments: Segments, given: Sequence[Region]) -> Examples:
    """A segment has the label of the user's region in which most of it lies."""
    timeline, labels = Timeline(given), []
    for begin, end in segments.spans.tolist():
        shares = Counter[tuple[str, str]]()
        for each in timeline.overlapping(Region(begin, end, "speech")):
            shares[each[2:]] += round(1000 * (min(end, each.end) - max(begin, each.begin)))
        label, share = (shares.most_common(1) or [(("", ""), 0)])[0]
        labels.append(label if share > 500 * (end - begin) else ("", ""))
    kinds, speakers = np.array(labels, str).reshape(-1, 2).T
    return Examples(np.diff(segments.spans)[:, 0], *segments[1:4], kinds, speakers)


def _places(labels: Labels, classes: Iterable[str]) -> Indices:
    numbers = {name: at for at, name in enumerate(classes)}
    return np.array([numbers.get(label, -1) for label in labels.tolist()], np.int64)


def _channel_scores(channels: Indices, known: Indices, count: int) -> Floats:
    """Where each of the user's speakers has a channel, that outweighs the sound of a voice."""
    scores = np.zeros((len(channels), count))
    owners = {}
    for channel in np.unique(channels[(channels >= 0) & (known >= 0)]):
        votes = np.bincount(known[(channels == channel) & (known >= 0)])
        if votes.max() >= TUNING.channel_purity * votes.sum():
            owners[channel] = votes.argmax()
    for channel, owner in owners.items() if len(set(owners.values())) > 1 else ():
        scores[channels == channel, owner] = 1e6
    return scores


def _assembled(
    found: Sequence[Region], noises: Floats, given: Sequence[Region], seconds: float
) -> list[Region]:
    """The found segments get margins, and give way to the user's regions."""
    theirs = Timeline(given)
    free = [x for own in found for x in _outside(own, theirs) if x == own or _is_word_long(x)]
    everything, regions = sorted([*free, *given]), list[Region]()
    fixed = set(given)
    for at, region in enumerate(everything):
        if region not in fixed:
            before, after = everything[at - 1 : at], everything[at + 1 : at + 2]
            lows = (x.end if x in fixed else (x.end + region.begin) / 2 for x in before)
            highs = (x.begin if x in fixed else (x.begin + region.end) / 2 for x in after)
            begin = max(region.begin - TUNING.margin, 0, *lows)
            end = min(region.end + TUNING.margin, seconds, *highs)
            last = regions[-1] if regions and regions[-1] not in fixed else None
            # Only margins that touch are joined, so that no word is drafted across a longer pause.
            if last and last[2:] == region[2:] and round(begin, 3) <= last.end:
                begin = regions.pop().begin
            region = region._replace(begin=round(begin, 3), end=round(end, 3))
        regions.append(region)
    loud = [Region(begin, end, "noise") for begin, end in noises.tolist()]
    parts = (x for each in loud for x in _outside(each, Timeline(regions)))
    return sorted([*regions, *(x for x in parts if x.end - x.begin >= TUNING.shortest_noise)])


def _is_word_long(region: Region) -> bool:
    """What is left of a segment beside one of the user's regions may be only that one's edge."""
    return region.end - region.begin >= TUNING.shortest_remainder


def _outside(region: Region, others: Timeline[Region]) -> Iterator[Region]:
    """The parts of a region that none of the others covers."""
    begin = region.begin
    for other in others.overlapping(region):
        if other.begin > begin:
            yield region._replace(begin=begin, end=other.begin)
        begin = max(begin, other.end)
    if begin < region.end:
        yield region._replace(begin=begin)


def _overlaid(*layers: Iterable[Region]) -> list[Region]:
    """Regions that do not overlap. Earlier layers lie on top, and so do earlier regions in one."""
    regions: list[Region] = []
    for layer in layers:
        above, reached = Timeline(regions), 0.0
        for region in sorted(layer):
            regions += _outside(region._replace(begin=max(region.begin, reached)), above)
            reached = max(reached, region.end)
    return sorted(regions)


def _to_keep(segments: Examples, decided: Labels) -> Examples:
    """The user's examples, and the model's own of any kind of which the user gave few."""
    kept: list[Any] = []
    for kind in KINDS:
        theirs = segments.kinds == kind
        ours = (decided == kind) & (segments.kinds == "") & (segments.seconds >= TUNING.telling)
        rows = np.flatnonzero(theirs if theirs.sum() >= TUNING.enough_examples else theirs | ours)
        for speaker in np.unique(segments.speakers[rows]):
            own = rows[segments.speakers[rows] == speaker]
            kept += own[:: 1 + len(own) // TUNING.most_examples].tolist()
    return segments._replace(kinds=decided).where(np.array(kept, np.int64))
