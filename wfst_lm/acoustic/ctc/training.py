"""Training the network with the CTC loss (Graves et al., 2006), and self-training on drafts.

The same arguments give the same weights on the same machine.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from wfst_lm.acoustic.ctc.examples import Example, augmented, next_batch, shuffled_pieces
from wfst_lm.acoustic.ctc.flat_start import short_examples
from wfst_lm.acoustic.ctc.network import Parameters, is_untrained, log_posteriors
from wfst_lm.acoustic.ctc.tuning import TUNING
from wfst_lm.progress import stage
from wfst_lm.workers import stop_if_cancelled

_TEN_MINUTES = 600


def training_steps(seconds: float) -> int:
    """The steps of one fit to so many seconds of speech."""
    steps = TUNING.steps * (seconds / _TEN_MINUTES) ** TUNING.step_growth
    return int(np.clip(steps, *TUNING.step_limits))


def train(
    parameters: Parameters,
    transcribed: Sequence[Example],
    drafted: Sequence[Example],
    steps: int,
    generator: Generator,
    *,
    pace: float = 1.0,
    purpose: str = "learning the letters",
) -> Parameters:
    """Train from these weights, and return new ones. `drafted` examples have pseudo-labels.

    Examples with too few frames for their tokens are passed over. A `pace` below 1 scales the
    learning rates, and so keeps more of what the network knew. `purpose` is shown as progress.
    """
    from wfst_lm.acoustic.ctc.module import LetterNetwork, Trainer

    transcribed, drafted = (
        [x for x in group if x.is_alignable] for group in (transcribed, drafted)
    )
    if not transcribed and not drafted:
        raise ValueError("no example has enough frames for its tokens")
    result = {name: each.copy() for name, each in parameters.items()}
    network = LetterNetwork(result)
    trainer = Trainer(network, steps, pace)
    batches = _batches(transcribed, drafted, result, steps, generator)
    with stage(purpose, steps) as training:
        for batch in batches:
            stop_if_cancelled()
            trainer.step(network.loss(*augmented(batch, generator)))
            training.advance()
    return result


def _batches(
    transcribed: Sequence[Example],
    drafted: Sequence[Example],
    parameters: Parameters,
    steps: int,
    generator: Generator,
) -> Iterator[list[Example]]:
    """Each step's batch. Long examples are cut by the alignments of the changing `parameters`."""
    phases: list[tuple[int, Sequence[Example], Sequence[Example]]] = []
    if is_untrained(parameters):
        pieces = short_examples(transcribed or drafted, generator)
        phases.append((min(TUNING.flat_start_steps, steps // 3), pieces, ()))
        steps -= phases[0][0]
    # Drafts have the share of the steps that they have of the audio, since a few would be learned
    # by heart. The remaining steps unlearn the false certainty that they teach.
    known, guessed = (sum(len(each.excerpt) for each in group) for group in (transcribed, drafted))
    drafting = steps * guessed // (known + guessed)
    phases += [(drafting, transcribed, drafted), (steps - drafting, transcribed, ())]
    for count, *groups in phases:
        examples = _mixed(groups, parameters, generator)
        yield from (next_batch(examples) for _ in range(count))


def _mixed(
    groups: Sequence[Sequence[Example]], parameters: Parameters, generator: Generator
) -> Iterator[Example]:
    posteriors_of = partial(log_posteriors, parameters)
    streams = [shuffled_pieces(group, posteriors_of, generator) for group in groups if group]
    while True:
        yield next(streams[-1 if generator.random() < TUNING.draft_share else 0])
