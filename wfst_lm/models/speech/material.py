"""Recordings as the utterances that the loop samples: pieces, some of them held by the user."""

import dataclasses
from collections.abc import Sized
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from wfst_lm.acoustic.frontends.pauses import Extent
from wfst_lm.errors import InputError
from wfst_lm.lattice.record import PAUSE, Arcs, Indices, Lattice
from wfst_lm.lattice.words import Interval
from wfst_lm.notes import notes_so_far

Units = tuple[int, ...]
"""A spelling, as slots of an acoustic model. Slot k is symbol k − 1."""
FramesT = TypeVar("FramesT", bound=Sized)

NAMELESS_UNITS = (
    "units found in speech have no names, so known words cannot be matched to them; give "
    "transcribed utterances with --annotations, or use --phone-model or --recognizer"
)
_LEAST_SECONDS = 1


class Held(NamedTuple):
    """One of the user's tokens. Times are seconds in the recording."""

    begin: float
    end: float
    name: str
    units: Units = ()
    """Its letters, if units are letters. Otherwise each chain finds it a spelling."""


@dataclass(frozen=True, eq=False)
class Piece(Generic[FramesT]):
    extent: Extent
    frames: FramesT
    held: tuple[Held, ...] = ()
    """If there are any, they fill the piece."""
    rejected: tuple[Interval, ...] = ()

    @property
    def begin(self) -> int:
        """Its first frame in the recording."""
        return self.extent.begin


class _Transform(Protocol):
    @property
    def frame_rate(self) -> float: ...


PieceT = TypeVar("PieceT", bound=Piece[Any])
TransformT = TypeVar("TransformT", bound=_Transform)


@dataclass(frozen=True, eq=False)
class Speech(Generic[PieceT, TransformT]):
    """A `Material`, with one id a piece. A recording without speech keeps a piece of no frames."""

    ids: tuple[str, ...]
    pieces: tuple[PieceT, ...]
    transform: TransformT
    """What was fitted to the frames, so that new recordings get the same treatment."""

    @property
    def free(self) -> Indices:
        return np.flatnonzero([not piece.held for piece in self.pieces])

    def part(self, utterances: Indices) -> Self:
        ids = tuple(self.ids[each] for each in utterances)
        pieces = tuple(self.pieces[each] for each in utterances)
        return dataclasses.replace(self, ids=ids, pieces=pieces)

    @property
    def frame_rate(self) -> float:
        return self.transform.frame_rate

    @property
    def lengths(self) -> Indices:
        return np.array([len(piece.frames) for piece in self.pieces], np.int64)

    @property
    def seconds(self) -> float:
        return int(self.lengths.sum()) / self.frame_rate

    def require_enough(self) -> Self:
        if self.seconds < _LEAST_SECONDS:
            held = f"the input holds {self.seconds:.2f} s of speech"
            cause = f"{held}, and learning needs {_LEAST_SECONDS} s"
            raise InputError("; ".join([cause, *notes_so_far()]))
        return self


def silent_lattice(begin: float, end: float, symbols: tuple[str, ...]) -> Lattice:
    source, target, label = np.array([[0], [1], [PAUSE]], np.int32)
    arcs = Arcs(source, target, label, np.zeros(1))
    return Lattice(arcs, np.array([np.inf, 0]), symbols, np.array([begin, end], np.float64))
