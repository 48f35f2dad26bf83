"""Cutting long utterances into windows.

An utterance is resampled under the counts of the others, so one that is much of the corpus would
have nothing to go on. Each cut is made where a word most surely ends.
"""

import dataclasses
from collections import Counter
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.paths import Steps
from wfst_lm.lattice.record import Indices, Lattice
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.models.nested.first_words import Ladder
from wfst_lm.models.nested.lines import best_arcs, lines_of

_WINDOWS = 64
_WINDOW_SIZES = (24, 200)
"""In symbols. A cut may be wrong, so windows are as long as still leaves enough of them."""
_LONG_ANYWAY = 2_000
_LARGEST_SHARE = 1 / 16


def in_windows(corpus: LatticeCorpus, kept_whole: Collection[str]) -> LatticeCorpus:
    """The corpus with each long utterance as adjacent pieces that share its id."""
    sizes = corpus.pack.longest_paths()
    window = int(np.clip(sizes.sum() // _WINDOWS, *_WINDOW_SIZES))
    longest = max(4 * window, min(sizes.sum() * _LARGEST_SHARE, _LONG_ANYWAY))
    long = [
        at for at, name in enumerate(corpus.ids) if sizes[at] > longest and name not in kept_whole
    ]
    paths = {index: best_arcs(corpus[index]) for index in long}
    lines = lines_of([corpus[index].arcs.label[arcs] for index, arcs in paths.items()])
    if not len(lines.steps):
        return corpus
    ladder = Ladder(lines, None)
    firmness = _firmness(ladder.cut(ladder.usual_rung()[0]).steps)
    firmness[lines.steps["closes"] > 0] = np.inf
    firmness_of = dict(zip(long, np.split(firmness, lines.offsets[1:-1]), strict=True))
    writer, ids = PackWriter(), list[str]()
    for index, (name, lattice) in enumerate(zip(corpus.ids, corpus, strict=True)):
        pieces = [lattice]
        if index in paths:
            spoken = paths[index][lattice.arcs.label[paths[index]] >= 0]
            nodes = lattice.arcs.target[spoken[_cuts(firmness_of[index], window)]].tolist()
            ends = [0, *nodes, len(lattice.final_cost) - 1]
            pieces = [_between(lattice, *pair) for pair in pairwise(ends)]
        for piece in pieces:
            writer.append(piece)
            ids.append(name)
    return dataclasses.replace(corpus, ids=tuple(ids), pack=writer.finish())


def _firmness(words: Steps) -> np.ndarray:
    """For each symbol, how well attested the words are on both sides of a cut after it."""
    ends = np.flatnonzero(words["closes"]) + 1
    tokens = [each.tobytes() for each in np.split(words["symbol"].copy(), ends[:-1])]
    counts = Counter(tokens)
    support = np.log([counts[token] for token in tokens]) * np.diff(ends, prepend=0)
    firmness = np.full(len(words), -1.0)
    firmness[ends[:-1] - 1] = np.minimum(support[:-1], support[1:])
    return firmness


def _cuts(firmness: np.ndarray, window: int) -> Indices:
    """The last symbol of each window but the last. Windows are up to half longer or shorter."""
    cuts, start, half = [], 0, window // 2
    while len(firmness) - start > 2 * window:
        start += half + int(firmness[start + half : start + 3 * half].argmax()) + 1
        cuts.append(start - 1)
    return np.array(cuts, np.int64)


def _between(lattice: Lattice, first: int, last: int) -> Lattice:
    """The paths from one node to another, or to the end. Those that pass either by are lost."""
    arcs = lattice.arcs
    inside = np.arange(*np.searchsorted(arcs.target, [first, last], side="right"))
    source, target, label, cost = arcs.select(inside[arcs.source[inside] >= first])
    final_cost = lattice.final_cost[first : last + 1]
    if last < len(lattice.final_cost) - 1:
        final_cost = np.append(np.full(last - first, np.inf), 0.0)
    times = None if lattice.times is None else lattice.times[first : last + 1]
    arrays = source - first, target - first, label, cost, final_cost
    return build_lattice(*arrays, start=0, symbols=lattice.symbols, times=times)
