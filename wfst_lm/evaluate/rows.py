"""What each row of the comparison is given, and what it gives back."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal, NamedTuple

from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.sampling.spelling import numbering
from wfst_lm.search.weights import Weights
from wfst_lm.tasks.decode.tuning import best_attempt, tune_weights

Group = Literal["bound", "unsupervised", "supervised", "user"]


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The test set. Its alphabet holds the symbols of all lattices and references."""

    corpus: LatticeCorpus
    references: Transcripts
    """In the corpus's order."""
    weights: Weights
    """For every row that has a language model, unless it is tuned."""
    seed: int
    development: "HeldOut | None" = None

    def tuned(self, find_words: Callable[["HeldOut"], Transcripts]) -> "HeldOut":
        """With the weights that suit a row best on the development set, if there is one."""
        if not (development := self.development):
            return self
        attempts = tune_weights(
            lambda weights: find_words(replace(development, weights=weights)),
            development.references,
            self.weights,
        )
        return replace(self, weights=best_attempt(attempts).weights)

    def reference_lattices(self) -> list[Lattice]:
        numbers = numbering(self.corpus.symbols)
        return [
            linear_lattice([numbers[symbol] for symbol in unsegmented(words)], self.corpus.symbols)
            for words in self.references.values()
        ]

    def lengths(self) -> list[int]:
        return [sum(map(len, words)) for words in self.references.values()]


class System(NamedTuple):
    name: str
    group: Group
    description: str


@dataclass(frozen=True, eq=False)
class Row:
    system: System
    hypotheses: list[Transcripts]
    """One result, or several whose errors are averaged."""
    best_paths: Sequence[Transcripts] = ()
    """The best paths under each of some samples of the model."""
    entropy_best: float | None = None
    """Bits for each symbol of the references."""
    entropy_sum: float | None = None
    vocabulary: int | None = None
    word_ngrams: int | None = None
    symbol_ngrams: int | None = None
    notes: Sequence[str] = ()
    weights: Sequence[float | None] = (None, None)
    """The acoustic scale and the insertion bonus."""
    has_words: bool = False
    seeds: int = 1
    """Each has an equal share of the hypotheses, in turn."""


def over_seeds(rows: Iterable[Row]) -> list[Row]:
    """One row for each system, with the mean of its entropies and the first seed's sizes."""
    repeats = defaultdict(list)
    for row in rows:
        repeats[row.system].append(row)

    def mean(values: Iterable[float | None]) -> float | None:
        return fmean(known) if (known := [each for each in values if each is not None]) else None

    return [
        replace(
            own[0],
            hypotheses=[found for row in own for found in row.hypotheses],
            best_paths=[found for row in own for found in row.best_paths],
            entropy_best=mean(row.entropy_best for row in own),
            entropy_sum=mean(row.entropy_sum for row in own),
            seeds=len(own),
        )
        for own in repeats.values()
    ]
