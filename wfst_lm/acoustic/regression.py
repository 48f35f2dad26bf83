"""Ridge regression and principal axes from statistics that add, so that no corpus is one matrix."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from wfst_lm.lattice.record import Floats

_BLOCK = 20_000


def principal_axes(scatter: NDArray[Any], count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The largest eigenvalues of a scatter matrix, largest first, and their axes as columns."""
    values, axes = np.linalg.eigh(scatter)
    return values[::-1][:count], axes[:, ::-1][:, :count]


def discriminant_axes(between: Floats, within: Floats, ridge: float, count: int) -> Floats:
    """The columns along which groups differ most, scaled so that each group's variance is 1."""
    axes = scipy.linalg.eigh(between, within + ridge * np.eye(len(within)))[1]
    return np.asarray(axes[:, ::-1][:, :count])


class Moments:
    """Σ x xᵀ and Σ x y, where each x has a 1 appended."""

    def __init__(self, dimensions: int) -> None:
        self._gram = np.zeros((dimensions + 1, dimensions + 1))
        self._cross = np.zeros(dimensions + 1)

    def add(self, inputs: NDArray[Any], targets: NDArray[Any], weight: float = 1.0) -> None:
        for start in range(0, len(inputs), _BLOCK):
            block = inputs[start : start + _BLOCK]
            rows = np.ones((len(block), len(self._cross)), np.float32)
            rows[:, :-1] = block
            self._gram += weight * (rows.T @ rows)
            self._cross += weight * (targets[start : start + _BLOCK].astype(np.float32) @ rows)

    def mean_and_covariance(self) -> tuple[Floats, Floats]:
        moments = self._gram / max(self._gram[-1, -1], 1.0)
        mean = moments[-1, :-1]
        return mean, moments[:-1, :-1] - np.outer(mean, mean)

    def solve(self, penalty: float) -> Floats:
        """The weights, and last the offset, that minimise mean squared error + penalty · ‖w‖²."""
        count = max(self._gram[-1, -1], 1.0)
        ridge = np.diag(np.append(np.full(len(self._cross) - 1, penalty * count), 1e-9))
        return np.asarray(np.linalg.solve(self._gram + ridge, self._cross), np.float64)
