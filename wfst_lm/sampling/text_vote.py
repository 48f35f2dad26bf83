"""Majority voting on word boundaries, the fast case of the consensus for text."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.search.combine import Consensus, limit_lengths

WordEnds = NDArray[np.uint8]
"""A row of packed bits for each voter, over all the utterances end to end."""


def is_text(pack: LatticePack) -> bool:
    """Whether every lattice has one path and no times, and there is a symbol to vote on."""
    one_path = len(pack.arcs.cost) + pack.size == len(pack.final_cost)
    one_end = np.isfinite(pack.final_cost).sum() == pack.size
    return bool(
        one_path and one_end and np.isnan(pack.times).all() and (pack.arcs.label >= 0).any()
    )


def word_ends(paths: Paths, utterances: int) -> WordEnds:
    """The paths' word boundaries as packed bits. Path i is for utterance i mod `utterances`."""
    closes = paths.steps["closes"].reshape(paths.size // utterances, -1)
    return np.packbits(closes > 0, axis=1)


def vote_on_text(
    first: Paths, others: Sequence[WordEnds], *, keep_first: bool, longest: int | None = None
) -> list[Consensus]:
    """The same result as `combine` for each utterance, with no alignment."""
    steps, ballots = first.steps.copy(), [word_ends(first, first.size), *others]
    voters = sum(map(len, ballots))

    def unpacked() -> Iterator[NDArray[np.uint8]]:
        return (np.unpackbits(rows, axis=1, count=len(steps)) for rows in ballots)

    boundaries = sum((rows.sum(axis=0) for rows in unpacked()), np.zeros(len(steps)))
    if not keep_first:
        own_ends = np.flatnonzero(steps["closes"])
        classes = steps["closes"][own_ends[np.searchsorted(own_ends, np.arange(len(steps)))]]
        steps["closes"] = np.where(2 * boundaries > voters, classes, 0)
        if longest:
            limit_lengths(steps, boundaries, longest)
    ends, words = np.flatnonzero(steps["closes"]), np.zeros(len(steps))
    starts = np.append(0, ends[:-1] + 1)
    for rows in unpacked():
        differs = rows != (steps["closes"] > 0)
        spoiled = np.logical_or.reduceat(differs, starts, axis=1) | differs[:, starts - 1]
        words[ends] += (~spoiled).sum(axis=0)
    columns = steps, boundaries / voters, words / voters
    return list(map(Consensus, *(np.split(column, first.offsets[1:-1]) for column in columns)))
