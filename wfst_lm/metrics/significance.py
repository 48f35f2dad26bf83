"""How sure an error rate is, and whether two systems really differ. Utterances are the unit."""

import numpy as np
from scipy.special import stdtr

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


def paired_p_value(counts: Floats, others: Floats, generator: np.random.Generator) -> float:
    """How often swapping the two systems' results at random gives as large a difference.

    A system has a row for each utterance, and its figure is the ratio of its two columns' sums.
    """
    differences = (counts - others)[(counts != others).any(axis=1)]
    # Utterances that differ by as much are interchangeable, so draw only how many keep their sign.
    signs = np.sign(np.where(differences[:, :1] != 0, differences[:, :1], differences[:, 1:]))
    sizes, numbers = np.unique(differences * signs, axis=0, return_counts=True)
    positive = generator.binomial(numbers, 0.5, (RESAMPLES, len(numbers)))
    shifts = np.vstack([differences.sum(axis=0), (2 * positive - numbers) @ sizes])
    both = (counts + others).sum(axis=0)
    one, other = (sums[:, 0] / np.maximum(sums[:, 1], 1) for sums in (both + shifts, both - shifts))
    observed, *swapped = np.abs(one - other)
    # Mean errors are fractions, whose sums round.
    return float((np.sum(np.array(swapped) >= observed - 1e-12) + 1) / (RESAMPLES + 1))


def p_value_over_seeds(errors: Floats, others: Floats) -> float:
    """Welch's test of two systems' mean errors, which vary both with the utterances and the seed.

    Each is (seeds, utterances). A system with one seed is taken to have no randomness.
    """
    differences = errors.mean(axis=0) - others.mean(axis=0)
    parts = [(len(differences) * differences.var(), max(len(differences) - 1, 1))]
    totals = (each.sum(axis=1) for each in (errors, others) if len(each) > 1)
    parts += [(each.var(ddof=1) / len(each), len(each) - 1) for each in totals]
    if not (variance := sum(part for part, _ in parts)):
        return float(not differences.sum())
    freedom = variance**2 / sum(part**2 / degrees for part, degrees in parts)
    return float(2 * stdtr(freedom, -abs(differences.sum()) / variance**0.5))
