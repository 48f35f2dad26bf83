"""Backward filtering and forward sampling through words whose letters have explicit durations.

The paper scores every word over every span (its equation 32) and then sums over spans. Passing
one message for each letter of each word gives the same sums in time linear in the frames.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.units import Densities
from wfst_lm.compiled import inlined, kernel, lean_kernel
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.lm.dice import Dice, reseed, uniform

Letters = tuple[int, ...]

_HEADROOM = 100.0
_NEGLIGIBLE = -500.0
_FADED = 1e-60


class WordNetwork(NamedTuple):
    """Words as runs of positions, each holding a letter. A path may end after any word."""

    letters: Indices
    offsets: Indices
    transitions: Floats
    """P(word | word before), with a last row for the first word."""

    @classmethod
    def of(cls, spellings: Sequence[Letters], transitions: Floats) -> "WordNetwork":
        letters = np.array([letter for spelling in spellings for letter in spelling], np.int64)
        return cls(letters, offsets_of([len(spelling) for spelling in spellings]), transitions)

    @classmethod
    def of_letters(cls, transitions: Floats) -> "WordNetwork":
        """An ordinary hidden semi-Markov model, in which each letter stands alone."""
        return cls(np.arange(len(transitions) - 1), np.arange(len(transitions)), transitions)

    @classmethod
    def of_word(cls, spelling: Letters) -> "WordNetwork":
        """One word, said once."""
        return cls(np.array(spelling), np.array([0, len(spelling)]), np.array([[0.0], [1.0]]))

    def closes(self) -> Indices:
        """For each position, one more than the number of the word that it ends, or else 0."""
        marks = np.zeros(len(self.letters), np.int64)
        marks[self.offsets[1:] - 1] = np.arange(1, len(self.offsets))
        return marks


class Timing(NamedTuple):
    """log p(d | k) is `table[k, d − 1]`, and each frame beyond the table adds `tail[k]`."""

    table: Floats
    tail: Floats


class Found(NamedTuple):
    """Paths as one entry a letter, in order. A span that no path fits has none."""

    path: Indices
    """The span's number times the draws from each span, plus the draw's number."""
    position: Indices
    begin: Indices
    end: Indices
    totals: Floats
    """For each span, the log of the sum (or of the largest) of its paths' weights."""


def search(
    network: WordNetwork,
    timing: Timing,
    densities: Densities,
    begins: Indices,
    ends: Indices,
    *,
    draws: int = 1,
    seed: int = 0,
    best: bool = False,
) -> Found:
    """Draw paths through each span of the frames, or find its best one."""
    words, letters = len(network.offsets) - 1, densities.shape[1]
    if network.transitions.shape != (words + 1, words) or len(timing.table) != letters:
        raise ValueError("the words, the letters and their probabilities do not match")
    if network.letters.min() < 0 or network.letters.max() >= letters:
        raise ValueError("a word has a letter outside the alphabet")
    if begins.min(initial=0) < 0 or ends.max(initial=0) > len(densities) or (begins > ends).any():
        raise ValueError("a span lies outside the frames")
    rows, totals = _search(network, timing, densities, begins, ends, draws, seed, best)
    return Found._make([*rows.T, totals])


@kernel
def _search(
    network: WordNetwork,
    timing: Timing,
    densities: Densities,
    begins: Indices,
    ends: Indices,
    draws: int,
    seed: int,
    best: bool,
) -> tuple[Indices, Floats]:
    frames = 0
    for span in range(len(begins)):
        frames += ends[span] - begins[span]
    rows, count = np.empty((draws * frames, 4), np.int64), 0
    totals, dice = np.empty(len(begins)), np.zeros(1, np.uint64)
    weights = np.empty(timing.table.shape)
    for letter in range(len(weights)):
        for frame in range(timing.table.shape[1]):
            weights[letter, frame] = math.exp(timing.table[letter, frame])
    for span in range(len(begins)):
        heard = densities[begins[span] : ends[span]]
        opening, closing, totals[span] = _filter(network, weights, timing.tail, heard, best)
        scores = np.empty(len(heard) + len(network.offsets))
        for path in range(span * draws, (span + 1) * draws if totals[span] > -np.inf else 0):
            reseed(dice, seed, path)
            free = rows[count:]
            length = _sample(network, timing, heard, opening, closing, best, dice, scores, free)
            for row in range(length):
                free[row, 0] = path
                free[row, 2] += begins[span]
                free[row, 3] += begins[span]
            count += length
    return rows[:count], totals


