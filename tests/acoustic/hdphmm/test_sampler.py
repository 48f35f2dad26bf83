"""Geweke's joint-distribution test, and enumeration.

Draw parameters from the prior and data from them. A correct update of the parameters then leaves
the pair with the same distribution, so no statistic of it moves on average. The replicates are
independent, which makes a plain z-test valid.
"""

from itertools import product
from typing import get_args

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag
from scipy.special import softmax

from wfst_lm.acoustic.gaussians import NormalInverseWishart
from wfst_lm.acoustic.hdphmm import hierarchy, sampler
from wfst_lm.acoustic.hdphmm.hierarchy import Hierarchy, resample_hierarchy
from wfst_lm.acoustic.hdphmm.hmm import Hmm, Sequences
from wfst_lm.acoustic.hdphmm.sampler import Sample, Sampler, draw_assignment
from wfst_lm.acoustic.hdphmm.topology import transition_layout
from wfst_lm.options.hmm import HmmOptions, Topology

PRIOR = NormalInverseWishart(np.zeros(1), 0.3, np.full((1, 1), 6.0), 6.0)
FINAL_PRIOR = (3.0, 6.0)  # The real one gives sequences of unbounded expected length.


def draw_rows(layout, generator):
    """A hierarchy and its rows from the prior, written from the model's definition."""
    rates = hierarchy.TOP_RATE, hierarchy.CONCENTRATION_RATE, hierarchy.STICKINESS_RATE
    top, concentration, stickiness = generator.gamma(hierarchy.PRIOR_SHAPE, 1 / np.array(rates))
    size = layout.mask.shape[1]
    log_weights = np.full(size, -np.log(size))
    if layout.shared:
        log_weights = hierarchy.draw_log_dirichlet(np.full(size, top / size), generator)
    shared = softmax(
        np.log(layout.mask, where=layout.mask > 0, out=layout.mask - np.inf) + log_weights, axis=1
    )
    rows = [generator.dirichlet(row) for row in concentration * shared + stickiness * layout.sticky]
    return Hierarchy(log_weights, top, concentration, stickiness), np.array(rows)


def describe(drawn):
    weights = np.exp(drawn.log_weights)
    return [*weights, weights @ weights, *np.log(drawn[1:]), weights @ weights * np.log(drawn[1])]


def largest_z(changes):
    changes = np.array(changes)
    errors = np.maximum(changes.std(axis=0), 1e-9) / np.sqrt(len(changes))
    return np.abs(changes.mean(axis=0) / errors).max()


def hierarchy_drift(topology):
    generator, layout, changes = np.random.default_rng(0), transition_layout(topology, 3), []
    for _ in range(1000):
        before, rows = draw_rows(layout, generator)
        counts = np.array([generator.multinomial(40, row) for row in rows])
        after = resample_hierarchy(before, layout, counts, generator)
        changes.append(np.subtract(describe(after), describe(before)))
    return largest_z(changes)


@pytest.mark.parametrize("topology", get_args(Topology))
def test_updating_the_hierarchy_keeps_the_joint_distribution(topology):
    assert hierarchy_drift(topology) < 4


def test_the_conjugate_draw_that_ignores_the_mask_would_be_caught(monkeypatch):
    exact = hierarchy._draw_log_weights
    monkeypatch.setattr(
        hierarchy,
        "_draw_log_weights",
        lambda current, mask, *rest: exact(current, np.ones_like(mask), *rest),
    )
    assert hierarchy_drift("lr") > 8


def test_masked_weights_reach_their_posterior_from_a_distant_start():
    # A step that never moved would pass Geweke's test. Importance sampling gives the target.
    generator, mask = np.random.default_rng(0), transition_layout("lr", 3).mask
    tables = np.array([[3, 4, 1], [0, 2, 5], [0, 0, 9], [6, 1, 0]])
    proposals = generator.dirichlet(np.ones(3), 200_000)
    importance = softmax(
        np.log(proposals) @ tables.sum(axis=0) - np.log(proposals @ mask.T) @ tables.sum(axis=1)
    )
    current, draws = Hierarchy(np.log([0.01, 0.01, 0.98]), 3.0, 1.0, 1.0), []
    for _ in range(2000):
        draws.append(hierarchy._draw_log_weights(current, mask, tables, generator))
        current = current._replace(log_weights=draws[-1])
    assert np.exp(draws).mean(axis=0) == pytest.approx(importance @ proposals, abs=0.012)


