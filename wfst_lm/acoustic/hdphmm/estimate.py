"""A point estimate from a chain: posterior means of the states and Gaussians in use."""

import numpy as np

from wfst_lm.acoustic.hdphmm.counts import Counts
from wfst_lm.acoustic.hdphmm.hmm import Hmm, Sequences
from wfst_lm.acoustic.hdphmm.merging import merge_states
from wfst_lm.acoustic.hdphmm.sampler import Sample, Sampler, final_posterior
from wfst_lm.lattice.record import Floats
from wfst_lm.progress import tracked
from wfst_lm.workers import stop_if_cancelled

_LEAST_OCCUPANCY = 2.0
"""A state with fewer frames than this in the average sweep is not kept."""


def fit(sampler: Sampler, sequences: Sequences, sweeps: int, generator: np.random.Generator) -> Hmm:
    """Run a chain, and estimate the model from the mean counts of its last third."""
    if sweeps < 1:
        raise ValueError(f"sweeps must be at least 1, got {sweeps}")
    burn_in = 2 * sweeps // 3
    sample = sampler.start(sequences, generator)
    for sweep in tracked("", range(sweeps), sweeps):
        stop_if_cancelled()
        step = sampler.sweep(sample, sequences, generator)
        sample = step.sample
        if sweeps // 6 <= sweep < sweeps // 2 and sampler.mixture_layout.shared:
            sample = merge_states(sampler, step, generator)
        if sweep <= burn_in:
            counts = step.counts
        else:
            counts = counts.blended(step.counts, 1 / (sweep - burn_in + 1))
    return _estimate(sampler, sample, counts)


def _estimate(sampler: Sampler, sample: Sample, counts: Counts) -> Hmm:
    """The expected parameters given `counts`. The result always has a final state."""
    occupancy = counts.mixtures.sum(axis=1)
    states = np.flatnonzero(occupancy >= min(_LEAST_OCCUPANCY, occupancy.max()))
    rows, mixtures = sampler.row_posteriors(counts, sample.over_states, sample.over_gaussians)
    mixtures = sampler.over_pool(mixtures)[states]
    # With fewer frames than dimensions, a Gaussian has only memorised them.
    supported = np.flatnonzero(counts.statistics.counts >= len(sampler.prior.mean))
    pool = np.union1d(supported, mixtures.argmax(axis=1))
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
