"""What a page of speech has besides words: times, sound, and the user's earlier work."""

import hashlib
import json
import math
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from wfst_lm.annotations.record import Annotations, Statements
from wfst_lm.annotations.remarks import LABELS, REMARK, remark_words
from wfst_lm.annotations.rounds.words import names_since
from wfst_lm.annotations.saved import RECORD, as_json
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.formats.files.access import checksum
from wfst_lm.formats.sound.audio import excerpt_of
from wfst_lm.lattice.words import Interval, Regions
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.report.clips import cut_clips, silent_clip
from wfst_lm.report.content import Content, PageEntry, content_of, lexicon_in
from wfst_lm.report.passages import (
    PageToken,
    Passage,
    in_sentences,
    worth_hearing,
)
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.regions import read_regions
from wfst_lm.runs.results import are_letters, headword


class Sources(NamedTuple):
    sound: Sound
    held: Annotations
    are_guesses: bool
    """Whether the letters were only guessed by ear."""
    jobs: int | None
    """The most threads that may encode the sound."""
    is_served: bool = False
    """Whether a server gives the page its sound, so that it holds none."""


class _Room(NamedTuple):
    """How much sound a page holds, in seconds."""

    in_all: float
    margin: float
    """On each side of a passage."""


_FOR_A_RUN = _Room(60 * 60, 0.25)
_FOR_HITS = _Room(10 * 60, 0.6)


def speech_content(
    folder: Path, sources: Sources, utterances: Sequence[Passage], searching: bool
) -> Content:
    room = _FOR_HITS if searching else _FOR_A_RUN
    lexicon, held = lexicon_in(utterances), sources.held
    if not searching:
        # There is nothing to check in a word that is heard once, or only where the user marked it.
        marked = Counter(word.name for own in held.recordings.values() for word in own.words)
        lexicon.sort(key=lambda entry: 0 if math.isnan(entry.confidence) else -entry.confidence)
        lexicon.sort(key=lambda entry: entry.uses <= max(marked[entry.name], 1))
    lettered = are_letters((entry.symbols for entry in lexicon if not searching), held)
    passages = (
        list(utterances)
        if searching
        else _sentences(utterances, sources, read_regions(folder), lettered)
    )
    entries = {_label(entry, lettered): entry for entry in lexicon}
    rejections = _rejections(passages, entries, held, lettered)
    for each in (each for own in held.recordings.values() for each in own.entries):
        entries.setdefault(each.name, PageEntry(each.name, (), 0, 0.0))
    lexicon += [entry for entry in entries.values() if not entry.uses]
    content = content_of(lexicon, passages + rejections, lettered)
    content.is_speech, content.is_draft = True, lettered and not searching
    _add_sentences(content, held)
    _add_work(content, held, lettered, lettered and not (searching or sources.are_guesses))
    units = {} if searching else read_ctm(folder / "units.ctm")
    (_add_served_sound if sources.is_served else _add_sound)(content, sources, room, units)
    for data, passage in zip(content.data["passages"], content.shown, strict=True):
        data["times"] = [_milliseconds(token.begin, token.end) for token in passage.tokens]
    # The browser keeps changes, which are true only of this result and this record.
    key = checksum(folder / ("hits.tsv" if searching else "words.tsv"))[:16]
    record = as_json(held, folder)
    if sources.is_served:
        key += hashlib.sha256(json.dumps(record).encode()).hexdigest()[:16]
    elif not held.is_as_released:
        key += checksum(folder / RECORD)[:16]
    content.data |= {"searching": searching, "key": key, "held": record}
    content.data["contents"] = sources.sound.contents
    content.data["remarks"] = {"pattern": REMARK, "words": remark_words(), "labels": LABELS}
    if searching:  # Whole percentages would leave many hits in no order.
        for data, passage in zip(content.data["passages"], content.shown, strict=True):
            data["confidence"] = [round(100 * token.confidence, 2) for token in passage.tokens]
    return content


def respelled(utterances: Sequence[Passage], then: Annotations, now: Annotations) -> list[Passage]:
    """The words under the names that they have been given since the run."""
    names = names_since(then, now)
    lettered = are_letters((tuple(x.word.split(" ")) for y in utterances for x in y.tokens), then)

    def named(token: PageToken) -> PageToken:
        return token._replace(name=names.get(_token_label(token, lettered), token.name))

    return [each._replace(tokens=list(map(named, each.tokens))) for each in utterances]


def _label(entry: PageEntry, lettered: bool) -> str:
    """What annotation files call it."""
    return entry.name or headword(entry.symbols, lettered)


def _rejections(
    passages: Sequence[Passage], entries: dict[str, PageEntry], held: Annotations, lettered: bool
) -> list[Passage]:
    """A passage for each rejection that no token shows. `entries` gains the words that it lacks."""
    tokens, rejections = defaultdict[str, list[PageToken]](list), []
    for passage in passages:
        tokens[passage.id] += passage.tokens
    for name, own in held.recordings.items():
        found = Timeline(tokens[name] if own.rejected else ())
        for row in own.rejected:
            labels = (_token_label(token, lettered) for token in found.coinciding(row))
            if row.label not in labels:
                entry = entries.setdefault(row.label, PageEntry(row.label, (), 0, 0.0))
                token = PageToken(" ".join(entry.symbols), 0, 1, 0, row.begin, row.end, entry.name)
                rejections.append(Passage(name, [token], is_rejection=True))
    return rejections


