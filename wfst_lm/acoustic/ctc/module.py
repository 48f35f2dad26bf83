"""The network as a PyTorch module, and its optimisers. Only importing this file needs PyTorch."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional
from torch.overrides import TorchFunctionMode

from wfst_lm.acoustic.ctc.tuning import DILATIONS, TUNING
from wfst_lm.acoustic.frontends.base import Frames
from wfst_lm.lattice.record import Indices


class LetterNetwork(nn.Module):
    """A projection, residual convolutions of width three, and a softmax over CTC's tokens.

    It shares its memory with `parameters`.
    """

    def __init__(self, parameters: Mapping[str, NDArray[np.float32]]) -> None:
        super().__init__()
        self.weights = nn.ParameterDict({x: torch.from_numpy(y) for x, y in parameters.items()})
        torch.set_num_threads(1)  # So that sums do not depend on the number of cores.

    def forward(self, frames: Tensor) -> tuple[Tensor, Tensor]:
        """The log posteriors and the first hidden layer of (frames, channels)."""
        hidden = self._linear("projection", frames)
        layer = first = functional.layer_norm(hidden, hidden.shape[1:])
        for depth, dilation in enumerate(DILATIONS):
            # As a product of matrices, since Muon takes only those.
            padded = functional.pad(layer, (0, 0, dilation, dilation))
            taps = torch.cat([padded[tap * dilation :][: len(frames)] for tap in range(3)], 1)
            hidden = hidden + functional.gelu(self._linear(f"convolution{depth}", taps))
            layer = functional.layer_norm(hidden, hidden.shape[1:])
        return self._linear("output", layer).log_softmax(1), first

    def loss(self, frames: Frames, lengths: list[int], tokens: list[Indices]) -> Tensor:
        """The CTC loss for each frame, of examples that lie end to end. The blank is token 0."""
        posteriors, _ = self(torch.from_numpy(frames))
        loss = functional.ctc_loss(
            nn.utils.rnn.pad_sequence(list(posteriors.split(lengths))),
            torch.from_numpy(np.concatenate(tokens)),
            torch.tensor(lengths),
            torch.tensor([len(each) for each in tokens]),
            reduction="sum",
        )
        return loss / len(posteriors)

    def _linear(self, name: str, inputs: Tensor) -> Tensor:
        return functional.linear(inputs, self.weights[name], self.weights[f"{name}_bias"])


class Trainer:
    """Muon for the hidden matrices and Adam for the rest, at rates that rise and then fall.

    An encoder's channels are strongly correlated, so a plain gradient lies nearly all in a few
    directions. Muon's orthogonalised updates need far fewer steps than Adam's.
    """

    def __init__(self, network: LetterNetwork, steps: int, pace: float) -> None:
        matrices = {x: y for x, y in network.weights.items() if y.ndim > 1 and x != "output"}
        others = [y for x, y in network.weights.items() if x not in matrices]
        self._network = network
        optimisers = (
            torch.optim.Muon(
                [*matrices.values()], TUNING.matrix_rate, TUNING.matrix_decay, 0.9, ns_steps=3
            ),
            torch.optim.Adam(others, TUNING.adam_rate, betas=(0.9, 0.98)),
        )

        def share(step: int) -> float:
            rising, falling = (step + 1) / TUNING.warming, (steps - step) / TUNING.cooling
            return pace * min(rising / steps, 1, falling / steps)

        self._schedules = [torch.optim.lr_scheduler.LambdaLR(x, share) for x in optimisers]

    def step(self, loss: Tensor) -> None:
        self._network.zero_grad()
        loss.backward()
        with _SinglePrecision():
            for schedule in self._schedules:
                schedule.optimizer.step()
                schedule.step()


class _SinglePrecision(TorchFunctionMode):
    """Keeps Muon out of bfloat16, in which a step takes seconds on most processors."""

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Sequence[Any] = (), kwargs: Any = None
    ) -> Any:
        return args[0].clone() if func is Tensor.bfloat16 else func(*args, **kwargs or {})
