"""Merging states during burn-in.

States that share their Gaussians can stand in for each other, so frames drift between them for
hundreds of sweeps before one empties. Merging them outright is a better start for the chain. It
is a search, not a draw, so it never runs in the sweeps that are kept.
"""

from itertools import permutations

import numpy as np
from scipy.special import betaln, gammaln

from wfst_lm.acoustic.hdphmm.counts import Counts
from wfst_lm.acoustic.hdphmm.hierarchy import pseudocounts
from wfst_lm.acoustic.hdphmm.sampler import Sample, Sampler, Step, final_posterior
from wfst_lm.lattice.record import Floats


def merge_states(sampler: Sampler, step: Step, generator: np.random.Generator) -> Sample:
    """The step's sample, after the merge that makes its assignment most probable, if any does."""
    _, over_states, over_gaussians = step.sample
    transition_prior = pseudocounts(over_states, sampler.transition_layout)
    mixture_prior = pseudocounts(over_gaussians, sampler.mixture_layout)

    def log_probability(counts: Counts) -> float:
        # p(z, s | β, ξ), with π, ψ and ρ integrated out
        result = _log_dirichlet_multinomial(counts.transitions, transition_prior)
        result += _log_dirichlet_multinomial(counts.mixtures, mixture_prior)
        if sampler.options.final_state == "bayesian":
            result += betaln(*final_posterior(counts).T).sum()
        return result

    used = np.flatnonzero(step.counts.mixtures.any(axis=1)).tolist()
    merges = (_merged(step.counts, *pair) for pair in permutations(used, 2))
    best = max((step.counts, *merges), key=log_probability)
    if best is step.counts:
        return step.sample
    return sampler.draw_parameters(best, over_states, over_gaussians, generator)


def _merged(counts: Counts, dropped: int, kept: int) -> Counts:
    transitions, endings, mixtures = (
        array.copy() for array in (counts.transitions, counts.endings, counts.mixtures)
    )
    for rows in (transitions, transitions.T, endings, mixtures):
        rows[kept] += rows[dropped]
        rows[dropped] = 0
    return counts._replace(transitions=transitions, endings=endings, mixtures=mixtures)


def _log_dirichlet_multinomial(counts: Floats, prior: Floats) -> float:
    """−∞ if anything is counted that the prior rules out."""
    seen, totals = counts > 0, prior.sum(axis=1)
    cells = gammaln(prior[seen] + counts[seen]) - gammaln(prior[seen])
    return float(cells.sum() + (gammaln(totals) - gammaln(totals + counts.sum(axis=1))).sum())
