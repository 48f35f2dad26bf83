"""The HSMM's duration distributions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, gammaln

from wfst_lm.lattice.record import Floats, Indices

_SHAPES = np.array([1.0, 2, 3, 4, 6, 8, 12, 16])


@dataclass(frozen=True)
class NegativeBinomialDurations:
    """d − `shortest` ~ NB(r, p), with r uniform on a grid and p ~ Beta(2, 2).

    Unlike a Poisson's, its variance is free of its mean: a phone of 8 frames varies by 4, not 3,
    and silence (r = 1) has no typical length at all.
    """

    shortest: int
    longest: int

    @classmethod
    def for_phones(cls, frame_rate: float) -> "NegativeBinomialDurations":
        shortest = max(round(0.03 * frame_rate), 1)
        return cls(shortest, max(round(0.36 * frame_rate), shortest + 2))

    def draw(
        self, durations: Indices, units: Indices, size: int, generator: np.random.Generator
    ) -> Floats:
        """log p(d | unit) from the posterior, of shape (size, longest), for d = 1 … longest.

        The HSMM continues each row geometrically, so the last two entries must be finite.
        """
        excess = np.maximum(durations - self.shortest, 0)
        counts, totals = np.bincount(units, minlength=size), np.bincount(units, excess, size)
        # p(r | durations) ∝ B(2 + Σ excess, 2 + n r) · Π C(excess + r − 1, excess)
        log_posterior = [
            betaln(2 + totals, 2 + counts * shape)
            + np.bincount(units, _log_ways(excess, shape), size)
            for shape in _SHAPES
        ]
        noise = generator.gumbel(size=(len(_SHAPES), size))
        shapes = _SHAPES[np.argmax(log_posterior + noise, axis=0)]
        stay = generator.beta(2 + totals, 2 + counts * shapes)[:, None]
        steps = np.arange(self.longest - self.shortest + 1)
        table = np.full((size, self.longest), -np.inf)
        table[:, self.shortest - 1 :] = (
            _log_ways(steps, shapes[:, None])
            + steps * np.log(stay)
            + shapes[:, None] * np.log1p(-stay)
        )
        return table


def _log_ways(excess: Indices, shape: Floats) -> Floats:
    return gammaln(excess + shape) - gammaln(shape) - gammaln(excess + 1)
