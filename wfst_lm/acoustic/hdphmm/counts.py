"""Assignments of frames to states and Gaussians, and their sufficient statistics."""

from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.gaussians import Statistics
from wfst_lm.acoustic.hdphmm.hmm import Sequences
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.options.hmm import HmmOptions


class Assignment(NamedTuple):
    """One state and one Gaussian of the pool for each frame."""

    states: Indices
    components: Indices


class Counts(NamedTuple):
    transitions: Floats
    """(states + 1, states). The last row leaves the initial state."""
    endings: Floats
    """M: the sequences that end in each state."""
    ending_frames: Floats
    """Σ k: the frames of those sequences' last stays."""
    mixtures: Floats
    """(states, Gaussians open to a state)"""
    statistics: Statistics

    @classmethod
    def of(cls, assignment: Assignment, sequences: Sequences, options: HmmOptions) -> "Counts":
        states, components = assignment
        size, width = options.max_states, options.mixture_size
        previous = np.roll(states, 1)
        previous[sequences.offsets[:-1]] = size
        ends, arrivals = sequences.offsets[1:], np.flatnonzero(previous != states)
        last_stays = ends - arrivals[np.searchsorted(arrivals, ends) - 1]
        return cls(
            _count_pairs(previous, states, size + 1, size),
            np.bincount(states[ends - 1], minlength=size).astype(np.float64),
            np.bincount(states[ends - 1], last_stays, size).astype(np.float64),
            _count_pairs(states, components % width, size, width),
            Statistics.of(sequences.frames, components, options.pool_size),
        )

    def blended(self, other: "Counts", share: float) -> "Counts":
        """A weighted mean, in which `other` has this share."""
        mine, theirs = self[:-1], other[:-1]
        arrays = [old + share * (new - old) for old, new in zip(mine, theirs, strict=True)]
        statistics = self.statistics.scaled(1 - share).plus(other.statistics.scaled(share))
        return Counts._make([*arrays, statistics])


def first_assignment(
    sequences: Sequences, options: HmmOptions, generator: np.random.Generator
) -> Assignment:
    """A start that uses every state and Gaussian that it can.

    In 39 dimensions a draw from the prior never fits a frame, so the sampler is far better at
    dropping what is not needed than at finding what is.
    """
    frames, offsets = sequences
    size, width = options.max_states, options.mixture_size
    if options.topology == "ergodic":
        states = _clusters(frames, size, generator)
    else:
        lengths = np.diff(offsets)
        times = np.arange(len(frames)) - offsets[:-1].repeat(lengths)
        reach = np.minimum(lengths, size).repeat(lengths) if options.topology == "lr-s" else size
        shift = 0.0 if options.topology == "lr-s" else 0.5
        states = ((times + shift) * reach // lengths.repeat(lengths)).astype(np.int64)
    if options.mixtures == "shared":
        return Assignment(states, _clusters(frames, width, generator))
    components = states * width
    for state in np.unique(states):
        components[states == state] += _clusters(frames[states == state], width, generator)
    return Assignment(states, components)


def _clusters(frames: Floats, most: int, generator: np.random.Generator) -> Indices:
    """Each frame's nearest among up to `most` frames drawn at random."""
    scaled = (frames - frames.mean(axis=0)) / np.maximum(frames.std(axis=0), 1e-12)
    centres = generator.choice(scaled, min(most, len(frames)), replace=False)
    return np.argmax(scaled @ centres.T - 0.5 * (centres**2).sum(axis=1), axis=1)


def _count_pairs(rows: Indices, columns: Indices, height: int, width: int) -> Floats:
    counts = np.bincount(rows * width + columns, minlength=height * width)
    return counts.reshape(height, width).astype(np.float64)
