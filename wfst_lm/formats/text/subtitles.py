"""Sentences with their speakers, as running text and as SRT and WebVTT subtitles."""

from collections.abc import Sequence
from html import escape
from itertools import groupby
from typing import NamedTuple

import regex


class Cue(NamedTuple):
    """A sentence, or a remark that stands for one. Times are seconds."""

    begin: float
    end: float
    speaker: str
    text: str
    translation: str = ""


def running_text(cues: Sequence[Cue], caveat: str) -> str:
    """A paragraph for each turn, in which each sentence has a line."""
    turns = (
        f"{speaker}: " * bool(speaker) + "\n".join(cue.text for cue in own)
        for speaker, own in groupby(cues, lambda cue: cue.speaker)
    )
    return "".join(f"{each}\n\n" for each in filter(None, (caveat, *turns))).removesuffix("\n")


def srt(cues: Sequence[Cue]) -> str:
    """SRT has no escapes, so a word joiner keeps players from taking text for a tag or a time."""
    texts = (f"{cue.speaker}: " * bool(cue.speaker) + cue.text for cue in cues)
    guarded = (regex.sub(r"(?<=[<{])|(?<=--)(?=>)", "\u2060", text) for text in texts)
    return "".join(
        f"{number}\n{_times(cue, ',')}\n{text}\n\n"
        for number, (cue, text) in enumerate(zip(cues, guarded, strict=True), 1)
    )


def webvtt(cues: Sequence[Cue], caveat: str) -> str:
    blocks = (
        f"{_times(cue, '.')}\n"
        + f"<v {escape(cue.speaker, False)}>" * bool(cue.speaker)
        + escape(cue.text, False)
        for cue in cues
    )
    return "".join(f"{x}\n\n" for x in ("WEBVTT", *[f"NOTE {caveat}"] * bool(caveat), *blocks))


def _times(cue: Cue, point: str) -> str:
    def clock(time: float) -> str:
        seconds, rest = divmod(round(1000 * time), 1000)
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{point}{rest:03}"

    return f"{clock(cue.begin)} --> {clock(cue.end)}"
