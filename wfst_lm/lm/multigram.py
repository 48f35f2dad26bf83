"""A multigram segmenter trained by EM, which initialises the Gibbs chains.

It is EM on a unigram model of substrings in which a word of k symbols also pays k^β nats, after
Liang and Klein (2009). All substrings begin equally and very unlikely, so the first segmentation
is coarse and each iteration cuts it finer. A larger β gives shorter words.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.compiled import kernel, lean_kernel
from wfst_lm.lattice.record import Floats, Indices, Labels

LONGEST_WORD = 12
_ITERATIONS = 10
_FIRST_PROBABILITY = 1e-10
_TRUST = 1.5
"""A known word's probability grows by this for each symbol. Short ones occur by chance too."""


class Substrings(NamedTuple):
    """An index of the distinct substrings of some lines, which are the candidate words."""

    numbers: Labels
    """Shape (symbols, lengths): the substring that starts at a symbol, or −1 past the line."""
    lengths: Indices
    offsets: Indices
    """Where each line to be segmented starts."""
    known: Floats
    """Each substring's count in the user's word list."""


def index_substrings(symbols: Labels, offsets: Indices, counts: Floats, longest: int) -> Substrings:
    """Index the substrings. The last `len(counts)` lines are known words with those counts."""
    room = np.repeat(offsets[1:], np.diff(offsets)) - np.arange(len(symbols))
    numbers = np.full((len(symbols), longest), -1, np.int32)
    prefixes, sizes = np.zeros(len(symbols), np.int64), list[int]()
    for length in range(longest):
        starts = np.flatnonzero(room > length)
        keys = (prefixes[starts] << 32) + symbols[starts + length]
        distinct, prefixes[starts] = np.unique(keys, return_inverse=True)
        numbers[starts, length] = sum(sizes) + prefixes[starts]
        sizes.append(len(distinct))
    lines = len(offsets) - len(counts)
    starts, lengths = offsets[lines - 1 : -1], np.diff(offsets[lines - 1 :])
    short = lengths <= longest
    known = np.bincount(numbers[starts[short], lengths[short] - 1], counts[short], sum(sizes))
    lengths = np.repeat(np.arange(longest) + 1, sizes)
    return Substrings(numbers, lengths, offsets[:lines], known.astype(np.float64))


def find_word_ends(substrings: Substrings, exponent: float) -> NDArray[np.bool_]:
    """Run EM, and return for each symbol whether a word boundary's posterior there is over ½."""
    numbers, lengths, offsets, known = substrings
    by_length = np.arange(numbers.shape[1] + 1)
    factors, listed = np.exp(-(by_length**exponent))[lengths], np.flatnonzero(known > 0)
    factors[listed] *= _TRUST ** lengths[listed]
    floor = (1e-12 * 1e-6**by_length)[lengths]
    weights, counts, ends = _FIRST_PROBABILITY * factors, known.copy(), np.zeros(offsets[-1])
    for _ in range(_ITERATIONS):
        _expect(numbers, offsets, weights, counts, ends)
        _maximise(counts, counts.sum(), floor, factors, known, weights)
    return ends > 0.5


@lean_kernel
def _maximise(
    counts: Floats, total: float, floor: Floats, factors: Floats, known: Floats, weights: Floats
) -> None:
    """The M-step: set the weights from the expected counts, and clear those."""
    for word in range(len(counts)):
        weights[word] = (counts[word] / total + floor[word]) * factors[word]
        counts[word] = known[word]


@kernel
def _expect(
    numbers: Labels, offsets: Indices, weights: Floats, counts: Floats, ends: Floats
) -> None:
    """The E-step, by forward-backward. α is kept as ratios α(t − 1) / α(t), against underflow."""
    longest, room = numbers.shape[1], offsets[-1] + 1
    ratios, boundaries = np.ones(room), np.empty(room)
    for line in range(len(offsets) - 1):
        start, size = offsets[line], offsets[line + 1] - offsets[line]
        for end in range(1, size + 1):
            total, earlier = 0.0, 1.0
            for extra in range(min(longest, end)):
                first = end - 1 - extra
                total += earlier * weights[np.uint32(numbers[np.uint64(start + first), extra])]
                earlier *= ratios[np.uint64(first)]
            ratios[end] = 1 / total
        boundaries[size] = 1.0
        for first in range(size - 1, -1, -1):
            total, share = 0.0, 1.0
            for extra in range(min(longest, size - first)):
                word, stop = np.uint32(numbers[start + first, extra]), np.uint64(first + extra + 1)
                share *= ratios[stop]
                posterior = share * weights[word] * boundaries[stop]
                total += posterior
                counts[word] += posterior
            boundaries[first], ends[start + first] = total, boundaries[first + 1]
