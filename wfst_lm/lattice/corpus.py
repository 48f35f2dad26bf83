"""A corpus: what reading gives and learning takes."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any, Literal, Self, overload

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.lattice.draw import DrawnLattice
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.record import Floats, Lattice
from wfst_lm.lattice.search import best_path, symbols_of

Numbering = tuple[tuple[int, str, str | int], ...]
"""A symbol table's numbers and names, each with what it means: a symbol, or a label below 0."""
SPEECH_KINDS = ("audio", "features")
_ROWS_SHOWN, _SYMBOLS_SHOWN = 5, 60


class UnknownId(InputError, KeyError):
    """An id that a corpus lacks."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Utterances:
    ids: tuple[str, ...]
    checksums: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read, by path."""
    notes: tuple[str, ...] = ()
    """What reading changed, skipped or found doubtful, for the user."""
    choices: Mapping[str, Any] = field(default_factory=dict)
    """Input options by name, as given or guessed. A run saves them, and decoding repeats them."""
    skip_bad: bool = False
    """Whether a later step, too, may leave out and name the utterances that it cannot use."""

    def __len__(self) -> int:
        return len(self.ids)

    def _place(self, key: int | str) -> int:
        if not isinstance(key, str):
            return range(len(self))[key]
        if key not in self._places:
            raise UnknownId(f"no utterance has the id {key}; the first is {self.ids[0]}")
        return self._places[key]

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.ids)}

    def _sliced_ids(self, key: slice) -> tuple[str, ...]:
        if not self.ids[key]:
            raise InputError(f"the slice holds none of the corpus's {len(self):,} utterances")
        return self.ids[key]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LatticeCorpus(_Utterances):
    """Lattices over one alphabet. Text is a lattice with one path."""

    kind: Literal["text", "lattices"]
    symbols: tuple[str, ...]
    pack: LatticePack
    posteriors: bool = False
    """Whether costs are −log posteriors, as a CTC model's are, which need no acoustic scale."""
    numbering: Numbering = ()
    """The symbol table that the lattices came with, if they all came with the same one."""

    @overload
    def __getitem__(self, key: int | str) -> Lattice: ...
    @overload
    def __getitem__(self, key: slice) -> Self: ...
    def __getitem__(self, key: int | str | slice) -> Lattice | Self:
        """A lattice by its place or its id; or, for a slice, a corpus with the same alphabet."""
        if isinstance(key, slice):
            ids = self._sliced_ids(key)
            return replace(self, ids=ids, pack=self.pack.take(np.arange(len(self))[key].copy()))
        return DrawnLattice(**vars(self.pack.lattice(self._place(key), self.symbols)))

    def __iter__(self) -> Iterator[Lattice]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        sizes = f"{len(self):,} utterances, {len(self.pack.arcs.cost):,} arcs"
        return f"<Corpus of {self.kind}: {sizes}, {len(self.symbols):,} symbols>"

    def _repr_html_(self) -> str:
        """The first utterances' best paths, and the notes, for a notebook."""
        rows = ["<tr><th>id</th><th>arcs</th><th>best path</th></tr>"]
        for name, lattice in zip(self.ids[:_ROWS_SHOWN], self, strict=False):
            symbols = symbols_of(lattice, best_path(lattice))
            path = " ".join(symbols[:_SYMBOLS_SHOWN]) + " …" * (len(symbols) > _SYMBOLS_SHOWN)
            rows.append(
                f"<tr><td>{escape(name)}</td><td>{len(lattice.arcs.cost):,}</td>"
                f'<td style="text-align:left">{escape(path)}</td></tr>'
            )
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return f"<p>{escape(repr(self))}</p><table>{''.join(rows)}</table><ul>{notes}</ul>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpeechCorpus(_Utterances):
    """Audio files, or feature matrices of shape (frames, dimensions)."""

    kind: Literal["audio", "features"]
    recordings: tuple[Path | Floats, ...]
    speakers: tuple[str, ...]
    """One name a recording; all the same when the user gave none."""
    frame_rate: float = 100.0
    """Frames a second, for feature matrices."""

    @overload
    def __getitem__(self, key: int | str) -> Path | Floats: ...
    @overload
    def __getitem__(self, key: slice) -> Self: ...
    def __getitem__(self, key: int | str | slice) -> Path | Floats | Self:
        """A recording by its place or its id; or, for a slice, a corpus."""
        if isinstance(key, slice):
            ids, speakers = self._sliced_ids(key), self.speakers[key]
            return replace(self, ids=ids, recordings=self.recordings[key], speakers=speakers)
        return self.recordings[self._place(key)]

    def only(self, ids: Collection[str]) -> Self:
        """Those of its recordings, in its own order."""
        rows = zip(self.ids, self.recordings, self.speakers, strict=True)
        kept, recordings, speakers = zip(*(row for row in rows if row[0] in ids), strict=True)
        return replace(self, ids=kept, recordings=recordings, speakers=speakers)

    def __repr__(self) -> str:
        sizes = f"{len(self):,} recordings, {len(set(self.speakers)):,} speaker(s)"
        return f"<Corpus of {self.kind}: {sizes}>"


Corpus = LatticeCorpus | SpeechCorpus


def kind_of(corpus: Corpus) -> str:
    """The corpus's `kind`, or `ctc` for lattices of posteriors."""
    return "ctc" if isinstance(corpus, LatticeCorpus) and corpus.posteriors else corpus.kind
