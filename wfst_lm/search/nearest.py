"""The path that is nearest to a vote. A vote mixes paths, so it may break a user's constraints."""

import dataclasses

import numpy as np
from rapidfuzz.distance import Levenshtein

from wfst_lm.lattice.oracle import MAX_CELLS, oracle_path
from wfst_lm.lattice.paths import STEP, Steps
from wfst_lm.lattice.record import EPSILON, PAUSE, Indices, Labels, Lattice
from wfst_lm.lattice.search import backward_costs, best_path, reweighted
from wfst_lm.search.combine import Consensus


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
    """The path with the fewest of these arcs, and among those the cheapest."""
    least, most = (backward_costs(reweighted(lattice, scale=x), summed=False)[0] for x in (1, -1))
    cost = lattice.arcs.cost + faults * (1 - most - least)
    return best_path(dataclasses.replace(lattice, arcs=lattice.arcs._replace(cost=cost)))


def within_lattice(answer: Consensus, lattice: Lattice) -> Consensus:
    """With the symbols of the lattice's nearest path, and as many of its word ends as remain."""
    wanted, label = answer.steps["symbol"], lattice.arcs.label
    path = lattice.arcs.select(nearest_path(lattice, label, wanted))
    spoken = path.select(path.label > EPSILON)
    if np.array_equal(spoken.label, wanted):
        return answer
    steps, times = np.zeros(len(spoken.label), STEP), lattice.times
    steps["symbol"] = spoken.label
    steps["begin"], steps["end"] = (
        (np.nan,) * 2 if times is None else (times[spoken.source], times[spoken.target])
    )
    pauses = np.cumsum(path.label <= PAUSE)[path.label > EPSILON]
    steps["closes"] = np.diff(pauses, append=-1) != 0
    is_delimited = lattice.arcs.are_delimited
    for ours, theirs in () if is_delimited else _matching_ends(steps, answer.steps):
        steps["closes"][ours] = answer.steps["closes"][theirs] or steps["closes"][ours]
    return with_confidences(steps, answer)


def with_confidences(steps: Steps, answer: Consensus) -> Consensus:
    """A word or an end that the vote did not elect has none of its confidence."""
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
