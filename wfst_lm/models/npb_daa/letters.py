"""Letters, as the paper calls units: one Gaussian and one duration distribution each."""

import math

import numpy as np
from scipy.special import gammaln, xlogy

from wfst_lm.acoustic.frontends.features import FeatureTransform
from wfst_lm.acoustic.gaussians import Gaussians, NormalInverseWishart
from wfst_lm.acoustic.hsmm.model import HsmmScorer
from wfst_lm.acoustic.units import SILENT_UNIT
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.models.npb_daa.messages import Timing
from wfst_lm.models.speech.gaussian.acoustics import Acoustics

_DURATION_RATE = 10.0


class LetterModel(HsmmScorer):
    """An HSMM with no unit for silence, so that letter k is column k of its densities."""

    @property
    def timing(self) -> Timing:
        return Timing(np.ascontiguousarray(self._table.T), self._tail)

    def assign(self, gaussians: Gaussians, log_durations: Floats) -> None:
        used = np.arange(SILENT_UNIT + 1, self.size)
        self.restore({"used": used, "log_durations": log_durations, **gaussians._asdict()})


def new_letters(count: int, transform: FeatureTransform) -> Acoustics[LetterModel]:
    """Letters with no parameters yet. Frames count in full, as they do in the paper."""
    symbols = tuple(f"u{letter + 1}" for letter in range(count))
    log_entry = np.append(-np.inf, np.zeros(count))
    return Acoustics(LetterModel(count + 1), symbols, transform, log_entry, 1.0)


def restore_letters(state: Arrays) -> Acoustics[LetterModel]:
    return Acoustics.restore(LetterModel(len(state["log_entry"])), state)


def emission_prior(dimensions: int) -> NormalInverseWishart:
    """The paper's: it has one degree of freedom for its scalar data, and D + 5 for its speech."""
    degrees = 1 if dimensions == 1 else dimensions + 5
    return NormalInverseWishart(np.zeros(dimensions), 0.01, np.eye(dimensions), degrees)


def draw_poisson_durations(
    durations: Indices, letters: Indices, size: int, mean: float, generator: np.random.Generator
) -> Floats:
    """log p(d | letter), where d − 1 ~ Poisson(ω) and ω ~ Gamma(10 · `mean`, 10) a priori.

    The table reaches four standard deviations beyond the largest ω. The HSMM continues it.
    """
    shapes = _DURATION_RATE * mean + np.bincount(letters, durations - 1, size)
    rates = generator.gamma(shapes) / (_DURATION_RATE + np.bincount(letters, minlength=size))
    longest = math.ceil(rates.max() + 4 * math.sqrt(rates.max())) + 2
    return log_poisson(np.arange(longest), rates[:, None])


def poisson_rates(timing: Timing) -> Floats:
    """Each letter's ω, which is p(2) / p(1)."""
    return np.exp(timing.table[:, 1] - timing.table[:, 0])


def log_poisson(counts: Indices, rates: Floats) -> Floats:
    return xlogy(counts, rates) - gammaln(counts + 1) - rates
