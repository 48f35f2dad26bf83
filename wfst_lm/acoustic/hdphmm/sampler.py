"""The blocked Gibbs sampler of the sticky HDP-HMM and of the DHDPHMM."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from wfst_lm.acoustic.gaussians import NormalInverseWishart
from wfst_lm.acoustic.hdphmm.counts import Assignment, Counts, first_assignment
from wfst_lm.acoustic.hdphmm.hierarchy import (
    Hierarchy,
    draw_log_dirichlet,
    initial_hierarchy,
    pseudocounts,
    resample_hierarchy,
)
from wfst_lm.acoustic.hdphmm.hmm import Hmm, Sequences
from wfst_lm.acoustic.hdphmm.messages import sample_components, sample_states
from wfst_lm.acoustic.hdphmm.topology import mixture_layout, transition_layout
from wfst_lm.lattice.record import Floats
from wfst_lm.options.hmm import HmmOptions

FINAL_PRIOR = (0.1, 1.0)
"""The Beta prior on a state's chance of passing to the final state. Most states never do."""


class Sample(NamedTuple):
    """Everything that one sweep hands to the next."""

    hmm: Hmm
    over_states: Hierarchy
    """β, γ, α and κ"""
    over_gaussians: Hierarchy
    """ξ, τ and σ"""


class Step(NamedTuple):
    """What one sweep drew."""

    counts: Counts
    sample: Sample


class Sampler:
    """One model's prior, and the conditional distributions that follow from it.

    A chain is `start`, and then `sweep` from each step's sample.
    """

    def __init__(self, options: HmmOptions, prior: NormalInverseWishart) -> None:
        self.options = options
        self.prior = prior
        self.transition_layout = transition_layout(options.topology, options.max_states)
        self.mixture_layout = mixture_layout(options)

    def initial_hierarchies(self) -> tuple[Hierarchy, Hierarchy]:
        return initial_hierarchy(self.transition_layout), initial_hierarchy(self.mixture_layout)

    def start(self, sequences: Sequences, generator: np.random.Generator) -> Sample:
        assignment = first_assignment(sequences, self.options, generator)
        counts = Counts.of(assignment, sequences, self.options)
        return self.draw_parameters(counts, *self.initial_hierarchies(), generator)

    def sweep(self, sample: Sample, sequences: Sequences, generator: np.random.Generator) -> Step:
        assignment, _ = draw_assignment(sample.hmm, sequences, generator)
        counts = Counts.of(assignment, sequences, self.options)
        sample = self.draw_parameters(counts, sample.over_states, sample.over_gaussians, generator)
        return Step(counts, sample)

    def draw_parameters(
        self,
        counts: Counts,
        over_states: Hierarchy,
        over_gaussians: Hierarchy,
        generator: np.random.Generator,
    ) -> Sample:
        over_states = resample_hierarchy(
            over_states, self.transition_layout, counts.transitions.astype(np.int64), generator
        )
        over_gaussians = resample_hierarchy(
            over_gaussians, self.mixture_layout, counts.mixtures.astype(np.int64), generator
        )
        rows, mixtures = (
            np.exp(draw_log_dirichlet(parameters, generator))
            for parameters in self.row_posteriors(counts, over_states, over_gaussians)
        )
        # Ending is the first break of each state's stick, and its row shares out the rest.
        staying, final = np.ones(len(mixtures)), np.zeros(len(mixtures))
        if self.options.final_state == "bayesian":
            final, staying = np.exp(draw_log_dirichlet(final_posterior(counts), generator)).T.copy()
        gaussians = self.prior.draw(counts.statistics, generator)
        hmm = Hmm(
            rows[-1], rows[:-1] * staying[:, None], final, self.over_pool(mixtures), *gaussians
        )
        return Sample(hmm, over_states, over_gaussians)

    def row_posteriors(
        self, counts: Counts, over_states: Hierarchy, over_gaussians: Hierarchy
    ) -> tuple[Floats, Floats]:
        """The Dirichlet parameters of each state's transitions, and of its mixture weights."""
        return (
            pseudocounts(over_states, self.transition_layout) + counts.transitions,
            pseudocounts(over_gaussians, self.mixture_layout) + counts.mixtures,
        )

    def over_pool(self, mixtures: Floats) -> Floats:
        """Give each state's row one column for every Gaussian of the model, its own or not."""
        return mixtures if self.mixture_layout.shared else block_diag(*mixtures)


def gaussian_prior(frames: Floats) -> NormalInverseWishart:
    """A prior for speech. A full covariance from a few hundred frames needs this firm a hand."""
    return NormalInverseWishart.around(frames, spread=0.8, weight=2.5 * frames.shape[1])


def final_posterior(counts: Counts) -> Floats:
    """Each state's Beta parameters: the sequences that ended there, and the times one went on."""
    return np.column_stack([counts.endings, counts.transitions[:-1].sum(axis=1)]) + FINAL_PRIOR


def draw_assignment(
    hmm: Hmm, sequences: Sequences, generator: np.random.Generator
) -> tuple[Assignment, float]:
    """Draw whole state sequences and then Gaussians; also give the frames' log likelihood."""
    densities, messages, log_likelihoods = hmm.forward(sequences)
    states, components = np.empty((2, len(messages)), np.int64)
    uniforms = generator.random((2, len(messages)))
    incoming = np.ascontiguousarray(hmm.transitions.T)
    sample_states(messages, sequences.offsets, incoming, hmm.stopping, uniforms[0], states)
    sample_components(densities, hmm.mixtures, states, uniforms[1], components)
    return Assignment(states, components), float(log_likelihoods.sum())
