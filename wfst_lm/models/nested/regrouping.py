"""Type-based split and merge moves, which tell words from phrases and fragments.

A string said n times, whose two parts are said a and b times in all, has the cohesion n / √(ab).
Near 1, the parts hardly occur apart, so they are fragments of a word. Near 0, they are free words
that happen to meet, so the string is a phrase. The sampler mends neither, since it moves one
utterance at a time, and the type's other tokens hold that one in place.
"""

import math
from collections import Counter
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from wfst_lm.lattice.paths import Paths
from wfst_lm.models.nested.tuning import START

Spelled = tuple[int, ...]


def regrouped(lines: Paths, words: Paths, known: Collection[Spelled], limit: int | None) -> Paths:
    """`words`, a segmentation of `lines`, with fragments joined and then phrases cut.

    Known words are left as they are, and no word grows beyond `limit`.
    """
    words = words.copy()
    _join_fragments(lines, words, known, limit or len(words.steps))
    _cut_phrases(words, known)
    return words


def _join_fragments(lines: Paths, words: Paths, known: Collection[Spelled], limit: int) -> None:
    tokens, ends = _tokens(words)
    must_end = lines.steps["closes"][ends].tolist()
    pairs = {
        end: pair
        for end, pair, is_fixed in zip(ends, pairwise(tokens), must_end, strict=False)
        if not is_fixed and pair[0] != pair[1]
    }
    counts, joined = Counter(tokens), set()
    for (first, second), together in Counter(pairs.values()).items():
        if together >= START.fewest_pairs and len(first + second) <= limit:
            apart = counts[first] - together, counts[second] - together
            is_word = _cohesion(together + counts[first + second], *apart) > START.word_cohesion
            if is_word and first not in known and second not in known:
                joined.add((first, second))
    closes, last = words.steps["closes"], -2
    for place, end in enumerate(ends):
        # A fragment joins one neighbour, which keeps the new word within the limit.
        if pairs.get(end) in joined and last != place - 1:
            closes[end], last = 0, place


def _cut_phrases(words: Paths, known: Collection[Spelled]) -> None:
    tokens, ends = _tokens(words)
    counts, tails = Counter(tokens), {}
    for word, count in counts.items():
        cuts = [
            (_cohesion(count, counts[word[:-tail]], counts[word[-tail:]]), tail)
            for tail in range(1, len(word))
            if word[:-tail] in counts and word[-tail:] in counts
        ]
        if cuts and min(cuts)[0] < START.phrase_cohesion and word not in known:
            tails[word] = min(cuts)[1]
    places = [end - tails[word] for word, end in zip(tokens, ends, strict=True) if word in tails]
    words.steps["closes"][places] = 1


def _cohesion(together: int, first_alone: int, second_alone: int) -> float:
    return together / math.sqrt((first_alone + together) * (second_alone + together))


def _tokens(words: Paths) -> tuple[list[Spelled], list[int]]:
    """Each token, and the place of its last symbol."""
    symbols, ends = words.steps["symbol"].tolist(), np.flatnonzero(words.steps["closes"]).tolist()
    return [tuple(symbols[before + 1 : end + 1]) for before, end in pairwise([-1, *ends])], ends
