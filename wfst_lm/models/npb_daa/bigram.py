"""A bigram under a hierarchical Dirichlet process in its weak limit.

β ~ Dir(γ/N, …, γ/N)      πᵢ ~ Dir(αβ)
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.hdphmm.hierarchy import draw_log_dirichlet, draw_tables
from wfst_lm.lattice.record import Floats, Indices

CONCENTRATION = 10.0
"""α and γ, for words and letters alike, as in the paper."""
_LEAST_LOG_PROBABILITY = -200.0
"""Dirichlet draws can underflow, and then some utterance might have no path at all."""


class Bigram(NamedTuple):
    shared: Floats
    """β"""
    rows: Floats
    """π, with a last row for the start of a sequence. Nothing marks the end of one."""

    @classmethod
    def from_prior(cls, size: int, generator: np.random.Generator) -> "Bigram":
        flat = cls(np.full(size, 1 / size), np.full((size + 1, size), 1 / size))
        return flat.resampled(count_pairs([], size), generator)

    def resampled(self, counts: Indices, generator: np.random.Generator) -> "Bigram":
        """Draw β given the tables of a Chinese restaurant franchise, and then π."""
        tables = draw_tables(counts, np.tile(CONCENTRATION * self.shared, len(counts)), generator)
        shared = _draw_dirichlet(CONCENTRATION / len(self.shared) + tables.sum(axis=0), generator)
        return Bigram(shared, _draw_dirichlet(CONCENTRATION * shared + counts, generator))

    def log_probability(self, counts: Indices) -> float:
        return float((counts * np.log(self.rows)).sum())

    def generate(self, length: int, generator: np.random.Generator) -> tuple[int, ...]:
        sequence = [len(self.shared)]
        for _ in range(length):
            sequence.append(int(generator.choice(len(self.shared), p=self.rows[sequence[-1]])))
        return tuple(sequence[1:])


def count_pairs(sequences: Sequence[Sequence[int]], size: int) -> Indices:
    """Counts in the shape of `Bigram.rows`."""
    counts = np.zeros((size + 1, size), np.int64)
    for sequence in sequences:
        for pair in zip([size, *sequence], sequence, strict=False):
            counts[pair] += 1
    return counts


def _draw_dirichlet(parameters: Floats, generator: np.random.Generator) -> Floats:
    return np.exp(np.maximum(draw_log_dirichlet(parameters, generator), _LEAST_LOG_PROBABILITY))