def draw_sample(model, generator):
    over_states, rows = draw_rows(model.transition_layout, generator)
    over_gaussians, mixtures = draw_rows(model.mixture_layout, generator)
    options = model.options
    final = generator.beta(*FINAL_PRIOR, options.max_states) * (options.final_state == "bayesian")
    precisions = generator.chisquare(PRIOR.degrees, (options.pool_size, 1, 1)) / PRIOR.scale
    means = generator.normal(0, (PRIOR.strength * precisions[:, 0]) ** -0.5)
    mixtures = mixtures if options.mixtures == "shared" else block_diag(*mixtures)
    hmm = Hmm(rows[-1], rows[:-1] * (1 - final[:, None]), final, mixtures, means, precisions)
    return Sample(hmm, over_states, over_gaussians)


def draw_sequence(hmm, generator):
    frames, state = [], generator.multinomial(1, hmm.initial).argmax()
    while state < len(hmm.initial) and (hmm.final.any() or len(frames) < 4):
        component = generator.multinomial(1, hmm.mixtures[state]).argmax()
        frames.append(generator.normal(hmm.means[component], hmm.precisions[component, 0] ** -0.5))
        state = generator.multinomial(1, [*hmm.transitions[state], hmm.final[state]]).argmax()
    return np.array(frames)


def describe_sample(sample, sequences):
    hmm = sample.hmm
    return [
        *describe(sample.over_states),
        *describe(sample.over_gaussians),
        *hmm.initial,
        *hmm.transitions.ravel(),
        *hmm.final,
        (hmm.mixtures**2).sum(),
        np.abs(hmm.means).sum(),
        np.log(hmm.precisions).sum(),
        hmm.forward(sequences).log_likelihoods.sum(),
    ]


@pytest.mark.parametrize(
    ("topology", "mixtures", "final_state"),
    [
        ("lr", "shared", "bayesian"),
        ("lr-l", "separate", "bayesian"),
        ("ergodic", "separate", "maximum-likelihood"),
    ],
)
def test_a_sweep_keeps_the_joint_distribution(topology, mixtures, final_state, monkeypatch):
    monkeypatch.setattr(sampler, "FINAL_PRIOR", FINAL_PRIOR)
    options = HmmOptions(
        topology=topology, mixtures=mixtures, final_state=final_state, max_states=3, max_gaussians=2
    )
    model, generator, changes = Sampler(options, PRIOR), np.random.default_rng(1), []
    for _ in range(700):
        before = draw_sample(model, generator)
        sequences = Sequences.of([draw_sequence(before.hmm, generator) for _ in range(4)])
        after = model.sweep(before, sequences, generator).sample
        changes.append(np.subtract(*(describe_sample(one, sequences) for one in (after, before))))
    assert largest_z(changes) < 4


def test_assignments_and_likelihood_match_enumeration():
    generator, frames, copies = np.random.default_rng(2), np.array([[0.3], [-1.0], [0.8]]), 40_000
    rows = generator.dirichlet(np.full(3, 3.0), 2)
    hmm = Hmm(
        np.array([0.7, 0.3]),
        rows[:, :2].copy(),
        rows[:, 2].copy(),
        np.array([[0.8, 0.2], [0.35, 0.65]]),
        np.array([[-0.5], [0.6]]),
        np.array([[[1.0]], [[2.0]]]),
    )
    densities = stats.norm.pdf(frames, hmm.means[:, 0], hmm.precisions[:, 0, 0] ** -0.5)
    joint = np.array(
        [
            hmm.initial[states[0]]
            * hmm.transitions[states[:-1], states[1:]].prod()
            * hmm.final[states[-1]]
            * (hmm.mixtures[states, components] * densities[range(3), components]).prod()
            for states, components in product(product(range(2), repeat=3), repeat=2)
        ]
    )
    assignment, log_likelihood = draw_assignment(hmm, Sequences.of([frames] * copies), generator)
    bits = np.hstack([part.reshape(copies, 3) for part in assignment])
    observed = np.bincount(bits @ 2 ** np.arange(6)[::-1], minlength=64)
    assert log_likelihood / copies == pytest.approx(np.log(joint.sum()), abs=1e-5)
    assert stats.chisquare(observed, copies * joint / joint.sum()).pvalue > 1e-3


@pytest.mark.parametrize(
    ("topology", "allowed"),
    [
        ("ergodic", [[1, 1, 1], [1, 1, 1], [1, 1, 1]]),
        ("lr", [[1, 1, 1], [0, 1, 1], [0, 0, 1]]),
        ("lr-l", [[1, 1, 1], [1, 1, 1], [1, 1, 1]]),
        ("lr-lf", [[1, 1, 1], [1, 1, 1], [1, 0, 1]]),
        ("lr-s", [[1, 1, 0], [0, 1, 1], [0, 0, 1]]),
    ],
)
def test_each_topology_gives_prior_mass_to_its_own_transitions(topology, allowed):
    layout = transition_layout(topology, 3)
    mass = hierarchy.pseudocounts(hierarchy.initial_hierarchy(layout), layout)
    assert (mass[:-1] > 0).tolist() == allowed
