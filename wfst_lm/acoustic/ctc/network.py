"""The network's weights and tokens, and its forward pass over a stretch of a recording."""

from collections.abc import Sequence
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from wfst_lm.acoustic.ctc.normalisation import Excerpt
from wfst_lm.acoustic.ctc.tuning import DILATIONS, TUNING
from wfst_lm.workers import stop_if_cancelled

BLANK, WORD_BOUNDARY, FIRST_LETTER = range(3)
"""The tokens, which are the columns of the posteriors."""

Parameters = dict[str, NDArray[np.float32]]
"""The network's weights, by name."""
LogPosteriors = NDArray[np.float32]
"""(frames, tokens)."""

_BLOCK = 3000
_BLANK_BIAS = 2.0
"""Most frames are blank, so a new network starts out thinking so."""


class Outputs(NamedTuple):
    """The result of a forward pass."""

    posteriors: LogPosteriors
    layer: NDArray[np.float32]
    """Its first, in which no frame has yet been mixed with its neighbours."""


def new_parameters(channels: int, letters: int, generator: Generator) -> Parameters:
    def layer(name: str, outputs: int, inputs: int, gain: float) -> Parameters:
        matrix = generator.normal(0, gain / inputs**0.5, (outputs, inputs)).astype(np.float32)
        return {name: matrix, f"{name}_bias": np.zeros(outputs, np.float32)}

    width = TUNING.width
    parameters = layer("projection", width, channels, 0.5)
    for depth in range(len(DILATIONS)):
        parameters |= layer(f"convolution{depth}", width, 3 * width, 0.7)
    parameters |= layer("output", FIRST_LETTER + letters, width, 0.1)
    parameters["output_bias"][BLANK] = _BLANK_BIAS
    return parameters


def is_untrained(parameters: Parameters) -> bool:
    return not parameters["projection_bias"].any()


def with_alphabet(parameters: Parameters, old: Sequence[str], new: Sequence[str]) -> Parameters:
    """The weights with their output layer carried over to a new alphabet.

    A kept letter keeps its row, and lends it to its forms with marks, such as `á`. Any other starts
    as the average letter, which seldom wins.
    """
    rows = {letter: row for row, letter in enumerate(old, FIRST_LETTER)}
    chosen = [
        BLANK,
        WORD_BOUNDARY,
        *(rows.get(x, rows.get(normalize("NFD", x)[0], -1)) for x in new),
    ]

    def carried(array: NDArray[np.float32]) -> NDArray[np.float32]:
        return np.concatenate([array, array[FIRST_LETTER:].mean(axis=0, keepdims=True)])[chosen]

    return parameters | {name: carried(parameters[name]) for name in ("output", "output_bias")}


def log_posteriors(parameters: Parameters, excerpt: Excerpt) -> LogPosteriors:
    return forward_pass(parameters, excerpt).posteriors


def forward_pass(parameters: Parameters, excerpt: Excerpt) -> Outputs:
    """The forward pass, a block at a time, so that an excerpt may be of any length."""
    import torch

    from wfst_lm.acoustic.ctc.module import LetterNetwork

    network, reach = LetterNetwork(parameters).requires_grad_(False), sum(DILATIONS)
    widths = (len(parameters[name]) for name in ("output", "projection"))
    outputs = Outputs(*(np.empty((len(excerpt), width), np.float32) for width in widths))
    for first in range(0, len(excerpt), _BLOCK):
        stop_if_cancelled()
        start = max(first - reach, 0)
        frames = torch.from_numpy(excerpt.cut(start, first + _BLOCK + reach).read())
        for result, block in zip(outputs, network(frames), strict=True):
            result[first : first + _BLOCK] = block.numpy()[first - start :][:_BLOCK]
    return outputs
