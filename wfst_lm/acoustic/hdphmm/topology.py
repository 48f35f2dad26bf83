"""Which transitions and mixture weights a model's prior allows."""

import numpy as np

from wfst_lm.acoustic.hdphmm.hierarchy import Layout
from wfst_lm.options.hmm import HmmOptions, Topology

BACKWARD_WEIGHT = 0.05
"""V for the backward transitions of LR-L. The paper's zero means that none is ever drawn."""


def transition_layout(topology: Topology, states: int) -> Layout:
    """One row for each emitting state, and a last for the non-emitting initial state."""
    mask = np.ones((states + 1, states))
    backward = np.tril_indices(states, -1)
    if topology == "lr-s":
        # Self-transitions come from κ alone, but the last state has nowhere else to go.
        mask = np.eye(states + 1, states, 1)
        mask[states - 1, states - 1] = mask[states, 0] = 1
    elif topology != "ergodic":
        mask[backward] = BACKWARD_WEIGHT if topology == "lr-l" else 0
    if topology == "lr-lf":
        mask[:, 0] = 1
    return Layout(mask, sticky=np.eye(states + 1, states))


def mixture_layout(options: HmmOptions) -> Layout:
    """One row for each state, over the shared pool or over that state's own Gaussians."""
    shape = (options.max_states, options.mixture_size)
    return Layout(np.ones(shape), np.zeros(shape), shared=options.mixtures == "shared")
