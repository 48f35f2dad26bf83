"""Projecting a consensus onto a lattice, by the path at the least edit distance from it.

A vote mixes paths, so it may break a constraint that each of them keeps.
"""

import dataclasses

import numpy as np
from rapidfuzz.distance import Levenshtein

from wfst_lm.lattice.build import traced_lattice
from wfst_lm.lattice.oracle import MAX_CELLS, oracle_path
from wfst_lm.lattice.paths import STEP, Steps
from wfst_lm.lattice.record import EPSILON, PAUSE, Indices, Labels, Lattice
from wfst_lm.lattice.search import backward_costs, best_path, reweighted
from wfst_lm.search.combine import Consensus, limit_lengths


def nearest_path(lattice: Lattice, labels: Labels | Indices, wanted: Indices) -> Indices:
    """The arcs whose `labels`, but for those below 0, are the fewest edits from `wanted`.

    Where that would take too much memory, they are the best path.
    """
    if len(lattice.final_cost) * (len(wanted) + 1) > MAX_CELLS:
        return best_path(lattice)
    names = tuple(map(str, range(max(labels.max(initial=0), wanted.max(initial=0)) + 1)))
    arcs = lattice.arcs._replace(label=labels.astype(np.int32))
    return oracle_path(dataclasses.replace(lattice, arcs=arcs, symbols=names), [*map(str, wanted)])


def fewest_faults(lattice: Lattice, faults: np.ndarray) -> Indices:
    """The path with the fewest arcs that are marked in `faults`, and among those the cheapest."""
    least, most = (backward_costs(reweighted(lattice, scale=x), summed=False)[0] for x in (1, -1))
    cost = lattice.arcs.cost + faults * (1 - most - least)
    return best_path(dataclasses.replace(lattice, arcs=lattice.arcs._replace(cost=cost)))


def within_lattice(answer: Consensus, lattice: Lattice, longest: int | None) -> Consensus:
    """The answer if it is a path of the lattice, word ends included, and else the nearest path."""
    opens = np.append(True, answer.steps["closes"] > 0)[:-1]
    graph, labels = _with_word_starts(lattice, longest)
    taken = nearest_path(graph, labels, 2 * answer.steps["symbol"] + opens)
    path = lattice.arcs.select(graph.arcs.label[taken].astype(np.int64))
    spoken = path.select(path.label > EPSILON)
    steps, times = np.zeros(len(spoken.label), STEP), lattice.times
    steps["symbol"] = spoken.label
    steps["begin"], steps["end"] = (
        (np.nan,) * 2 if times is None else (times[spoken.source], times[spoken.target])
    )
    pauses = np.cumsum(path.label <= PAUSE)[path.label > EPSILON]
    steps["closes"] = np.diff(pauses, append=-1) != 0
    may_end = not lattice.arcs.are_delimited
    for ours, theirs in _matching_ends(steps, answer.steps):
        if answer.steps["closes"][theirs] and (may_end or steps["closes"][ours]):
            steps["closes"][ours] = answer.steps["closes"][theirs]
    if longest and may_end:
        limit_lengths(steps, with_confidences(steps, answer).boundary_confidence, longest)
    return with_confidences(steps, answer)


def _with_word_starts(lattice: Lattice, longest: int | None) -> tuple[Lattice, Labels]:
    """The lattice's product with a count of the current word's symbols, and that graph's labels.

    An arc of the graph carries the index of the lattice's arc. Its label is twice the symbol, plus
    1 if that starts a word. Without a limit on delimited words, the count stops at 1.
    """
    source, target, label, cost = lattice.arcs
    is_delimited = lattice.arcs.are_delimited
    limit = longest if is_delimited else None
    counts = (limit or 1) + 1
    arc, before = np.divmod(np.arange(len(label) * counts), counts)
    is_symbol = label[arc] >= 0
    grown = before + 1 if limit else np.ones_like(before)
    after = np.where(is_symbol, grown, before * (label[arc] == EPSILON))
    rows = np.array([arc, before, after, before == 0])[:, after < counts]
    if not is_delimited:  # Any symbol may start a word.
        restarts = np.array([arc, before, after, before > 0])[:, is_symbol & (before > 0)]
        rows = np.hstack([rows, restarts])
    arc, before, after, opens = rows
    ends = source[arc] * counts + before, target[arc] * counts + after
    graph = traced_lattice(*ends, cost[arc], lattice.final_cost.repeat(counts), 0)
    arc, opens = arc[graph.arcs.label], opens[graph.arcs.label]
    labels = np.where(label[arc] < 0, EPSILON, 2 * label[arc] + opens)
    return dataclasses.replace(graph, arcs=graph.arcs._replace(label=arc)), labels


def with_confidences(steps: Steps, answer: Consensus) -> Consensus:
    """A path with the vote's confidences. A word or an end that it did not elect has none."""
    if all(np.array_equal(steps[x], answer.steps[x]) for x in ("symbol", "closes")):
        return answer
    boundaries, words = np.zeros(len(steps)), np.zeros(len(steps))
    for ours, theirs in _matching_ends(steps, answer.steps):
        boundaries[ours] = answer.boundary_confidence[theirs]
    spellings = [_words_of(each) for each in (steps, answer.steps)]
    ends, elected = (list(each) for each in spellings)
    for block in Levenshtein.opcodes(*([*each.values()] for each in spellings)):
        if block.tag == "equal":
            shares = answer.word_confidence[elected[block.dest_start : block.dest_end]]
            words[ends[block.src_start : block.src_end]] = shares
    return Consensus(steps, boundaries, words)


def _words_of(steps: Steps) -> dict[int, tuple[int, ...]]:
    """By the place of its last step."""
    ends, symbols = np.flatnonzero(steps["closes"]).tolist(), steps["symbol"].tolist()
    return {end: tuple(symbols[x + 1 : end + 1]) for x, end in zip([-1, *ends], ends, strict=False)}


def _matching_ends(steps: Steps, others: Steps) -> list[tuple[int, int]]:
    blocks = Levenshtein.opcodes(steps["symbol"].tolist(), others["symbol"].tolist())
    pairs = (
        zip(range(x.src_start, x.src_end), range(x.dest_start, x.dest_end), strict=False)
        for x in blocks
    )
    return [pair for block in pairs for pair in block]
