"""Speech as the template model takes it: stretches between pauses, some held by the user."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from wfst_lm.acoustic.frontends.base import Frames
from wfst_lm.acoustic.frontends.encoded import EncoderTransform
from wfst_lm.acoustic.frontends.encoder import BOUNDARY_LAYER
from wfst_lm.acoustic.frontends.pauses import Extent
from wfst_lm.acoustic.hsmm.directions import DirectionalUnits
from wfst_lm.formats.files.arrays import Arrays, json_array, json_value
from wfst_lm.lattice.paths import Steps
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.lattice.words import Spelling
from wfst_lm.models.speech.material import Piece, Speech, Units
from wfst_lm.models.speech.templates.tuning import PLAIN_TUNING, TUNING, TemplateTuning

MARGIN = 2
"""Frames of context on each side of a piece."""


@dataclass(frozen=True, eq=False, kw_only=True)
class TemplatePiece(Piece[Frames]):
    """Its frames are the three layers side by side."""

    margins: Frames
    """The frames just before it, and just after."""
    levels: Floats
    """The loudness of the `padded` frames, in decibels."""
    silent: int = 0
    """How many of its frames are not speech to our ears."""

    @classmethod
    def of(cls, begin: int, padded: Frames, **others: Any) -> "TemplatePiece":
        frames, margins = padded[MARGIN:-MARGIN], padded[np.r_[:MARGIN, -MARGIN:0]]
        return cls(Extent(begin, begin + len(frames)), frames, margins=margins, **others)

    @property
    def padded(self) -> Frames:
        return np.concatenate([self.margins[:MARGIN], self.frames, self.margins[MARGIN:]])

    @property
    def is_clear(self) -> bool:
        return self.silent <= TUNING.most_silence * len(self.frames)


class Inheritance(NamedTuple):
    """What a run takes from the one that it continues."""

    state: Arrays
    steps: Mapping[str, Steps]
    """The earlier words of each recording that both runs have."""
    has_others: bool
    """Whether the earlier run had recordings that this one lacks."""
    respelled: Mapping[str, str]
    """The new names that the user has given to its words, by their labels."""
    abandoned: frozenset[str]
    """Its names that no token has any more."""


class Alphabet(NamedTuple):
    symbols: tuple[str, ...]
    is_letters: bool
    """Whether the units are the user's letters. Otherwise they are discovered, and numbered."""
    listed: Mapping[Units, int]
    """Words that the user knows, but has not pointed to, with their counts."""

    def units_of(self, spelling: Spelling) -> Units:
        """Empty unless all of these letters are units."""
        known = self.is_letters and set(spelling) <= set(self.symbols)
        return tuple(self.symbols.index(letter) + 1 for letter in spelling) if known else ()

    def state(self) -> Arrays:
        return {"alphabet": json_array([self.symbols, self.is_letters, list(self.listed.items())])}

    @classmethod
    def restored(cls, state: Arrays) -> "Alphabet":
        symbols, is_letters, listed = json_value(state["alphabet"])
        return cls(tuple(symbols), is_letters, {tuple(units): count for units, count in listed})


@dataclass(frozen=True, eq=False)
class TemplateSpeech(Speech[TemplatePiece, EncoderTransform]):
    silence: Frames
    """Some frames of pauses."""
    alphabet: Alphabet
    overhang: Indices
    """Frames by which the user's words start before our speech does, and end after it."""
    letters: DirectionalUnits | None = None
    """The units, if the user's transcripts have taught them."""
    inheritance: Inheritance | None = None
    memory: dict[str, Any] = field(default_factory=dict, init=False)
    """What has been computed from all this, for every chain to use."""

    @property
    def symbols(self) -> tuple[str, ...]:
        return self.alphabet.symbols

    def part(self, utterances: Indices) -> Self:
        return dataclasses.replace(super().part(utterances), inheritance=None)

    @property
    def tuning(self) -> TemplateTuning:
        return TUNING if self.transform.identity["type"] == "encoder" else PLAIN_TUNING

    @property
    def boundary_columns(self) -> slice:
        width = self.silence.shape[1]
        return slice(width - len(self.transform.reductions[BOUNDARY_LAYER].variances), width)

    def sample(self, *, held: bool) -> list[int]:
        """Pieces from all over the corpus, either held or free, up to the tuned duration."""
        chosen = [
            index
            for index, piece in enumerate(self.pieces)
            if bool(piece.held) == held and len(piece.frames)
        ]
        seconds = sum(len(self.pieces[index].frames) for index in chosen) / self.frame_rate
        count = min(round(len(chosen) * self.tuning.sample / max(seconds, 1.0)), len(chosen))
        return [chosen[step * len(chosen) // count] for step in range(count)]

    def word_duration(self) -> float:
        """Lone words are left out of the mean, since a user picks long ones."""
        runs = [piece for piece in self.pieces if len(piece.held) > 2 and piece.is_clear]
        seconds = sum(len(run.frames) - run.silent for run in runs) / self.frame_rate
        prior = self.tuning.duration_prior
        return (seconds + prior * self.tuning.word_duration) / (
            sum(len(run.held) for run in runs) + prior
        )
