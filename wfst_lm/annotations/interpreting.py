"""From the tiers of one file to its utterances, words and glosses."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from wfst_lm.annotations.choosing import (
    choose_tiers,
    gloss_tiers,
    interviewer_tiers,
    is_named_for_text,
    speaker_of,
    translation_tiers,
    without_numbering,
)
from wfst_lm.annotations.corrections import corrections_in
from wfst_lm.annotations.record import Gloss, HeldWord, Statements, Utterance
from wfst_lm.annotations.remarks import Kind, kind_of_remark
from wfst_lm.annotations.sentences import sentences_in
from wfst_lm.formats.annotations.tiers import Tier, Timeline, coincide, tidy
from wfst_lm.formats.context import listed
from wfst_lm.formats.silence import is_silence
from wfst_lm.lattice.words import SILENCE, Interval, Region

_UNKNOWN = re.compile(r"[\W_]*|x{3,}|<+unk>+|\[unk\]|<<.*>", re.IGNORECASE)
"""Punctuation, and what transcribers write where they could not make out a word."""
_GAP = re.compile(r"[<\[{(]+(sil(ence)?|sp|sl|p:?|pause|nib|[be]_trans|[.\d]+)[>\]})]+", re.I)
_PRAAT_SILENT, _PRAAT_SOUNDING = "silent", "sounding"
_MAY_HAVE_TONES = re.compile(r"([^\d\s_.#-]+(0|[1-9]\d{0,2})[ .-]?)+")
_NUMBERED = re.compile(r"(.|utt\w*|seg\w*|sent\w*|sp(k|kr|eaker)|ipu|ref|line|item|turn)0", re.I)
_MOST_TONES = 9
_ROLES = "words", "utterances", "translations", "the interviewer's turns"


class Interpretation(NamedTuple):
    said: Statements
    remarks: list[str]
    """What was decided or left out, in words that hold for every file like this one."""
    has_tiers: tuple[bool, ...]
    """Of words, of utterances, of translations and of an interviewer."""
    interviewers: dict[str, bool]
    """For each speaker, whether their tier is named as an interviewer's."""


def interpret(
    theirs: Sequence[Tier],
    word_tier: str | None,
    utterance_tier: str | None,
    translation_tier: str | None,
    interviewer_tier: str | None,
) -> Interpretation:
    """What the user's own tiers say."""
    translated = translation_tiers(theirs, translation_tier)
    theirs = [tier for tier in theirs if not (translation_tier and tier in translated)]
    asking = interviewer_tiers(theirs, interviewer_tier)
    others = [tier for tier in theirs if tier not in asking]
    words, utterances = choose_tiers(others, word_tier, utterance_tier)
    asking = without_numbering(asking)
    translated = [tier for tier in translated if tier not in (*words, *utterances)]
    timed = [row for tier in words for row in tier.intervals if row not in tier.untimed]
    untimed = [row for tier in words for row in tier.intervals if row in tier.untimed]
    remarks = [
        f"{role} are read from {', '.join(tier.name for tier in chosen)}"
        for role, chosen in zip(_ROLES, (words, utterances, translated, asking), strict=True)
        if chosen
    ]
    if untimed:
        remarks.append("words that have no times of their own count only as a transcription")
        parents = {tier.parent for tier in words}
        utterances = utterances or [tier for tier in theirs if tier.name in parents]
    if any(not row.label.strip() for t in words if not t.blanks_are_gaps for row in t.intervals):
        remarks.append("empty annotations among the words are left out")
    if tagged := [tier.name for tier in utterances if _are_mere_tags(tier)]:
        remarks.append(f"the labels of {listed(tagged)} only mark or number the utterances")
    speakers = [speaker_of(tier, [*utterances, *asking]) for tier in utterances]
    askers = [speaker_of(tier, theirs) for tier in asking]
    spoken, marks = list[Utterance](), list[Region]()
    for tier, speaker in zip((*utterances, *asking), (*speakers, *askers), strict=True):
        spoken += _utterances(tier, speaker)
        marks += _marks(tier, speaker)
    held = apart(words_of(timed), remarks)
    remarks += non_words(timed)
    labels = Timeline(row for tier in gloss_tiers(theirs) for row in tier.labelled)
    glosses = _glosses(held, labels, timed=True) + _glosses(words_of(untimed), labels, timed=False)
    sentences = tuple(sorted(_with_text(spoken, untimed)))
    said = Statements(sentences, held, (), tuple(glosses), _translations(translated))
    found = tuple(map(bool, (words, utterances, translated, asking)))
    roles = dict.fromkeys(filter(None, speakers), False) | dict.fromkeys(askers, True)
    return Interpretation(replace(said, marks=tuple(sorted(marks))), remarks, found, roles)


def interpret_ours(
    ours: Mapping[str, Tier],
    originals: Sequence[HeldWord],
    sentences: Sequence[Utterance] | None,
    held: Statements,
    remarks: list[str],
) -> Statements:
    """A label that we wrote is a word, even if it looks like a name for silence."""
    said, known = corrections_in(ours, originals), {word.name for word in originals}
    typed = [Interval(*word[:3]) for word in said.words if word.name not in known]
    if unclear := sorted({row.label for row in typed if not _is_word(row.label)}):
        remarks.append(f"taken for silence or an unclear word: {listed(unclear)}")
    if marked := sorted({row.label for row in typed if row.label.endswith("+")}):
        remarks.append(f"the + is taken for part of the spelling: {listed(marked)}")
    words = (word for word in said.words if word.name not in unclear)
    typed_over = sentences_in(ours, sentences, held, remarks)
    said = replace(said, utterances=typed_over.utterances, marks=typed_over.marks)
    return replace(said, words=apart(words, remarks))


