"""What a user has annotated, whichever program they did it in. Times are in seconds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from wfst_lm.lattice.words import Interval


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


@dataclass(frozen=True)
class Annotation:
    """What is known of one recording, in time order. A gap in it is unknown, not silent."""

    utterances: tuple[Utterance, ...] = ()
    """Those of different speakers may overlap."""
    words: tuple[HeldWord, ...] = ()
    """These never overlap."""
    rejected: tuple[Interval, ...] = ()
    """Stretches that are not the word that their label names."""
    source: str = ""
    """The ELAN file or TextGrid whose tiers are copied into ours, if there is one."""


@dataclass(frozen=True)
class Annotations:
    recordings: Mapping[str, Annotation] = field(default_factory=dict)
    """By id. A recording with no annotation is absent."""
    glosses: Mapping[str, str] = field(default_factory=dict)
    """By the name of the word."""
    symbols: tuple[str, ...] = ()
    """Letters that the user has set apart, such as `ng` in a transcript of spaced symbols."""
    absent: Mapping[str, Annotation] = field(default_factory=dict)
    """Of recordings that an earlier run had, and that this one lacks."""
    checksums: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read, by path."""
    notes: tuple[str, ...] = ()
    """What reading decided, left out or found doubtful, for the user."""
