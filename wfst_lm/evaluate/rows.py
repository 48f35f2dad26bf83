"""What each row of the comparison is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.search import reweighted
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.transcripts import unsegmented
from wfst_lm.sampling.spelling import numbering
from wfst_lm.search.weights import Weights

Group = Literal["bound", "unsupervised", "supervised", "user"]


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The test set. Its alphabet holds the symbols of all lattices and references."""

    corpus: LatticeCorpus
    references: Transcripts
    """In the corpus's order."""
    weights: Weights
    """The same for every row that has a language model."""
    seed: int

    def weighted(self, index: int) -> Lattice:
        scale, bonus = self.weights.acoustic_scale, self.weights.insertion_bonus
        return reweighted(self.corpus[index], scale=scale, bonus=bonus)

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
    notes: tuple[str, ...] = ()