def words_of(intervals: Iterable[Interval]) -> list[HeldWord]:
    named = (HeldWord(begin, end, tidy(label)) for begin, end, label in intervals)
    return [word for word in named if _is_word(word.name)]


def non_words(intervals: Iterable[Interval]) -> list[str]:
    """A remark for each label that `words_of` leaves out, since it might have been a word."""
    labels = {tidy(row.label) for row in intervals} - {"", SILENCE}
    doubtful = sorted(
        label for label in labels if not _is_word(label) and any(map(str.isalpha, label))
    )
    return [f"taken for silence or an unclear word: {listed(doubtful)}"] if doubtful else []


def apart(words: Iterable[HeldWord], remarks: list[str]) -> tuple[HeldWord, ...]:
    """The words in order and without overlaps. Of two that are said at once, neither is clear."""
    distinct = sorted({word for word in words if word.begin < word.end})
    timeline = Timeline(distinct)
    clear: list[HeldWord] = []
    for word in distinct:
        if len(timeline.coinciding(word)) == 1:
            clear.append(word._replace(begin=max(word.begin, clear[-1].end)) if clear else word)
    if len(clear) < len(distinct):
        remarks.append("words that are said at the same time as another are left out")
    return tuple(clear)


def _is_word(label: str) -> bool:
    return not is_silence(label) and not _UNKNOWN.fullmatch(label)


def _marks(tier: Tier, speaker: str) -> Iterable[Region]:
    for begin, end, label in tier.labelled:
        if begin < end and (kind := _kind_of(label)):
            yield Region(begin, end, kind, "" if kind == "noise" else speaker)


def _kind_of(label: str) -> Kind | None:
    """The kind of mark that a label in the user's tier makes. An aligner's `<sil>` is a gap."""
    kind = kind_of_remark(label)
    return None if kind == "speech" or _GAP.fullmatch(label) else kind


def _utterances(tier: Tier, speaker: str) -> list[Utterance]:
    has_text = not _are_mere_tags(tier)
    utterances: list[Utterance] = []
    open_ended = False
    for row in tier.intervals:
        label = tidy(row.label)
        is_pause = _is_pause(label) and kind_of_remark(label) != "speech"
        if is_pause or (tier.blanks_are_gaps and not label) or row.begin == row.end:
            continue
        if _kind_of(label) or _GAP.fullmatch(label):
            continue
        text = label if has_text and _is_word(label) and not kind_of_remark(label) else ""
        begin = row.begin
        # An unaligned boundary between two utterances is nowhere in particular, so they are one.
        if open_ended and row in tier.untimed and utterances[-1].end == begin:
            begin, _, _, before = utterances.pop()
            text = f"{before} {text}" if before and text else ""
        utterances.append(Utterance(begin, row.end, speaker, text))
        open_ended = row in tier.untimed
    return utterances


def _translations(tiers: Sequence[Tier]) -> tuple[Interval, ...]:
    """Those of one stretch, into several languages, are one."""
    labels: dict[tuple[float, float], list[str]] = defaultdict(list)
    for begin, end, label in (row for tier in tiers for row in tier.labelled):
        labels[begin, end] += [label] * (begin < end)
    return tuple(sorted(Interval(*span, " / ".join(own)) for span, own in labels.items() if own))


def _is_pause(label: str) -> bool:
    return label == _PRAAT_SILENT or is_silence(label)


def _are_mere_tags(tier: Tier) -> bool:
    """Whether the labels only mark or number the utterances, as `speech` or `story.012` do."""
    labels = [
        row.label for row in tier.labelled if not (_is_pause(row.label) or _kind_of(row.label))
    ]
    patterns = {re.sub(r"\d+", "0", label) for label in labels}
    if len(patterns) != 1:
        return False
    pattern = patterns.pop()
    if not pattern.endswith("0"):
        return pattern.lower() in (_PRAAT_SOUNDING, "speech", "x")
    if all(map(_MAY_HAVE_TONES.fullmatch, labels)) and not _NUMBERED.fullmatch(pattern):
        # Numbering never repeats a number or goes back, and soon outgrows any set of tones.
        numbers = [int(re.findall(r"\d+", label)[-1]) for label in labels]
        counts_up = all(one < other for one, other in pairwise(numbers))
        return counts_up and (len(numbers) > _MOST_TONES or not is_named_for_text(tier))
    return len(set(labels)) > 1 or " " not in pattern


def _with_text(utterances: Sequence[Utterance], untimed: Sequence[Interval]) -> list[Utterance]:
    """Words that are only in order transcribe an utterance that has no text of its own."""
    words = Timeline(words_of(untimed))
    everyone = Timeline(utterances)
    return [
        row
        if row.text or len(everyone.overlapping(row)) > 1
        else row._replace(text=" ".join(word.name for word in words.coinciding(row)))
        for row in utterances
    ]


def _glosses(words: Sequence[HeldWord], labels: Timeline[Interval], *, timed: bool) -> list[Gloss]:
    """A word's gloss is a label that has the word's own extent, unlike a morpheme's."""
    glosses = {
        word: Gloss(word.begin, word.end, "" if timed else word.name, row.label, timed)
        for word in words
        for row in labels.overlapping(word)
        if coincide(word, row) and 0.8 < (row.end - row.begin) / (word.end - word.begin) < 1.25
    }
    return list(glosses.values())
