"""One model from a chain: posterior means over the states and Gaussians that the data use."""

from itertools import islice

import numpy as np

from wfst_lm.acoustic.hdphmm.counts import Counts
from wfst_lm.acoustic.hdphmm.hmm import Hmm, Sequences
from wfst_lm.acoustic.hdphmm.sampler import Sample, Sampler, final_posterior
from wfst_lm.lattice.record import Floats

_LEAST_USE = 2.0
"""A state or Gaussian with fewer frames than this in the average sweep is not kept."""


def fit(sampler: Sampler, sequences: Sequences, sweeps: int, generator: np.random.Generator) -> Hmm:
    """Run a chain, and estimate the model from the mean counts of its last third."""
    if sweeps < 1:
        raise ValueError(f"sweeps must be at least 1, got {sweeps}")
    kept = islice(sampler.run(sequences, generator), 2 * sweeps // 3, sweeps)
    step = next(kept)
    counts = step.counts
    for number, step in enumerate(kept, 2):
        counts = counts.blended(step.counts, 1 / number)
    return estimate(sampler, step.sample, counts)


def estimate(sampler: Sampler, sample: Sample, counts: Counts) -> Hmm:
    """The expected parameters given `counts`. The result always has a final state."""
    occupancy = counts.mixtures.sum(axis=1)
    states = np.flatnonzero(occupancy >= min(_LEAST_USE, occupancy.max()))
    rows, mixtures = sampler.row_posteriors(counts, sample.over_states, sample.over_gaussians)
    mixtures = sampler.over_pool(mixtures)[states]
    pool = np.union1d(
        np.flatnonzero(counts.statistics.counts >= _LEAST_USE), mixtures.argmax(axis=1)
    )
    transitions = _normalised(rows[np.ix_(states, states)])
    if sampler.options.final_state == "bayesian":
        final = _normalised(final_posterior(counts))[states, 0]
        transitions *= (1 - final)[:, None]
    else:
        # ρ = M / Σ k takes its share of the self-transition, and leaves the others as they are.
        ending = counts.endings[states] / np.maximum(counts.ending_frames[states], 1e-12)
        final = np.diag(transitions) * np.minimum(ending, 1 - 1e-6)
        transitions -= np.diag(final)
    gaussians = sampler.prior.expected(counts.statistics.take(pool))
    initial = _normalised(rows[-1, states])
    return Hmm(initial, transitions, final, _normalised(mixtures[:, pool]), *gaussians)


def _normalised(weights: Floats) -> Floats:
    return np.ascontiguousarray(weights / weights.sum(axis=-1, keepdims=True))
