"""Speech as the letters model takes it. The frames stay in the encoder's cache."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from wfst_lm.acoustic.ctc.examples import Example
from wfst_lm.acoustic.ctc.normalisation import Excerpt, Normalisation
from wfst_lm.acoustic.scripts import Script
from wfst_lm.formats.files.arrays import Arrays, json_array, json_value, typed
from wfst_lm.lattice.record import Indices
from wfst_lm.lattice.words import Spelling
from wfst_lm.models.speech.letters.diarising import Diarisation
from wfst_lm.models.speech.letters.tuning import TUNING
from wfst_lm.models.speech.material import Piece, Speech


class LetterTransform(NamedTuple):
    identity: Mapping[str, Any]
    frame_rate: float
    normalisation: Normalisation

    def state(self) -> Arrays:
        header = json_array({"identity": self.identity, "frame_rate": self.frame_rate})
        return typed("normalisation", {"header": header, **self.normalisation._asdict()})

    @classmethod
    def restore(cls, state: Arrays) -> Self:
        header = json_value(state["header"])
        normalisation = Normalisation(*(state[name] for name in Normalisation._fields))
        return cls(header["identity"], header["frame_rate"], normalisation)


class LetterRecording(NamedTuple):
    id: str
    path: Path
    key: str
    """A digest of its content."""
    whole: Excerpt
    pauses: list[Excerpt]


class Guesses(NamedTuple):
    """What Whisper's decoder heard in a sample of the speech."""

    language: str
    is_known: bool
    """Whether it knows the language, so that its spaces are word boundaries."""
    letters: tuple[str, ...]
    examples: tuple[Example, ...]


class Sentence(NamedTuple):
    """A stretch of sound whose words the user has written."""

    key: str
    """A digest of both, by which a later run knows what the network has learned from."""
    script: Script
    example: Example

    @property
    def words(self) -> tuple[Spelling, ...]:
        return tuple(word for _, word in self.script.words)


class Vocabulary(NamedTuple):
    """What the user has written, apart from the sound. A continued run keeps it."""

    letters: tuple[str, ...]
    names: Mapping[Spelling, str]
    """How each of their words is written."""
    listed: Mapping[Spelling, int]
    unspoken: Mapping[str, str]
    """By id, sentences that have no recording."""
    spelled_like: str = ""
    """The language whose letters these are, if they are not the user's."""

    def state(self) -> Arrays:
        parts = self.letters, [*self.names.items()], [*self.listed.items()], *self[3:]
        return {"vocabulary": json_array(parts)}

    @classmethod
    def restore(cls, state: Arrays) -> Self:
        letters, *pairs, unspoken, spelled_like = json_value(state["vocabulary"])
        names, listed = ({tuple(word): value for word, value in each} for each in pairs)
        return cls(tuple(letters), names, listed, unspoken, spelled_like)


@dataclass(frozen=True, eq=False)
class LetterPiece(Piece[Excerpt]):
    sentence: Sentence | None = None
    """What is said in it. Where it has `held` words too, those come first."""


@dataclass(frozen=True, eq=False)
class LetterSpeech(Speech[LetterPiece, LetterTransform]):
    vocabulary: Vocabulary
    text: tuple[tuple[Spelling, ...], ...] = ()
    """Sentences that only the language model learns from."""
    unsegmented: tuple[Example, ...] = ()
    """Letters with no word boundaries, which only the network learns from."""
    pauses: tuple[Excerpt, ...] = ()
    """Some stretches with no voice in them."""
    guesses: Guesses | None = None
    delimited: bool = True
    """Whether the network reads word boundaries, having been shown some."""
    inherited: Arrays = field(default_factory=dict)
    """The state of the run that this one continues."""
    recordings: tuple[LetterRecording, ...] = ()
    diarisation: Diarisation | None = None
    key: str = ""
    """A digest of all their frames."""
    has_references: bool = False
    """Whether each sweep's paths are scored on a development set."""

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs only the pieces, and the recordings would send every frame twice."""
        return vars(self) | {"recordings": ()}

    @property
    def free(self) -> Indices:
        """A sweep draws paths only if something counts or scores them."""
        return self.untranscribed if self.is_unguided or self.has_references else np.zeros(0, int)

    @property
    def untranscribed(self) -> Indices:
        return np.flatnonzero([not (piece.held or piece.sentence) for piece in self.pieces])

    @property
    def sentences(self) -> list[Sentence]:
        return [piece.sentence for piece in self.pieces if piece.sentence]

    @property
    def is_by_ear(self) -> bool:
        """Whether the letters are the decoder's guesses, since the user has transcribed nothing."""
        return bool(self.vocabulary.spelled_like)

    @property
    def is_unguided(self) -> bool:
        """Whether no sentence is given word by word, so that only drafts can be counted."""
        return self.is_by_ear or not self.delimited

    def spoken(self, keys: Collection[str]) -> list[tuple[LetterPiece, Sequence[Spelling]]]:
        """The pieces and words of these sentences, and of the timed words outside any sentence."""
        letters = self.vocabulary.letters

        def words_of(piece: LetterPiece) -> Sequence[Spelling]:
            timed = [tuple(letters[unit - 1] for unit in word.units) for word in piece.held]
            return piece.sentence.words if piece.sentence else timed

        wanted = (x for x in self.pieces if (x.sentence.key in keys if x.sentence else x.held))
        return [(piece, words_of(piece)) for piece in wanted]

    def has_few_beyond(self, keys: Collection[str]) -> bool:
        """Whether too few sentences are new to be worth training networks to judge them."""
        new = sum(sentence.key not in keys for sentence in self.sentences)
        return bool(keys) and new < max(TUNING.least_new_share * (new + len(keys)), 2)

    def part(self, utterances: Indices) -> Self:
        return dataclasses.replace(
            super().part(utterances), text=(), unsegmented=(), pauses=(), guesses=None, inherited={}
        )
