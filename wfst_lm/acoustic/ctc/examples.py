"""Training examples for the network: splitting long ones, augmentation and batching."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from wfst_lm.acoustic.ctc.alignment import align_tokens, best_tokens, fewest_frames
from wfst_lm.acoustic.ctc.network import FIRST_LETTER, WORD_BOUNDARY, LogPosteriors
from wfst_lm.acoustic.ctc.normalisation import Excerpt
from wfst_lm.acoustic.ctc.tuning import TUNING
from wfst_lm.acoustic.frontends.base import Frames
from wfst_lm.lattice.record import Indices
from wfst_lm.lattice.words import Spelling


class Example(NamedTuple):
    excerpt: Excerpt
    tokens: Indices
    """None at all for a pause."""

    @property
    def is_alignable(self) -> bool:
        return len(self.excerpt) >= max(fewest_frames(self.tokens), 1)


class ExampleBatch(NamedTuple):
    """Examples end to end, so that the network also sees one sentence run into the next."""

    frames: Frames
    lengths: list[int]
    tokens: list[Indices]


def tokens_of(words: Sequence[Spelling], numbers: Mapping[str, int]) -> Indices:
    """The CTC targets of these words: each one's letters, and then a word boundary."""
    tokens: list[int] = []
    for word in words:
        tokens += [*(FIRST_LETTER + numbers[letter] for letter in word), WORD_BOUNDARY]
    return np.array(tokens, np.int64)


def shuffled_pieces(
    examples: Sequence[Example],
    posteriors_of: Callable[[Excerpt], LogPosteriors],
    generator: Generator,
) -> Iterator[Example]:
    """Endless shuffled epochs. Long examples are split anew in each, by forced alignment."""
    while True:
        pieces = [piece for each in examples for piece in _pieces(each, posteriors_of, generator)]
        yield from (pieces[index] for index in generator.permutation(len(pieces)))


def next_batch(examples: Iterator[Example]) -> list[Example]:
    batch, length = [], 0
    while length < TUNING.batch_frames:
        batch.append(next(examples))
        length += len(batch[-1].excerpt)
    return batch


def augmented(examples: Sequence[Example], generator: Generator) -> ExampleBatch:
    """A batch, with time stretching and channel dropout applied to each example."""
    parts = [_augmented(example, generator) for example in examples]
    return ExampleBatch(np.concatenate(parts), list(map(len, parts)), [x.tokens for x in examples])


def _augmented(example: Example, generator: Generator) -> Frames:
    length = len(example.excerpt)
    stretched = round(length * np.exp(generator.uniform(-TUNING.stretch, TUNING.stretch)))
    rows = np.linspace(0, length - 1, max(stretched, fewest_frames(example.tokens)))
    frames = example.excerpt.read()[rows.round().astype(np.int64)]
    kept = generator.random(frames.shape[1]) >= TUNING.channel_dropout
    frames *= kept / np.float32(1 - TUNING.channel_dropout)
    return frames


def _pieces(
    example: Example, posteriors_of: Callable[[Excerpt], LogPosteriors], generator: Generator
) -> list[Example]:
    excerpt, tokens = example
    if len(excerpt) <= TUNING.longest_example:
        return [example]
    posteriors = posteriors_of(excerpt)
    alignment = align_tokens(posteriors, tokens)
    # A network that reads next to nothing yet aligns worse than an even pace does.
    if alignment and 2 * len(best_tokens(posteriors)) > len(tokens):
        starts = alignment.starts
    else:
        starts = np.arange(len(tokens)) * len(excerpt) // max(len(tokens), 1)
    size = TUNING.longest_example // 2
    cuts = np.arange(generator.integers(size // 2, size), len(excerpt) - size // 2, size)
    edges = [0, *cuts.tolist(), len(excerpt)]
    pieces = (
        Example(excerpt.cut(start, stop), tokens[(start <= starts) & (starts < stop)])
        for start, stop in pairwise(edges)
    )
    return [piece for piece in pieces if piece.is_alignable]