@kernel
def _filter(
    network: WordNetwork, weights: Floats, tail: Floats, densities: Densities, best: bool
) -> tuple[Floats, Floats, float]:
    """log p(frames from t on), given that a position opens or closes at t; and the total."""
    # opening[t, s] = Σ_d p(d | letter) p(frames t … t + d | letter) closing[t + d, s]
    # closing[t, s] = opening[t, s + 1] inside a word, and Σ_j π_ij opening[t, word j] at its end
    letters, offsets, transitions = network
    length, size, words = len(densities), len(letters), len(offsets) - 1
    opening, closing = np.empty((length + 1, size)), np.empty((length + 1, size))
    pending, levels = np.zeros((size, weights.shape[1])), np.empty(size)
    decay, starts = np.empty(size), np.empty(words)
    for position in range(size):
        opening[length, position] = closing[length, position] = levels[position] = -np.inf
        decay[position] = math.exp(tail[letters[position]])
    for word in range(words):
        closing[length, offsets[word + 1] - 1] = 0.0
    total = -np.inf
    for time in range(length - 1, -1, -1):
        for position in range(size):
            letter, waiting = letters[position], pending[position]
            after = closing[time + 1, position]
            level = _step(waiting, levels[position], after, weights[letter], decay[position], best)
            levels[position] = level + densities[time, letter]
            opening[time, position] = levels[position] + math.log(waiting[0])
            closing[time, position - 1] = opening[time, position]
        top = -np.inf
        for word in range(words):
            top = max(top, opening[time, offsets[word]])
        for word in range(words):
            starts[word] = math.exp(opening[time, offsets[word]] - top) if top > -np.inf else 0.0
        for word in range(words):
            closing[time, offsets[word + 1] - 1] = top + _log_dot(transitions[word], starts, best)
        if time == 0:
            total = top + _log_dot(transitions[words], starts, best)
    return opening, closing, total


@inlined
def _step(
    pending: Floats, level: float, closing: float, weights: Floats, decay: float, best: bool
) -> float:
    """Move one position's messages back a frame, and return their new log scale.

    `pending[d]` is what the frames seen so far give to the letter's opening d frames earlier.
    Keeping it in the linear domain costs one exponential a frame instead of one a duration.
    """
    last = len(pending) - 1
    if closing > level + _HEADROOM:
        _multiply(pending, math.exp(level - closing))
        level = closing
    mass = math.exp(closing - level) if closing - level > _NEGLIGIBLE else 0.0
    if best:
        for ahead in range(last):
            pending[ahead] = max(pending[ahead + 1], mass * weights[ahead])
        pending[last] = max(pending[last] * decay, mass * weights[last])
    else:
        for ahead in range(last):
            pending[ahead] = pending[ahead + 1] + mass * weights[ahead]
        pending[last] = pending[last] * decay + mass * weights[last]
    if pending[0] < _FADED and level > -np.inf:
        largest = 0.0
        for ahead in range(last + 1):
            largest = max(largest, pending[ahead])
        if largest > 1e-300:
            _multiply(pending, 1 / largest)
        level += math.log(largest)
    return level


@inlined
def _multiply(values: Floats, factor: float) -> None:
    for index in range(len(values)):
        values[index] *= factor


@inlined
def _log_dot(one: Floats, other: Floats, best: bool) -> float:
    total = 0.0
    for index in range(len(one)):
        term = one[index] * other[index]
        total = max(total, term) if best else total + term
    return math.log(total) if total > 0 else -np.inf


@lean_kernel
def _sample(
    network: WordNetwork,
    timing: Timing,
    densities: Densities,
    opening: Floats,
    closing: Floats,
    best: bool,
    dice: Dice,
    scores: Floats,
    rows: Indices,
) -> int:
    """Write one path's positions and frames into `rows`, and return their number."""
    # P(word j) ∝ π_ij opening[t, word j], and P(d) ∝ p(d) p(frames t … t + d) closing[t + d]
    letters, offsets, transitions = network
    words, last = len(offsets) - 1, timing.table.shape[1] - 1
    time, word, count = 0, words, 0
    while time < len(densities):
        for other in range(words):
            scores[other] = math.log(transitions[word, other]) + opening[time, offsets[other]]
        word = _choose(scores[:words], best, dice)
        for position in range(offsets[word], offsets[word + 1]):
            letter, heard, left = letters[position], 0.0, len(densities) - time
            for extra in range(left):
                heard += densities[time + extra, letter]
                lasting = timing.table[letter, min(extra, last)]
                lasting += max(extra - last, 0) * timing.tail[letter]
                scores[extra] = heard + lasting + closing[time + extra + 1, position]
            rows[count, 1], rows[count, 2] = position, time
            time += 1 + _choose(scores[:left], best, dice)
            rows[count, 3] = time
            count += 1
    return count


@inlined
def _choose(scores: Floats, best: bool, dice: Dice) -> int:
    """An index in proportion to exp(`scores`), or the largest's."""
    choice = 0
    for index in range(len(scores)):
        if scores[index] > scores[choice]:
            choice = index
    top, total = scores[choice], 0.0
    for index in range(0 if best else len(scores)):
        if scores[index] > top - 40:
            mass = math.exp(scores[index] - top)
            total += mass
            if uniform(dice) * total < mass:
                choice = index
    return choice
