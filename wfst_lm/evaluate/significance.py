"""How sure an error rate is, and whether two systems really differ. Utterances are the unit."""

import numpy as np

from wfst_lm.lattice.record import Floats, Indices

RESAMPLES = 10_000


def bootstrap_interval(
    errors: Floats, lengths: Indices, generator: np.random.Generator
) -> tuple[float, float]:
    """The central 95% of the error rates of test sets drawn with replacement."""
    rates = np.empty(RESAMPLES)
    for resample in range(RESAMPLES):
        drawn = generator.integers(len(errors), size=len(errors))
        rates[resample] = errors[drawn].sum() / max(lengths[drawn].sum(), 1)
    low, high = np.quantile(rates, [0.025, 0.975])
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
