"""The words' templates: for each spelling, the sum of its tokens' embeddings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.base import Frames
from wfst_lm.formats.files.arrays import Arrays, json_array, json_value
from wfst_lm.formats.symbols import word_label
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.models.speech.material import Units
from wfst_lm.models.speech.templates.metric import Metric
from wfst_lm.models.speech.templates.tokens import WordSpans

_BLOCK = 2_000


class Similarities(NamedTuple):
    cosines: Frames
    """(stretches, templates)."""
    counts: Indices
    """Each word's tokens, but for those of the piece at hand."""


class Lexicon:
    """The first words have templates, and any after them are known by their spelling alone."""

    def __init__(
        self,
        spellings: Sequence[Units],
        counts: Indices,
        sums: Frames,
        names: Mapping[Units, str],
        metric: Metric,
    ) -> None:
        self.spellings, self.counts, self.names, self.metric = spellings, counts, names, metric
        # Rounded as they are saved, so that a resumed chain goes on as it would have.
        self.sums = sums.astype(np.float16).astype(np.float32)
        self.rows = {spelling: row for row, spelling in enumerate(spellings)}
        self.total = max(int(counts.sum()), 1)
        self._logs: tuple[list[float], list[float]] | None = None
        self._labels: dict[str, list[Units]] | None = None

    def state(self) -> Arrays:
        return {
            "units": np.array([unit for each in self.spellings for unit in each], np.int32),
            "offsets": offsets_of([len(each) for each in self.spellings]),
            "counts": self.counts,
            "sums": self.sums.astype(np.float16),
            "whitening": self.metric.whitening.astype(np.float16),
            "names": json_array([[name, list(units)] for units, name in self.names.items()]),
        }

    @classmethod
    def restored(cls, state: Arrays) -> "Lexicon":
        units, offsets = state["units"].tolist(), state["offsets"].tolist()
        spellings = [tuple(units[start:stop]) for start, stop in pairwise(offsets)]
        names = {tuple(units): name for name, units in json_value(state["names"])}
        metric = Metric(state["whitening"].astype(np.float32))
        return cls(spellings, state["counts"], state["sums"], names, metric)

    def compare(self, candidates: WordSpans, own: WordSpans, frames: Frames) -> Similarities:
        """Compare stretches of a piece with the templates, less the piece's `own` tokens."""
        stretches, embeddings = (self.metric.embed(each, frames) for each in (candidates, own))
        counts, cosines = self.counts.copy(), stretches @ self._templates.T
        rows = np.array([self.rows.get(spelling, -1) for spelling in own.spellings], np.int64)
        np.subtract.at(counts, rows[rows >= 0], 1)
        for row in np.unique(rows[(rows >= 0) & (rows < len(self.sums))]):
            rest = self.sums[row] - embeddings[rows == row].sum(axis=0)
            is_left = counts[row] > 0
            cosines[:, row] = stretches @ template(rest, counts[row]) if is_left else -1
        return Similarities(cosines, counts)

    def log_spelling(self, spelling: Units, size: int) -> float:
        """What the language model's spelling unigram gives a new word, as the lexicon predicts."""
        first, later = self._spelling_model(size)
        return first[spelling[0]] + sum(later[unit] for unit in spelling[1:]) + later[0]

    def spellings_of(self, label: str, symbols: Sequence[str]) -> list[Units]:
        """The words that results show under this name or label."""
        if self._labels is None:
            labels, named = dict[str, list[Units]](), defaultdict(list)
            for spelling in self.spellings:
                written = tuple(symbols[unit - 1] for unit in spelling)
                labels |= {each: [spelling] for each in ("".join(written), word_label(written))}
            for spelling, name in self.names.items():
                named[name].append(spelling)
            self._labels = labels | named
        return self._labels.get(label, [])

    def merges(self, least_cosine: float) -> dict[int, int]:
        """For words that are each other's nearest, and near enough: the row that each one joins.

        One token at a time cannot join two words, since the rest of each hold it in place.
        """
        templates = self._templates
        nearest, cosines = np.zeros(len(templates), np.int64), np.zeros(len(templates))
        named = self.is_named[: len(templates)]
        for start in range(0, len(templates), _BLOCK):
            block, rows = (
                templates[start : start + _BLOCK] @ templates.T,
                slice(start, start + _BLOCK),
            )
            np.fill_diagonal(block[:, start:], -1)
            block[np.ix_(named[rows], named)] = -1
            nearest[rows], cosines[rows] = block.argmax(axis=1), block.max(axis=1)
        # Rows are in order of standing, so the later word joins the earlier.
        joins = (nearest[nearest] == np.arange(len(nearest))) | named[nearest]
        joins &= (cosines > least_cosine) & (nearest < np.arange(len(nearest)))
        return dict(zip(np.flatnonzero(joins).tolist(), nearest[joins].tolist(), strict=True))

    @cached_property
    def is_named(self) -> np.ndarray:
        return np.array([spelling in self.names for spelling in self.spellings], bool)

    @cached_property
    def _templates(self) -> Frames:
        return template(self.sums, self.counts[: len(self.sums)])

    def _spelling_model(self, size: int) -> tuple[list[float], list[float]]:
        """Of a word's first unit, and of a later one. Slot 0 stands for its end."""
        if self._logs is None:
            first = np.bincount([each[0] for each in self.spellings], minlength=size)
            later = [unit for each in self.spellings for unit in (*each[1:], 0)]
            self._logs = _log_shares(first), _log_shares(np.bincount(later, minlength=size))
        return self._logs


def template(sums: Frames, counts: Indices | np.integer) -> Frames:
    """Between the tokens' mean, which is short for a loose word, and the mean's direction."""
    lengths = np.sqrt(np.einsum("...i,...i", sums, sums))
    return sums / np.sqrt(np.maximum(lengths * counts, 1e-9), dtype=np.float32)[..., None]


def _log_shares(counts: Indices) -> list[float]:
    shares: Floats = (counts + 0.5) / (counts + 0.5).sum()
    return np.log(shares).tolist()
