"""Fitting the network by CTC. The same arguments give the same weights on the same machine."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from wfst_lm.acoustic.ctc.alignment import occupancies
from wfst_lm.acoustic.ctc.examples import Example, next_batch, noisy_batch, shuffled_pieces
from wfst_lm.acoustic.ctc.flat_start import short_examples
from wfst_lm.acoustic.ctc.network import (
    FIRST_LETTER,
    LogPosteriors,
    Parameters,
    Tensor,
    forward,
    is_untrained,
    log_posteriors,
    one_thread_torch,
)
from wfst_lm.acoustic.ctc.optimiser import Muon
from wfst_lm.acoustic.ctc.tuning import TUNING
from wfst_lm.acoustic.frontends.pretrained.devices import precision
from wfst_lm.lattice.record import Indices
from wfst_lm.workers import Map, even_shares

_TEN_MINUTES = 600
_SHARES = 2
"""Of a batch, each for a thread. It is fixed, so that the weights do not depend on the cores."""
_MASK_ROWS = 4 * (TUNING.batch_frames + TUNING.longest_example)


def training_steps(seconds: float) -> int:
    """For one fit, to so many seconds of transcribed speech."""
    steps = TUNING.steps * (seconds / _TEN_MINUTES) ** TUNING.step_growth
    return int(np.clip(steps, *TUNING.step_limits))


def train(
    parameters: Parameters,
    transcribed: Sequence[Example],
    drafted: Sequence[Example],
    steps: int,
    generator: Generator,
    on_threads: Map = map,
    *,
    channel_dropout: float = TUNING.channel_dropout,
    pace: float = 1.0,
) -> Parameters:
    """New weights. `drafted` is untranscribed audio with the tokens that a model has guessed.

    Examples with too few frames for their tokens are passed over. A `pace` below 1 keeps more
    of what the network knew.
    """
    transcribed, drafted = (
        [x for x in group if x.is_alignable] for group in (transcribed, drafted)
    )
    if not transcribed and not drafted:
        raise ValueError("no example has enough frames for its tokens")
    descend = partial(
        _descend,
        generator=generator,
        on_threads=on_threads,
        channel_dropout=channel_dropout,
        pace=pace,
    )
    if is_untrained(parameters):
        pieces = short_examples(transcribed or drafted, generator)
        parameters = descend(parameters, pieces, (), TUNING.flat_start_steps)
    return descend(parameters, transcribed, drafted, steps)


def _descend(
    parameters: Parameters,
    transcribed: Sequence[Example],
    drafted: Sequence[Example],
    steps: int,
    *,
    generator: Generator,
    on_threads: Map,
    channel_dropout: float,
    pace: float,
) -> Parameters:
    torch, result = one_thread_torch(), {name: each.copy() for name, each in parameters.items()}
    dtype = precision(torch, "cpu")
    # The tensors share their memory with `result`.
    optimiser = Muon({x: torch.from_numpy(each) for x, each in result.items()}, steps, dtype, pace)
    # Drafts have the share of the steps that they have of the audio, since a few would be learned
    # by heart. The remaining steps unlearn the false certainty that they teach.
    known, guessed = (sum(len(each.excerpt) for each in group) for group in (transcribed, drafted))
    drafting = steps * guessed / max(known + guessed, 1)
    early = _mixed(transcribed, drafted, result, generator)
    late = _mixed(transcribed, (), result, generator) if transcribed else early

    # Masks are windows on one table, since drawing each anew would take a tenth of the time.
    kept = generator.random((_MASK_ROWS, TUNING.width)) >= TUNING.hidden_dropout
    masks = torch.from_numpy(kept / (1 - TUNING.hidden_dropout)).to(dtype)

    def gradients(examples: Sequence[Example], total: int, seed: int) -> dict[str, Tensor]:
        own, weights = np.random.default_rng(seed), optimiser.weights

        def dropout(hidden: Tensor) -> Tensor:
            return hidden * masks[own.integers(_MASK_ROWS - len(hidden)) :][: len(hidden)]

        frames, spans = noisy_batch(examples, channel_dropout, own)
        posteriors, _ = forward(weights, one_thread_torch().from_numpy(frames).to(dtype), dropout)
        # CTC's gradient is that of the cross entropy with the occupancies held fixed.
        targets, values = np.zeros(posteriors.shape, np.float32), posteriors.detach().numpy()
        for span, tokens in spans:
            targets[span] = _targets(values[span], tokens)
        found = torch.autograd.grad(
            posteriors, [*weights.values()], torch.from_numpy(-targets / total)
        )
        return dict(zip(weights, found, strict=True))

    for step in range(steps):
        batch = next_batch(early if step < drafting else late)
        lengths = [len(each.excerpt) for each in batch]
        shares = [[batch[at] for at in share] for share in even_shares(lengths, _SHARES)]
        seeds = generator.integers(2**63, size=len(shares))
        optimiser.step(
            list(on_threads(gradients, shares, [sum(lengths)] * len(shares), seeds)), on_threads
        )
    return result


def _targets(posteriors: LogPosteriors, tokens: Indices) -> NDArray[np.float32]:
    if len(tokens):
        return occupancies(posteriors, tokens)
    # Silence has no letters, but the sentence before it may have its last boundary there.
    allowed, targets = posteriors[:, :FIRST_LETTER], np.zeros_like(posteriors)
    targets[:, :FIRST_LETTER] = np.exp(allowed - np.logaddexp.reduce(allowed, 1, keepdims=True))
    return targets


def _mixed(
    transcribed: Sequence[Example],
    drafted: Sequence[Example],
    parameters: Parameters,
    generator: Generator,
) -> Iterator[Example]:
    posteriors_of = partial(log_posteriors, parameters)
    streams = [
        shuffled_pieces(group, posteriors_of, generator)
        for group in (transcribed, drafted)
        if group
    ]
    while True:
        yield next(streams[-1 if generator.random() < TUNING.draft_share else 0])
