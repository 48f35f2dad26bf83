"""Two-fold cross-validation of the network on the user's transcripts.

A network is too sure of what it was trained on, so each transcript gets its posteriors from one
that was trained on other transcripts only. They show which transcripts do not fit their sound, and
give the estimate of a draft's errors.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from wfst_lm.acoustic.ctc.examples import Example
from wfst_lm.acoustic.ctc.network import LogPosteriors, Parameters, log_posteriors
from wfst_lm.acoustic.ctc.training import train
from wfst_lm.acoustic.ctc.tuning import TUNING
from wfst_lm.acoustic.frontends.base import Flags
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.workers import Map

_DEVIATIONS_A_MEDIAN_DISTANCE = 1.4826


def held_out_blocks(count: int) -> list[Indices]:
    """Contiguous blocks of examples. Neighbours share a voice, so they are held out together."""
    return np.array_split(np.arange(count), min(TUNING.held_out_blocks, count))


def held_out_posteriors(
    start: Parameters,
    examples: Sequence[Example],
    steps: int,
    generator: Generator,
    on_threads: Map = map,
) -> list[LogPosteriors]:
    """Each example's posteriors, from a network trained from `start` on the other half.

    There must be two examples or more, and all must be alignable.
    """
    blocks = held_out_blocks(len(examples))
    halves = [np.concatenate(blocks[first::2]).tolist() for first in range(2)]

    def cross_validate(
        taught: list[int], held: list[int], own: Generator
    ) -> dict[int, LogPosteriors]:
        others = [examples[index] for index in taught]
        judge = train(start, others, (), steps, own, purpose="checking the transcripts")
        return {index: log_posteriors(judge, examples[index].excerpt) for index in held}

    first, second = on_threads(cross_validate, halves, halves[::-1], generator.spawn(2))
    return [posteriors for _, posteriors in sorted((first | second).items())]


def scaled_error(error: float, odds: float) -> float:
    """An error rate whose odds have been multiplied by `odds`."""
    error = min(error, 1.0)
    return odds * error / (odds * error + 1 - error)


def outlying(misfits: Floats) -> Flags:
    """Which misfits are outliers, by the median absolute deviation of their square roots."""
    roots = np.sqrt(misfits)
    finite = roots[np.isfinite(roots)]
    if len(finite) < TUNING.fewest_judged:
        return np.isinf(roots)
    centre = np.median(finite)
    deviation = _DEVIATIONS_A_MEDIAN_DISTANCE * np.median(np.abs(finite - centre))
    return roots > max(centre + TUNING.misfit_deviations * deviation, TUNING.least_misfit**0.5)
