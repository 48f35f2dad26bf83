"""The duration of a whole word, which the paper's sampler counts on top of its letters'.

Its equation 28 multiplies a word's Poisson duration into equation 30, which holds the letters'
durations already. The generative model has no such factor, but the published results rest on
it: it charges each token two or three nats, and without that, words fall apart into letters.
"""

import math

import numpy as np

from wfst_lm.acoustic.units import Densities
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.models.npb_daa.letters import log_poisson
from wfst_lm.models.npb_daa.messages import Found, Timing, WordNetwork, search


def draw_with_word_durations(
    network: WordNetwork,
    timing: Timing,
    densities: Densities,
    begins: Indices,
    ends: Indices,
    *,
    rates: Floats,
    power: float,
    generator: np.random.Generator,
    proposals: int = 10,
) -> Found:
    """One path a span, with each word's weight multiplied by p(its duration) ^ `power`.

    That does not factor over letters, so in the messages it would cost time quadratic in the
    frames. They charge each word its typical value, and importance resampling puts in the true one.
    """
    word_rates = np.add.reduceat(rates[network.letters], network.offsets[:-1])
    typical = -0.5 * np.log1p(2 * np.pi * math.e * word_rates)  # About minus a Poisson's entropy.
    charged = network._replace(transitions=network.transitions * np.exp(power * typical))
    seed = int(generator.integers(2**63))
    found = search(charged, timing, densities, begins, ends, draws=proposals, seed=seed)

    closes = network.closes()[found.position]
    last = np.flatnonzero(closes)
    words = closes[last] - 1
    lengths = np.diff(network.offsets)[words]
    extra_frames = found.end[last] - found.begin[last + 1 - lengths] - lengths
    corrections = power * (log_poisson(extra_frames, word_rates[words]) - typical[words])
    weights = np.bincount(found.path[last], corrections, len(begins) * proposals)
    chosen = (weights + generator.gumbel(size=len(weights))).reshape(-1, proposals).argmax(axis=1)
    span, proposal = np.divmod(found.path, proposals)
    kept = proposal == chosen[span]
    return Found(span[kept], found.position[kept], found.begin[kept], found.end[kept], found.totals)
