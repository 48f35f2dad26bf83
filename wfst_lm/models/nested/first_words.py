"""The initial segmentation of text and lattices.

The Gibbs sampler barely moves a frequent word once it has one, so where a chain starts decides
much of where it ends. Chains start from the multigram segmenter, whose length penalty is set so
that a word holds a usual amount of information. Its words are mostly fragments, which a unigram
joins. Where a pilot shows that it has nothing to join, the cut is made a little finer instead.
"""

import dataclasses
import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.lattice.words import Spelling
from wfst_lm.lm.multigram import LONGEST_WORD, Substrings, find_word_ends, index_substrings
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import Structure
from wfst_lm.models.nested.knowledge import Knowledge
from wfst_lm.models.nested.lines import evidence, resegmented, thinned
from wfst_lm.models.nested.tuning import START
from wfst_lm.sampling.spelling import numbering, steps_of
from wfst_lm.workers import thread_map

# Exponents of the length penalty lie on a ladder of equal ratios.
_LOWEST_EXPONENT, _RUNG, _RUNGS = 1.3, 1.015, 64


class Ladder:
    """Segmentations of some lines, from coarse to fine."""

    def __init__(
        self, lines: Paths, limit: int | None, known: tuple[Paths, Floats] | None = None
    ) -> None:
        self.lines, self._limit = lines, limit
        words, counts = known or (Paths.from_steps([]), np.zeros(0))
        steps = np.concatenate([lines.steps, words.steps])
        offsets = np.append(0, np.flatnonzero(steps["closes"]) + 1)
        longest = min(limit or LONGEST_WORD, LONGEST_WORD)
        self._substrings: Substrings = index_substrings(steps["symbol"], offsets, counts, longest)
        self._ends: dict[float, np.ndarray] = {}

    def cut(self, rung: float) -> Paths:
        paths = self.lines.copy()
        paths.steps["closes"] = self._word_ends(rung)
        return paths

    def mean_length(self, rung: float) -> float:
        return len(self.lines.steps) / np.count_nonzero(self._word_ends(rung))

    def usual_rung(self) -> tuple[float, float]:
        """Where a word holds the usual information, and the share of words that a rung adds."""
        nats = entr(np.bincount(self.lines.steps["symbol"]) / len(self.lines.steps)).sum()
        wanted = float(np.clip(START.nats_a_word / max(nats, 1e-3), *START.plausible_lengths))
        finer = bisect_left(range(_RUNGS), -wanted, 1, key=lambda rung: -self.mean_length(rung))
        growth = max(math.log(self.mean_length(finer - 1) / self.mean_length(finer)), 0.01)
        return finer - np.clip(math.log(wanted / self.mean_length(finer)) / growth, 0, 1), growth

    def _word_ends(self, rung: float) -> np.ndarray:
        if rung not in self._ends:
            ends = find_word_ends(self._substrings, _LOWEST_EXPONENT * _RUNG**rung)
            if self._limit:
                bounds = np.append(0, np.flatnonzero(ends) + 1)
                places = np.arange(len(ends)) - np.repeat(bounds[:-1], np.diff(bounds))
                ends |= (places + 1) % self._limit == 0
            self._ends[rung] = ends
        return self._ends[rung]


@dataclass(frozen=True)
class FirstWords:
    utterances: Indices
    lines: Paths
    """Their best paths."""
    known: tuple[Paths, Floats]
    """The user's words, and their counts."""
    limit: int | None
    rung: float
    growth: float
    are_long: bool
    is_noisy: bool

    def paths(self, more: float) -> Paths:
        """A segmentation with about this share more words than the chosen one."""
        return Ladder(self.lines, self.limit, self.known).cut(
            max(self.rung + more / self.growth, 0)
        )


def find_first_words(
    utterances: Indices,
    ladder: Ladder,
    symbols: tuple[str, ...],
    known: Mapping[Spelling, int],
    limit: int | None,
    *,
    is_noisy: bool,
    threads: int = 1,
) -> FirstWords:
    """The penalty is chosen without the known words, which a few short ones would mislead.

    In phone lattices one word has many spellings, so counts say too little to improve on the cut.
    """
    rung, growth = ladder.usual_rung()
    are_long = not is_noisy and joining_gain(ladder, len(symbols), threads) > START.joining_gain
    rung += START.finer_rungs * (not is_noisy and not are_long)
    numbers = numbering(symbols)
    words = Paths.from_steps([steps_of([word], numbers) for word in known])
    counted = words, np.array(list(known.values()), np.float64)
    return FirstWords(utterances, ladder.lines, counted, limit, rung, growth, are_long, is_noisy)


def known_counts(knowledge: Knowledge) -> Counter[Spelling]:
    known = Counter(knowledge.spellings())
    known.update({word: count - 1 for word, count in knowledge.words.items()})
    return known


def joining_gain(ladder: Ladder, alphabet_size: int, threads: int = 1) -> float:
    """The evidence that a pilot adds to the usual cut by joining fragments, in nats a symbol.

    Joining phrases adds some too. But only words gain from a longer context in their spellings.
    """
    rung, _ = ladder.usual_rung()
    chosen = thinned(np.arange(ladder.lines.size), ladder.lines.lengths, START.pilot_symbols)
    lines, words = ladder.lines.take(chosen), ladder.cut(rung).take(chosen)
    if ladder.mean_length(rung) < START.fewest_letters or not len(lines.steps):
        return -math.inf
    short, long = (Structure(alphabet_size, 2, order) for order in START.spelling_orders)
    unigram = NestedModel(dataclasses.replace(long, order=1))
    generator = np.random.default_rng(0)
    joined = resegmented(lines, words, unigram, START.pilot_sweeps, generator, threads)
    with thread_map(threads) as on_threads:
        longer, before, after = on_threads(evidence, (joined, words, joined), (long, short, short))
    return after - before + START.spelling_weight * (longer - after)
