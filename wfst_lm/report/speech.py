"""What a page of speech has besides words: times, sound, and the user's earlier work."""

from bisect import bisect
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from wfst_lm.formats.annotations.corrections import held_word
from wfst_lm.formats.annotations.ctm import read_ctm
from wfst_lm.formats.annotations.record import Annotations
from wfst_lm.formats.annotations.saved import as_json
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.formats.files.access import checksum
from wfst_lm.formats.sound.audio import excerpt_of
from wfst_lm.lattice.words import Interval
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.report.clips import cut_clips, silent_clip
from wfst_lm.report.content import Content, content_of, lexicon_in
from wfst_lm.report.passages import LONGEST_SECONDS, Passage, cut_at_pauses, worth_hearing
from wfst_lm.runs.results import are_letters, headword, read_held


class _Room(NamedTuple):
    """How much sound a page holds, in seconds."""

    in_all: float
    margin: float
    """On each side of a passage."""


_FOR_A_RUN = _Room(60 * 60, 0.25)
_FOR_HITS = _Room(10 * 60, 0.6)
_SHORT_PASSAGE_SECONDS = 4.0
"""When not all the sound fits, shorter passages let more words be heard."""


def speech_content(
    folder: Path, recordings: Mapping[str, str], utterances: Sequence[Passage], searching: bool
) -> Content:
    room = _FOR_HITS if searching else _FOR_A_RUN
    passages = _cut(utterances, LONGEST_SECONDS)
    if sum(passage.seconds + 2 * room.margin for passage in passages) > room.in_all:
        passages = _cut(passages, _SHORT_PASSAGE_SECONDS)
    lexicon, held = lexicon_in(passages), read_held(folder)
    if not searching:
        # There is nothing to check in a word that is heard once, or only where the user marked it.
        marked = Counter(word.name for own in held.recordings.values() for word in own.words)
        lexicon.sort(
            key=lambda entry: (entry.uses <= max(marked[entry.name], 1), -entry.confidence)
        )
    lettered = are_letters(entry.symbols for entry in lexicon if not searching)
    content = content_of(lexicon, passages, lettered)
    content.is_speech = True
    labels = [entry.name or headword(entry.symbols, lettered) for entry in lexicon]
    _add_work(content, labels, held)
    _add_sound(content, recordings, room, {} if searching else read_ctm(folder / "units.ctm"))
    table = folder / ("hits.tsv" if searching else "words.tsv")
    content.data |= {"searching": searching, "key": checksum(table)[:16]}
    return content


def _cut(passages: Sequence[Passage], longest: float) -> list[Passage]:
    return [piece for passage in passages for piece in cut_at_pauses(passage, longest)]


def _add_work(content: Content, labels: Sequence[str], held: Annotations) -> None:
    """Each entry's label in annotation files, and which tokens the user has judged already."""
    content.data["held"] = as_json(held)
    for row, label in zip(content.data["lexicon"], labels, strict=True):
        row += [label, held_word(0, 0, label).spelled]
    verdicts = {
        name: (Timeline(own.words), Timeline(own.rejected)) for name, own in held.recordings.items()
    }
    for data, passage in zip(content.data["passages"], content.shown, strict=True):
        if passage.id in verdicts:
            right, wrong = verdicts[passage.id]
            data["marks"] = [
                any(word.name == labels[number] for word in right.coinciding(token))
                - any(row.label == labels[number] for row in wrong.coinciding(token))
                for token, number in zip(passage.tokens, data["words"], strict=True)
            ]


def _add_sound(
    content: Content,
    recordings: Mapping[str, str],
    room: _Room,
    units: Mapping[str, list[Interval]],
) -> None:
    shown = content.shown
    places = sorted(worth_hearing(shown, [entry.key for entry in content.lexicon], *room))
    cut, unreadable = cut_clips([shown[place] for place in places], recordings, room.margin)
    clips = dict(zip(places, cut, strict=True))
    for place, (data, passage) in enumerate(zip(content.data["passages"], shown, strict=True)):
        clip = clips.get(place) or silent_clip(passage, room.margin)
        data["clip"] = _milliseconds(clip.begin, clip.end)
        data["times"] = [_milliseconds(token.begin, token.end) for token in passage.tokens]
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
            f"This page holds {room.in_all / 60:.0f} minutes of sound, for the words at the top of "
            "the list. The rest is played from your recordings, so only on this computer."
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
    first, last = (
        bisect(intervals, time, key=lambda unit: (unit.begin + unit.end) / 2)
        for time in (passage.tokens[0].begin, passage.tokens[-1].end)
    )
    return [[*_milliseconds(begin, end), name] for begin, end, name in intervals[first:last]]


def _milliseconds(*times: float) -> list[int]:
    return [round(1000 * time) for time in times]
