"""Spelling a word anew from its tokens, by sampling-importance-resampling."""

from collections.abc import Sequence

import numpy as np

from wfst_lm.acoustic.units import Densities
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.models.npb_daa.messages import Letters, Timing, WordNetwork, search


def log_importances(
    proposals: Sequence[Letters],
    evidence: Floats,
    timing: Timing,
    densities: Densities,
    begins: Indices,
    ends: Indices,
) -> Floats:
    """The weight of each token's own spelling as that of all: P(yʲ) Π_{i ≠ j} P(yⁱ | wʲ).

    `proposals[j]` was drawn from P(w | yʲ), and `evidence[j]` is log P(yʲ). The shortest token's
    spelling fits every token, so some weight is finite.
    """
    likelihoods = {
        spelling: search(
            WordNetwork.of_word(spelling), timing, densities, begins, ends, draws=0
        ).totals
        for spelling in dict.fromkeys(proposals)
    }
    table = np.array([likelihoods[spelling] for spelling in proposals])
    np.fill_diagonal(table, evidence)
    return table.sum(axis=1)
