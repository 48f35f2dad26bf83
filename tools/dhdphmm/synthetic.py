"""The paper's synthetic task: 1,900 frames in three sequences from a four-state left-to-right HMM.

The paper does not print its parameters, so these are ours. As there, a state has up to three
two-dimensional Gaussians, and both truncation levels are ten.
"""

from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.gaussians import NormalInverseWishart
from wfst_lm.acoustic.hdphmm.estimate import fit
from wfst_lm.acoustic.hdphmm.hmm import Hmm, Sequences
from wfst_lm.acoustic.hdphmm.sampler import Sampler
from wfst_lm.lattice.record import Indices
from wfst_lm.options.hmm import HmmOptions

FRAMES, SEQUENCES, STATES = 1900, 3, 4
SWEEPS = 300
_LEAVING = SEQUENCES * STATES / FRAMES

REFERENCE = Hmm(
    initial=np.eye(STATES)[0],
    transitions=(1 - _LEAVING) * np.eye(STATES) + _LEAVING * np.eye(STATES, k=1),
    final=_LEAVING * np.eye(STATES)[-1],
    mixtures=np.array(
        [
            [0.6, 0.4, 0.0, 0.0, 0.0, 0.0],
            [0.0, 0.3, 0.4, 0.3, 0.0, 0.0],
            [0.3, 0.0, 0.0, 0.3, 0.4, 0.0],
            [0.0, 0.0, 0.3, 0.0, 0.3, 0.4],
        ]
    ),
    means=np.array([[0.0, 0], [4, 0], [8, 0], [0, 4], [4, 4], [8, 4]]),
    precisions=np.linalg.inv([[[1, tilt], [tilt, 1]] for tilt in (0, 0.5, -0.5, -0.3, 0.3, 0)]),
)

MODELS = {
    "ergodic HDP-HMM": HmmOptions(
        topology="ergodic", mixtures="separate", max_states=10, max_gaussians=10
    ),
    "LR HDP-HMM": HmmOptions(mixtures="separate", max_states=10, max_gaussians=10),
    "LR DHDPHMM": HmmOptions(max_states=10, max_gaussians=10),
}


class Task(NamedTuple):
    training: Sequences
    held_out: Sequences

    @classmethod
    def draw(cls, generator: np.random.Generator) -> "Task":
        # Geometric stays of a given total are uniform splits of it. None may be too short to find.
        count = SEQUENCES * STATES
        stays = 40 + generator.multinomial(FRAMES - 40 * count, generator.dirichlet(np.ones(count)))
        return cls(
            _emit(stays.reshape(SEQUENCES, STATES), generator),
            _emit(generator.geometric(_LEAVING, (30, STATES)), generator),
        )

    def learn(self, options: HmmOptions, generator: np.random.Generator) -> Hmm:
        prior = NormalInverseWishart.around(self.training.frames, spread=0.2, strength=0.1)
        return fit(Sampler(options, prior), self.training, SWEEPS, generator)

    def score(self, hmm: Hmm) -> float:
        """The held-out log likelihood of a frame."""
        return hmm.forward(self.held_out).log_likelihoods.sum() / len(self.held_out.frames)


def has_reference_structure(hmm: Hmm) -> bool:
    """Whether the model has four states, whose likeliest moves run once through them all."""
    if len(hmm.initial) != STATES:
        return False
    onward = np.column_stack([hmm.transitions * (1 - np.eye(STATES)), hmm.final]).argmax(axis=1)
    visited = [hmm.initial.argmax()]
    while visited[-1] < STATES and len(visited) <= STATES:
        visited.append(onward[visited[-1]])
    return sorted(visited) == list(range(STATES + 1))


def _emit(stays: Indices, generator: np.random.Generator) -> Sequences:
    factors = np.linalg.cholesky(np.linalg.inv(REFERENCE.precisions))
    sequences = []
    for row in stays:
        weights = REFERENCE.mixtures.repeat(row, axis=0)
        components = generator.multinomial(1, weights).argmax(axis=1)
        noise = factors[components] @ generator.standard_normal((len(components), 2, 1))
        sequences.append(REFERENCE.means[components] + noise[..., 0])
    return Sequences.of(sequences)
