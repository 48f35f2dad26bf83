"""The words, passages and sounds of a folder, in the shape that the page's scripts read."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import regex

from wfst_lm.formats.annotations.ctm import read_ctm
from wfst_lm.lattice.words import Alignments
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.report.clips import Clip, cut_clips
from wfst_lm.report.passages import Passage, cut_at_pauses, within_budget

MOST_TOKENS = 400_000
MOST_SECONDS = 90 * 60


class Entry(NamedTuple):
    word: str
    uses: int
    length: int
    confidence: float


@dataclass
class Content:
    lexicon: list[Entry]
    data: dict[str, Any]
    """For the scripts, as JSON. Confidences are percentages, and times are milliseconds."""
    sounds: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def build_content(folder: Path, run: Mapping[str, Any], utterances: Sequence[Passage]) -> Content:
    lexicon = _lexicon(utterances)
    speech = run.get("kind") in ("audio", "features")
    if speech:
        passages = [piece for utterance in utterances for piece in cut_at_pauses(utterance)]
        shown = within_budget(passages, lambda passage: passage.seconds, MOST_SECONDS)
    else:
        passages = list(utterances)
        shown = within_budget(passages, lambda passage: len(passage.tokens), MOST_TOKENS)
    numbers = {entry.word: number for number, entry in enumerate(lexicon)}
    symbols = {symbol for entry in lexicon for symbol in entry.word.split(" ")}
    classes = any(token.word_class for passage in shown for token in passage.tokens)
    content = Content(
        lexicon,
        {
            # Letters read best run together. Phone names and unit numbers need their spaces.
            "spaced": speech or not all(regex.fullmatch(r"\X", symbol) for symbol in symbols),
            "lexicon": [[*entry[:3], _percent(entry.confidence)] for entry in lexicon],
            "passages": [_passage_data(passage, numbers, classes) for passage in shown],
        },
    )
    if len(shown) < len(passages):
        content.notes.append(
            f"To stay quick, this page holds {len(shown):,} of the {len(passages):,} passages, "
            "chosen to give the most words an example. Counts are of the whole result."
        )
    if speech and shown:
        _add_speech(content, shown, read_ctm(folder / "units.ctm"), run.get("recordings") or {})
    return content


def _lexicon(passages: Sequence[Passage]) -> list[Entry]:
    confidences: dict[str, list[float]] = defaultdict(list)
    for passage in passages:
        for token in passage.tokens:
            confidences[token.word].append(token.confidence)
    entries = [
        Entry(word, len(values), word.count(" ") + 1, fmean(values))
        for word, values in confidences.items()
    ]
    return sorted(entries, key=lambda entry: (-entry.uses, entry.word))


def _passage_data(passage: Passage, numbers: Mapping[str, int], classes: bool) -> dict[str, Any]:
    data = {
        "id": passage.id,
        "words": [numbers[token.word] for token in passage.tokens],
        "confidence": [_percent(token.confidence) for token in passage.tokens],
        "boundary": [_percent(token.boundary_confidence) for token in passage.tokens],
    }
    return data | ({"classes": [token.word_class for token in passage.tokens]} if classes else {})


def _add_speech(
    content: Content, shown: Sequence[Passage], units: Alignments, recordings: Mapping[str, str]
) -> None:
    clips, unreadable = cut_clips(shown, recordings)
    for data, passage, clip in zip(content.data["passages"], shown, clips, strict=True):
        data |= _timing(passage, clip, units)
    content.sounds = [clip.sound for clip in clips]
    if unreadable:
        content.notes.append(
            f"{len(unreadable):,} of the recordings have gone or cannot be read, so they have no "
            f"spectrogram or sound here: {absent_ids(unreadable, ())}. "
            "Put them back and run wfst-lm report on this folder."
        )
    elif not recordings:
        content.notes.append("The input was feature matrices, so there is no sound to play.")


def _timing(passage: Passage, clip: Clip, units: Alignments) -> dict[str, Any]:
    intervals = units.get(passage.id, [])
    first, last = (
        bisect(intervals, time, key=lambda unit: (unit.begin + unit.end) / 2)
        for time in (passage.tokens[0].begin, passage.tokens[-1].end)
    )
    return {
        "clip": _milliseconds(clip.begin, clip.end),
        "audible": bool(clip.sound),
        "times": [_milliseconds(token.begin, token.end) for token in passage.tokens],
        "units": [[*_milliseconds(begin, end), name] for begin, end, name in intervals[first:last]],
    }


def _percent(share: float) -> int:
    return round(100 * share)


def _milliseconds(*times: float) -> list[int]:
    return [round(1000 * time) for time in times]
