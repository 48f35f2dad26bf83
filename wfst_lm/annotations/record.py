"""What a user has annotated, whichever program they did it in. Times are in seconds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from wfst_lm.lattice.words import Interval, Region


class Utterance(NamedTuple):
    begin: float
    end: float
    speaker: str = ""
    """Empty if the file names none."""
    text: str = ""
    """As the user typed it; empty if the utterance is not transcribed."""


class HeldWord(NamedTuple):
    """A token that the user has marked, corrected or confirmed."""

    begin: float
    end: float
    name: str
    """Tokens with one name are one word."""
    spelled: bool = True
    """False if the name is a label of ours, such as `3_17`, which says nothing of letters."""


class Gloss(NamedTuple):
    """What one token means. A word's senses are the different glosses of its tokens."""

    begin: float
    end: float
    name: str
    """Empty while it is only a label in a tier, which is for whatever word is above it."""
    text: str
    timed: bool = True
    """False if the token is only in a transcript, so that its times are guesses."""


class Entry(NamedTuple):
    """A spelling or a gloss that the user typed, which outlasts the word's confirmed tokens."""

    begin: float
    end: float
    """Where the word was found. That token may since have been rejected."""
    name: str
    spelled: bool
    gloss: str
    """Empty while some token carries the word's glosses."""


@dataclass(frozen=True)
class Statements:
    """What is said of one recording, in time order. A gap in it is unknown, not silent."""

    utterances: tuple[Utterance, ...] = ()
    """Those of different speakers may overlap."""
    words: tuple[HeldWord, ...] = ()
    """These never overlap."""
    rejected: tuple[Interval, ...] = ()
    """Stretches that are not the word that their label names."""
    glosses: tuple[Gloss, ...] = ()
    translations: tuple[Interval, ...] = ()
    """Of sentences, whether or not those are transcribed."""
    marks: tuple[Region, ...] = ()
    """What the user says is heard in a stretch, and who speaks there. It overrules the model."""
    entries: tuple[Entry, ...] = ()

    @property
    def kinds(self) -> tuple[tuple[Any, ...], ...]:
        said = self.utterances, self.words, self.rejected, self.glosses, self.translations
        return *said, self.marks, self.entries


class Seen(NamedTuple):
    """What a file said of a recording when it was last read, or when we wrote it."""

    theirs: Statements = Statements()
    """In the user's own tiers."""
    ours: Statements = Statements()
    """In our tiers, or on our page."""
    stamp: str = ""
    """Shared by the files that began as one file of ours."""
    path: str = ""
    checksums: tuple[str, ...] = ()
    """Of every version that was read, the latest last."""
    tiers: tuple[str | None, ...] = (None, None, None, None)
    """The tiers of words, utterances, translations and interviewers that the user asked for."""

    @property
    def revision(self) -> int:
        """It grows with each version of the file. A page numbers its own, from 0."""
        return int(self.checksums[-1]) if self.is_page else len(self.checksums) - 1

    @property
    def is_page(self) -> bool:
        return self.checksums[:1] == ("0",)


@dataclass(frozen=True)
class Annotation(Statements):
    """The statements that stand, and what is needed to tell a later one from an earlier."""

    source: str = ""
    """The ELAN file or TextGrid whose tiers are copied into ours, if there is one."""
    content: str = ""
    """A digest of the recording, by which it is known. Releases saved none."""
    seconds: float = 0.0
    names: tuple[str, ...] = ()
    """The ids that the recording has had."""
    uses: tuple[Interval, ...] = ()
    """Some tokens of each unnamed word that a rejection is about, since its label will change."""
    past: Statements = Statements()
    """Each statement, as many times as it was replaced or withdrawn."""
    files: tuple[Seen, ...] = ()


class Respelling(NamedTuple):
    """Whole words that got other names at one time."""

    names: Mapping[str, str]
    stamps: tuple[str, ...]
    """Of the files that did it."""


@dataclass(frozen=True)
class Annotations:
    recordings: Mapping[str, Annotation] = field(default_factory=dict)
    """By id. A recording with no annotation is absent."""
    symbols: tuple[str, ...] = ()
    """Letters that the user has set apart, such as `ng` in a transcript of spaced symbols."""
    absent: Mapping[str, Annotation] = field(default_factory=dict)
    """Of recordings that an earlier run had, and that this one lacks. No key is a present id."""
    respellings: tuple[Respelling, ...] = ()
    """The earliest first."""
    unplaced: Mapping[str, str] = field(default_factory=dict)
    """Glosses that a release saved under names that no token had. They are only kept."""
    labels: tuple[str, ...] = ()
    """For a decoding, which holds no words: its run's names that are not spellings."""
    graphemes: Mapping[str, bool] = field(default_factory=dict)
    """The user's table of their orthography: whether each way of writing is a sound."""
    interviewers: Mapping[str, bool] = field(default_factory=dict)
    """For each speaker of whom that has been said: whether all they say is in another language."""
    checksums: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read, by path."""
    notes: tuple[str, ...] = ()
    """What reading decided, left out or found doubtful, for the user."""

    @property
    def everything(self) -> dict[str, Annotation]:
        return {**self.recordings, **self.absent}

    @property
    def is_as_released(self) -> bool:
        """Whether no file has been read into it, unless by a release."""
        return not any(file.checksums for held in self.everything.values() for file in held.files)

    @property
    def spelled(self) -> dict[str, bool]:
        """For the name of each held word and each entry, whether it is the user's spelling."""
        work = self.everything.values()
        held = {(word.name, word.spelled) for each in work for word in each.words}
        held |= {(entry.name, entry.spelled) for each in work for entry in each.entries}
        return dict.fromkeys(self.labels, False) | dict(sorted(held))
