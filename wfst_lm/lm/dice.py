"""SplitMix64, a random number generator that kernels can seed afresh for every utterance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfst_lm.compiled import inlined

Dice = NDArray[np.uint64]


def new_dice(generator: np.random.Generator) -> Dice:
    return generator.bit_generator.random_raw(1)


@inlined
def _scramble(bits: Any) -> Any:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def reseed(dice: Dice, seed: int, stream: int) -> None:
    dice[0] = _scramble(np.uint64(seed) ^ _scramble(np.uint64(stream + 1)))


@inlined
def uniform(dice: Dice) -> float:
    """A draw from [0, 1)."""
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    return (_scramble(dice[0]) >> np.uint64(11)) * 2.0**-53
