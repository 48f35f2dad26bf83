"""Combining the chains' samples into one answer, and measuring how far the chains agree."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.sampling.records import Snapshot
from wfst_lm.search.combine import Consensus, combine

_SAME_TIME = 0.05
"""Seconds."""


class Voting(NamedTuple):
    """How a model's samples are combined."""

    across_chains: bool = True
    """Whether symbols mean the same in every chain. If not, the most probable chain answers."""
    whole_words: bool = False
    """Whether decoding keeps the best path, since a vote would mix two words' spellings."""
    sharpening: float = 1.25
    """The power to which minimum Bayes risk raises the posterior. Learned models are too unsure."""


def ranked_samples(samples: Sequence[Snapshot]) -> list[Snapshot]:
    """The samples, by their chain's mean log probability and then the latest first."""
    means = {
        chain: np.mean([sample.log_probability for sample in samples if sample.chain == chain])
        for chain in {sample.chain for sample in samples}
    }
    return sorted(samples, key=lambda sample: (-means[sample.chain], sample.chain, -sample.sweep))


def vote(
    ballots: Sequence[Paths], utterances: int, *, keep_first: bool, longest: int | None = None
) -> list[Consensus]:
    """The consensus of each utterance's paths.

    Path i of each ballot is for utterance i mod `utterances`.
    """
    paths = Paths.concatenate(ballots)
    return [
        combine(paths.steps_of(slots), paths.lengths[slots], keep_first=keep_first, longest=longest)
        for slots in np.arange(paths.size).reshape(-1, utterances).T
    ]


def chain_agreement(samples: Sequence[Snapshot], *, by_time: bool) -> list[tuple[int, int, float]]:
    """For each pair of chains, the F measure between the word tokens of their last samples."""
    last = {sample.chain: sample for sample in sorted(samples, key=lambda sample: sample.sweep)}
    tokens = {chain: _tokens(last[chain].paths, by_time) for chain in sorted(last)}
    return [
        (one, other, 2 * len(np.intersect1d(tokens[one], tokens[other], True)) / total)
        for one, other in combinations(tokens, 2)
        if (total := len(tokens[one]) + len(tokens[other]))
    ]


def _tokens(paths: Paths, by_time: bool) -> Indices:
    """A hash of each word token: of its utterance, and of its spelling or else its end time."""
    ends = np.flatnonzero(paths.steps["closes"])
    if not len(ends):
        return ends
    utterances = np.searchsorted(paths.offsets, ends, side="right") - 1
    if by_time:
        words = (paths.steps["end"][ends] / _SAME_TIME).astype(np.int64)
    else:
        starts = np.concatenate([[0], ends[:-1] + 1])
        places = np.arange(len(paths.steps)) - np.repeat(starts, ends + 1 - starts)
        words = np.add.reduceat((paths.steps["symbol"] + 1) * 1_000_003**places, starts)
    return np.unique(words * paths.size + utterances)