def _sentences(
    recordings: Sequence[Passage], sources: Sources, regions: Regions, lettered: bool
) -> list[Passage]:
    wordless = regions.keys() - {passage.id for passage in recordings}
    return [
        sentence
        for passage in (*recordings, *(Passage(name, []) for name in sorted(wordless)))
        for sentence in in_sentences(
            passage,
            [_token_label(token, lettered) for token in passage.tokens],
            sources.held.recordings.get(passage.id, Statements()),
            sources.sound.seconds(passage.id),
            regions.get(passage.id, ()),
        )
    ]


def _token_label(token: PageToken, lettered: bool) -> str:
    return token.name or headword(tuple(token.word.split(" ")), lettered)


def _add_sentences(content: Content, held: Annotations) -> None:
    """Their edges are exact seconds, since the record knows them by those."""
    translations = {name: Timeline(own.translations) for name, own in held.recordings.items()}
    for data, passage in zip(content.data["passages"], content.shown, strict=True):
        if row := passage.sentence:
            data["sentence"] = [*row[:3], round(passage.doubt, 3), row.kind]
        span = Interval(*passage.span(0), "")
        if rows := translations.get(passage.id, Timeline(())).coinciding(span):
            data["translation"] = " ".join(row.label for row in rows)
            content.has_translations = True


def _add_work(content: Content, held: Annotations, lettered: bool, all_spelled: bool) -> None:
    """Each entry's label, with and without its spelling, and whether it is the user's."""
    labels, spelled = [_label(entry, lettered) for entry in content.lexicon], held.spelled
    for row, entry, label in zip(content.data["lexicon"], content.lexicon, labels, strict=True):
        is_spelled = spelled.get(label, bool(entry.name and entry.uses) or all_spelled)
        plain = headword(entry.symbols, lettered) if any(entry.symbols) else ""
        row += [
            label,
            is_spelled,
            plain or f"word-{hashlib.sha256(label.encode()).hexdigest()[:4]}",
        ]
        row.append(is_spelled and bool(entry.name or label in spelled))
    for data, passage in zip(content.data["passages"], content.shown, strict=True):
        if passage.is_rejection:
            data["isRejection"] = True


def _add_served_sound(
    content: Content, sources: Sources, room: _Room, units: Mapping[str, list[Interval]]
) -> None:
    content.data["isServed"] = True
    for data, passage in zip(content.data["passages"], content.shown, strict=True):
        data["clip"] = _milliseconds(*passage.span(room.margin))
        data["embedded"] = passage.id in sources.sound.recordings
        data["units"] = _units_of(passage, units.get(passage.id, []))


def _add_sound(
    content: Content,
    sources: Sources,
    room: _Room,
    units: Mapping[str, list[Interval]],
) -> None:
    shown = content.shown
    places = sorted(worth_hearing(shown, [entry.key for entry in content.lexicon], *room))
    heard, recordings = [shown[place] for place in places], sources.sound.recordings
    cut, unreadable = cut_clips(heard, recordings, room.margin, sources.jobs)
    clips = dict(zip(places, cut, strict=True))
    for place, (data, passage) in enumerate(zip(content.data["passages"], shown, strict=True)):
        clip = clips.get(place) or silent_clip(passage, room.margin)
        data["clip"] = _milliseconds(clip.begin, clip.end)
        if place in clips:
            data["embedded"] = bool(clip.sound)
            data["units"] = _units_of(passage, units.get(passage.id, []))
        content.sounds.append(clip.sound)
    left_out = {passage.id for place, passage in enumerate(shown) if place not in clips}
    content.data["files"] = {
        name: _address(path)
        for name, path in recordings.items()
        if name in left_out and path not in unreadable
    }
    if content.data["files"]:
        content.notes.append(
            f"This page holds {room.in_all / 60:.0f} minutes of sound, for the first sentences and "
            "words. The rest is played from your recordings, so only on this computer."
        )
    if unreadable:
        content.notes.append(
            f"{len(unreadable):,} of the recordings have gone or cannot be read, so they have no "
            f"spectrogram or sound here: {absent_ids(unreadable, ())}. "
            "Put them back and run wfst-lm report on this folder."
        )
    elif not recordings:
        content.notes.append("The input was feature matrices, so there is no sound to play.")


def _address(recording: str) -> tuple[str, int]:
    """A recording's file, and the millisecond of that file at which it begins."""
    file, start, _ = excerpt_of(recording)
    return file.absolute().as_uri(), round(1000 * start)


def _units_of(passage: Passage, intervals: list[Interval]) -> list[list[Any]]:
    if not passage.tokens:
        return []
    first, last = (
        bisect(intervals, time, key=lambda unit: (unit.begin + unit.end) / 2)
        for time in (passage.tokens[0].begin, passage.tokens[-1].end)
    )
    return [[*_milliseconds(begin, end), name] for begin, end, name in intervals[first:last]]


def _milliseconds(*times: float) -> list[int]:
    return [round(1000 * time) for time in times]
