"""Results and references: words, and labelled stretches of time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

Spelling = tuple[str, ...]
Transcripts = dict[str, list[Spelling]]
"""The words of each utterance, by id."""


class ListedWord(NamedTuple):
    """A word of the user's list or dictionary."""

    written: str | Spelling
    uses: int = 1
    glosses: tuple[str, ...] = ()
    entry: str = ""
    """If it came in LIFT, its whole entry, which an export gives back."""


class Region(NamedTuple):
    """A stretch of a recording, in seconds, and what is heard in it."""

    begin: float
    end: float
    kind: Literal["speech", "foreign", "noise", "unclear"]
    """Speech in the language, speech in another, sound that is no speech, or something that the
    user wants left alone. Only the first is drafted."""
    speaker: str = ""
    """Empty if that is not known."""


Regions = Mapping[str, Sequence[Region]]
"""By id, a recording's regions in time order. They never overlap, and silence has none."""


class Interval(NamedTuple):
    """A labelled stretch of a recording, in seconds."""

    begin: float
    end: float
    label: str


Alignments = dict[str, list[Interval]]
"""The intervals of each recording in time order, by id."""

SILENCE = "sil"


@dataclass(frozen=True, slots=True)
class Word:
    """One word token of a result."""

    symbols: Spelling
    confidence: float = 1.0
    """The share of samples that have this word here."""
    boundary_confidence: float = 1.0
    """The share of samples that have a boundary where this word ends."""
    word_class: int = 0
    times: tuple[tuple[float, float], ...] | None = None
    """When each symbol begins and ends, in seconds."""
    name: str | None = None
    """What the user calls this word, if they have named it."""


Segmentation = dict[str, list[Word]]
"""The words found in each utterance, by id."""
