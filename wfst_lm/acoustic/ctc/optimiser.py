"""Muon (Jordan et al. 2024) for the hidden matrices, and Adam for the rest.

An encoder's channels are strongly correlated, so a plain gradient is nearly all in a few
directions. Orthogonalised updates reach the same error in half the time.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from wfst_lm.acoustic.ctc.network import Tensor, one_thread_torch
from wfst_lm.acoustic.ctc.tuning import TUNING
from wfst_lm.workers import Map

_MOMENTUM, _SQUARES_MOMENTUM = 0.9, 0.98
_NEWTON_SCHULZ = 3.4445, -4.775, 2.0315
_ITERATIONS = 3
_TINY = 1e-8


class Muon:
    def __init__(
        self, tensors: Mapping[str, Tensor], steps: int, precision: Any, pace: float
    ) -> None:
        """`tensors` are changed in place, by rates that rise and fall over `steps`."""
        self._tensors, self._steps, self._precision = tensors, steps, precision
        self._means = {name: each.new_zeros(each.shape) for name, each in tensors.items()}
        self._squares = {
            name: each.new_zeros(each.shape)
            for name, each in tensors.items()
            if each.ndim == 1 or name == "output"
        }
        self._taken, self._pace = 0, pace
        self.weights = {name: self._working_copy(name) for name in tensors}
        """The tensors in the precision of the products, to take gradients by."""

    def step(self, gradients: Sequence[Mapping[str, Tensor]], on_threads: Map) -> None:
        """Descend by the sum of the gradients, which are used up."""
        left = 1 - self._taken / self._steps
        self._taken += 1
        pace = self._pace * min(
            self._taken / self._steps / TUNING.warming, 1, left / TUNING.cooling
        )

        def update(name: str) -> None:
            one_thread_torch()
            gradient = gradients[0][name].float()
            for others in gradients[1:]:
                gradient += others[name]
            self._descend(name, gradient, pace)
            self.weights[name] = self._working_copy(name)

        list(on_threads(update, sorted(self._tensors, key=lambda x: -self._tensors[x].numel())))

    def _descend(self, name: str, gradient: Tensor, pace: float) -> None:
        tensor, mean = self._tensors[name], self._means[name].lerp_(gradient, 1 - _MOMENTUM)
        if name in self._squares:
            squares = self._squares[name].lerp_(gradient.square(), 1 - _SQUARES_MOMENTUM)
            deviation = (squares / (1 - _SQUARES_MOMENTUM**self._taken)).sqrt() + _TINY
            rate = pace * TUNING.adam_rate / (1 - _MOMENTUM**self._taken)
            tensor.sub_(mean / deviation, alpha=rate)
        else:
            update = _orthogonalised(gradient.lerp_(mean, _MOMENTUM).to(self._precision))
            rate = pace * TUNING.matrix_rate
            tensor.mul_(1 - rate * TUNING.matrix_decay).sub_(update, alpha=rate)

    def _working_copy(self, name: str) -> Tensor:
        return self._tensors[name].detach().to(self._precision).requires_grad_()


def _orthogonalised(matrix: Tensor) -> Tensor:
    """The same singular vectors, with all but the faintest singular values brought near one."""
    linear, cubic, quintic = _NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + _TINY)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        matrix = matrix.addmm(
            gram.addmm(gram, gram, beta=cubic, alpha=quintic), matrix, beta=linear
        )
    return matrix
