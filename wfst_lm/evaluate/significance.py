"""How sure an error rate is, and whether two systems really differ. Utterances are the unit."""

import numpy as np

from wfst_lm.lattice.record import Floats, Indices

RESAMPLES = 10_000
_UTTERANCES_A_BLOCK = 100
"""Resamples come in blocks of about a million draws, to bound memory."""


def bootstrap_interval(
    errors: Floats, lengths: Indices, generator: np.random.Generator
) -> tuple[float, float]:
    """The central 95% of the error rates of test sets drawn with replacement."""
    rates, size = [], len(errors)
    for block in np.array_split(np.arange(RESAMPLES), 1 + size // _UTTERANCES_A_BLOCK):
        drawn = generator.integers(size, size=(len(block), size))
        rates.append(errors[drawn].sum(axis=1) / np.maximum(lengths[drawn].sum(axis=1), 1))
    low, high = np.quantile(np.concatenate(rates), [0.025, 0.975])
    return float(low), float(high)


def paired_p_value(errors: Floats, others: Floats, generator: np.random.Generator) -> float:
    """How often swapping the two systems' results at random gives as large a difference."""
    differences = (errors - others)[errors != others]
    observed = abs(differences.sum()) - 1e-9  # Mean errors are fractions, whose sums round.
    # Utterances that differ by as much are interchangeable, so draw only how many keep their sign.
    sizes, counts = np.unique(np.abs(differences), return_counts=True)
    positive = generator.binomial(counts, 0.5, (RESAMPLES, len(counts)))
    as_large = np.abs((2 * positive - counts) @ sizes) >= observed
    return float((as_large.sum() + 1) / (RESAMPLES + 1))
