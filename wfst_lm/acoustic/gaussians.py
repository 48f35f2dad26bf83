"""Full-covariance Gaussians under a normal-inverse-Wishart prior, many at a time."""

from typing import NamedTuple

import numpy as np
from scipy.special import multigammaln

from wfst_lm.compiled import kernel
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import Floats, Indices

_VARIANCE_FLOOR = 1e-6


class Statistics(NamedTuple):
    """Σ 1, Σ x and Σ x xᵀ over the frames of each group. The first axis is the group."""

    counts: Floats
    sums: Floats
    squares: Floats

    @classmethod
    def of(cls, frames: Floats, groups: Indices, size: int) -> "Statistics":
        """Gather (frames, dimensions) into `size` groups, given each frame's group."""
        counts = np.bincount(groups, minlength=size)
        offsets, order = offsets_of(counts), np.argsort(groups, kind="stable")
        sums = np.zeros((size, frames.shape[1]))
        squares = np.zeros((size, frames.shape[1], frames.shape[1]))
        for group in np.flatnonzero(counts):
            members = frames[order[offsets[group] : offsets[group + 1]]].astype(np.float64)
            sums[group], squares[group] = members.sum(axis=0), members.T @ members
        return cls(counts.astype(np.float64), sums, squares)

    def scaled(self, weight: float) -> "Statistics":
        """The same frames, each counting as `weight` of an observation."""
        return Statistics(weight * self.counts, weight * self.sums, weight * self.squares)

    def take(self, groups: Indices) -> "Statistics":
        return Statistics(self.counts[groups], self.sums[groups], self.squares[groups])

    def plus(self, other: "Statistics") -> "Statistics":
        return Statistics(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Gaussians(NamedTuple):
    """Means (size, dimensions) and precisions (size, dimensions, dimensions)."""

    means: Floats
    precisions: Floats

    def coefficients(self) -> Floats:
        """The matrix C, one column a Gaussian, with log N(x) = `quadratic_terms(x)` · C."""
        dimensions = self.means.shape[1]
        linear = np.einsum("kij,kj->ki", self.precisions, self.means)
        constant = 0.5 * (
            np.linalg.slogdet(self.precisions)[1]
            - dimensions * np.log(2 * np.pi)
            - np.einsum("ki,ki->k", linear, self.means)
        )
        rows, columns = np.tril_indices(dimensions)
        quadratic = self.precisions[:, rows, columns] * np.where(rows == columns, -0.5, -1.0)
        return np.ascontiguousarray(np.column_stack([constant, linear, quadratic]).T)


def log_densities(frames: Floats, coefficients: Floats) -> Floats:
    """log N(frame) for each frame and Gaussian, by one matrix product.

    Single-precision `coefficients` halve the time, and suit normalised frames.
    """
    dimensions = frames.shape[1]
    if len(coefficients) != (dimensions + 1) * (dimensions + 2) // 2:
        raise ValueError(f"these Gaussians are not {dimensions}-dimensional")
    terms = np.empty((len(frames), len(coefficients)), coefficients.dtype)
    _quadratic_terms(np.ascontiguousarray(frames, coefficients.dtype), terms)
    return terms @ coefficients


@kernel
def _quadratic_terms(frames: Floats, terms: Floats) -> None:
    # (1, x, xᵢ xⱼ for j ≤ i)
    for time in range(len(frames)):
        frame, row = frames[time], terms[time]
        row[0] = 1
        start = 1 + len(frame)
        for i in range(len(frame)):
            value = frame[i]
            row[1 + i] = value
            products = row[start : start + i + 1]
            for j in range(i + 1):
                products[j] = value * frame[j]
            start += i + 1


class NormalInverseWishart(NamedTuple):
    """Σ ~ InverseWishart(`scale`, `degrees`) and μ ~ N(`mean`, Σ / `strength`)."""

    mean: Floats
    strength: float
    scale: Floats
    degrees: float

    @classmethod
    def around(
        cls,
        frames: Floats,
        *,
        spread: float | Floats = 0.5,
        weight: float = 1.0,
        strength: float = 0.25,
    ) -> "NormalInverseWishart":
        """A prior whose expected covariance is `spread` times the variances of `frames`.

        It holds that belief as firmly as `weight` frames would, and is never singular.
        """
        variances = frames.var(axis=0, dtype=np.float64)
        variances = np.maximum(variances, _VARIANCE_FLOOR * max(variances.max(), 1.0))
        mean = frames.mean(axis=0, dtype=np.float64)
        return cls(mean, strength, np.diag(weight * spread * variances), len(mean) + 1 + weight)

    def draw(self, statistics: Statistics, generator: np.random.Generator) -> Gaussians:
        """One Gaussian from the posterior of each group."""
        means, strengths, scales, degrees = self._posterior(statistics)
        size, dimensions = means.shape
        # Bartlett: with scale = L Lᵀ, the precision is F Fᵀ for F = L⁻ᵀ B.
        bartlett = np.tril(generator.standard_normal((size, dimensions, dimensions)), -1)
        diagonal = np.arange(dimensions)
        bartlett[:, diagonal, diagonal] = np.sqrt(generator.chisquare(degrees[:, None] - diagonal))
        factors = np.linalg.solve(np.linalg.cholesky(scales).mT, bartlett)
        noise = np.linalg.solve(factors.mT, generator.standard_normal((size, dimensions, 1)))
        return Gaussians(means + noise[..., 0] / np.sqrt(strengths)[:, None], factors @ factors.mT)

    def expected(self, statistics: Statistics) -> Gaussians:
        """The posterior mean of each group's mean and covariance."""
        means, _, scales, degrees = self._posterior(statistics)
        covariances = scales / (degrees - len(self.mean) - 1)[:, None, None]
        return Gaussians(means, np.asarray(np.linalg.inv(covariances), np.float64))

    def log_evidence(self, statistics: Statistics) -> Floats:
        """The log probability of each group's frames, with its Gaussian integrated out."""
        _, strengths, scales, degrees = self._posterior(statistics)
        dimensions = len(self.mean)
        return (
            multigammaln(degrees / 2, dimensions)
            - multigammaln(self.degrees / 2, dimensions)
            + self.degrees / 2 * np.linalg.slogdet(self.scale)[1]
            - degrees / 2 * np.linalg.slogdet(scales)[1]
            + dimensions
            / 2
            * (np.log(self.strength / strengths) - statistics.counts * np.log(np.pi))
        )

    def _posterior(self, statistics: Statistics) -> tuple[Floats, Floats, Floats, Floats]:
        strengths = self.strength + statistics.counts
        means = (self.strength * self.mean + statistics.sums) / strengths[:, None]
        scales = (
            self.scale
            + statistics.squares
            + self.strength * np.outer(self.mean, self.mean)
            - strengths[:, None, None] * means[:, :, None] * means[:, None, :]
        )
        return means, strengths, scales, self.degrees + statistics.counts
