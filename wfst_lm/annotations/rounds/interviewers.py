"""Speakers whose every utterance is in another language, and the words that go with a mark."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from wfst_lm.annotations.record import Annotation, HeldWord, Statements, Utterance
from wfst_lm.annotations.rounds.statements import overlaid, stating, without
from wfst_lm.formats.annotations.tiers import Timeline, same_times
from wfst_lm.lattice.words import Region


def with_interviewers(said: Statements, interviewers: Collection[str]) -> Statements:
    """The statements, with a mark in place of each utterance of these speakers."""
    turns = tuple(each for each in said.utterances if each.speaker in interviewers)
    if not turns:
        return said
    marks = [Region(each.begin, each.end, "foreign", each.speaker) for each in turns]
    said = without(said, Statements(turns))
    said = without(said, Statements(words=words_under(marks, said)))
    return stating(said, replace(said, marks=(*said.marks, *marks)).kinds)


def without_interviewer(held: Annotation, speaker: str) -> Annotation:
    """The record, with the utterances and words back that this speaker's marks stood for."""
    files = [said for file in held.files for said in (file.theirs, file.ours)]
    written = Timeline(x for said in files for x in said.utterances if x.speaker == speaker)
    turns: dict[Region, Utterance] = {
        mark: each
        for mark in held.marks
        if (mark.kind, mark.speaker) == ("foreign", speaker)
        for each in written.coinciding(mark)
        if same_times(each, mark)
    }
    inside = Timeline(turns)
    words = (x for file in held.files for x in file.theirs.words if inside.coinciding(x))
    restored = Statements(tuple(turns.values()), tuple(words))
    return overlaid(without(held, Statements(marks=tuple(turns))), restored)


def words_under(marks: Iterable[Region], said: Statements) -> tuple[HeldWord, ...]:
    """The words in stretches that are not to be drafted, unless someone else speaks there too."""
    silenced = Timeline(mark for mark in marks if mark.kind != "speech")
    spoken = Timeline(said.utterances)
    return tuple(x for x in said.words if silenced.coinciding(x) and not spoken.coinciding(x))
