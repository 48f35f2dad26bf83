"""First words for text and lattices.

The Gibbs sampler barely moves a frequent word once it has one, so where a chain starts decides
much of where it ends. Chains start from the multigram segmenter, at and around the length penalty
whose words the nested model finds most probable, or on lattices that gives words a usual length.
"""

import dataclasses
from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from wfst_lm.lattice.paths import STEP, Paths, Steps
from wfst_lm.lattice.record import PAUSE, Floats, Indices, Lattice
from wfst_lm.lattice.search import best_path, reweighted
from wfst_lm.lm.multigram import LONGEST_WORD, Substrings, find_word_ends, index_substrings
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import Structure
from wfst_lm.models.knowledge import Knowledge
from wfst_lm.models.nested.source import FixedSource
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.spelling import numbering, steps_of

_MOST_SYMBOLS = 500_000
"""The rest of a larger corpus gets its first words from the model that this much gives."""
# Exponents lie on a ladder of equal ratios.
_LOWEST_EXPONENT, _RUNG, _RUNGS = 1.3, 1.015, 64
_PLAUSIBLE_LENGTHS = (1.25, 6.0)
"""Mean word lengths. Scant text seems most probable uncut or all cut, and would stay so."""
_USUAL_LENGTH = 3.5
"""Phones a word. A recogniser's best paths are too noisy for any length to be the most probable."""
_MORE_WORDS = (0.03, 0.06, 0.0, 0.09, -0.03, 0.045, 0.015, 0.075)
"""For each chain, against the best rung. The sampler joins words sooner than it splits them."""


@dataclass(frozen=True)
class FirstWords:
    utterances: Indices
    lines: Paths
    """Their best paths. Words end only where they must: at a pause and at the end."""
    known: Paths
    known_counts: Floats
    limit: int
    rung: int = 0
    growth: float = 1.0
    """The share by which each rung adds to the number of words."""

    def paths(self, chain: int) -> Paths:
        more = _MORE_WORDS[chain % len(_MORE_WORDS)]
        return self.cut(self.substrings(), self.rung + more / max(self.growth, 0.01))

    def substrings(self) -> Substrings:
        steps = np.concatenate([self.lines.steps, self.known.steps])
        offsets = np.concatenate([[0], np.flatnonzero(steps["closes"]) + 1])
        longest = min(self.limit or LONGEST_WORD, LONGEST_WORD)
        return index_substrings(steps["symbol"], offsets, self.known_counts, longest)

    def cut(self, substrings: Substrings, rung: float) -> Paths:
        paths = self.lines.copy()
        ends = find_word_ends(substrings, _LOWEST_EXPONENT * _RUNG**rung)
        if self.limit:
            bounds = np.concatenate([[0], np.flatnonzero(ends) + 1])
            places = np.arange(len(ends)) - np.repeat(bounds[:-1], np.diff(bounds))
            ends |= (places + 1) % self.limit == 0
        paths.steps["closes"] = ends
        return paths


def find_first_words(
    source: FixedSource, settings: Settings, knowledge: Knowledge
) -> FirstWords | None:
    """None if every utterance has been given its words already."""
    given = knowledge.starts.keys() | knowledge.held.keys()
    free = np.flatnonzero([name not in given for name in source.ids])
    free = free[:: max(1, -(-source.capacities()[free].sum() // _MOST_SYMBOLS))]
    lattices = (source.pack.lattice(index, source.symbols) for index in free.tolist())
    lines = Paths.from_steps([_best_steps(lattice, settings) for lattice in lattices])
    if not len(lines.steps):
        return None
    known, numbers = Counter(knowledge.spellings()), numbering(source.symbols)
    known.update({word: count - 1 for word, count in knowledge.words.items()})
    words = Paths.from_steps([steps_of([word], numbers) for word in known])
    counts = np.array(list(known.values()), np.float64)
    first = FirstWords(free, lines, words, counts, settings.max_word_length or 0)
    return _with_best_rung(
        first, len(source.symbols), noisy=len(source.pack.arcs.cost) >= len(source.pack.final_cost)
    )


def _best_steps(lattice: Lattice, settings: Settings) -> Steps:
    labels = lattice.arcs.label
    if len(labels) >= len(lattice.final_cost) or np.isfinite(lattice.final_cost[:-1]).any():
        labels = labels[best_path(reweighted(lattice, scale=settings.acoustic_scale))]
    spoken, pauses = labels >= 0, np.cumsum(labels == PAUSE)
    steps = np.zeros(spoken.sum(), STEP)
    steps["symbol"], steps["closes"] = labels[spoken], np.diff(pauses[spoken], append=-1) != 0
    return steps


def _with_best_rung(first: FirstWords, alphabet_size: int, *, noisy: bool) -> FirstWords:
    substrings, means = first.substrings(), {}

    @cache
    def merit(rung: int) -> tuple[float, float]:
        paths = first.cut(substrings, rung)
        mean = means[rung] = len(paths.steps) / np.count_nonzero(paths.steps["closes"])
        low, high = (_USUAL_LENGTH, _USUAL_LENGTH) if noisy else _PLAUSIBLE_LENGTHS
        excess = max(np.log(low / mean), np.log(mean / high), 0.0)
        # While nothing is cut yet the rungs tie, and the higher is nearer.
        return -excess, rung if excess else _evidence(paths, alphabet_size)

    best = 0
    for rung in range(0, _RUNGS, 8):
        best = max(best, rung, key=merit)
        if rung > best:
            break
    for stride in (4, 2, 1):
        centre, best = best, max(best, best + stride, best - stride, key=merit)
    growth = float(np.log(means[centre - 1] / means[centre + 1]) / 2)
    return dataclasses.replace(first, rung=best, growth=growth)


def _evidence(paths: Paths, alphabet_size: int) -> float:
    """The log probability of each utterance given the earlier ones, with fitted discounts."""
    model, generator = NestedModel(Structure(alphabet_size)), np.random.default_rng(0)
    order = generator.permutation(paths.size)
    model.add(paths, order, generator, weigh=False)
    for _ in range(5):
        model.resample(generator)
    fresh = NestedModel(model.structure)
    fresh.grammar.forest.levels[:] = model.grammar.forest.levels
    return fresh.add(paths, order, generator)
