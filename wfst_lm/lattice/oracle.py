"""The path of a lattice that is closest to a reference."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wfst_lm.compiled import kernel
from wfst_lm.errors import InputError
from wfst_lm.lattice.record import Floats, Indices, Labels, Lattice
from wfst_lm.lattice.search import backward_costs, reweighted

MAX_CELLS = 200_000_000
_DELETION = -1


def oracle_path(lattice: Lattice, reference: Sequence[str]) -> Indices:
    """The arcs of the path with the fewest edits from `reference`; among those, the cheapest."""
    shape = (len(lattice.final_cost), len(reference) + 1)
    if shape[0] * shape[1] > MAX_CELLS:
        raise InputError(
            f"a lattice of {shape[0]:,} states and a reference of {len(reference):,} symbols "
            "are too long to align; cut the utterance"
        )
    number = {symbol: index for index, symbol in enumerate(lattice.symbols)}
    wanted = np.array([number.get(symbol, len(number)) for symbol in reference], np.int32)

    # Scale costs until no two paths differ by a whole edit, so that they only break ties.
    least = backward_costs(lattice, summed=False)[0]
    most = -backward_costs(reweighted(lattice, scale=-1.0), summed=False)[0]
    scaled = reweighted(lattice, scale=0.5 / (1.0 + most - least))
    source, target, label, cost = scaled.arcs

    edits = np.full(shape, np.inf)
    edits[0] = np.arange(shape[1])
    moves = np.full(shape, _DELETION, np.int32)
    _align(source, target, label, cost, wanted, edits, moves)

    node, position = int((edits[:, -1] + scaled.final_cost).argmin()), len(reference)
    path = []
    while node > 0:
        if moves[node, position] == _DELETION:
            position -= 1
        else:
            arc, consumed = divmod(int(moves[node, position]), 2)
            path.append(arc)
            node, position = source[arc], position - consumed
    return np.array(path[::-1], np.int64)


@kernel
def _align(
    source: Labels,
    target: Labels,
    label: Labels,
    cost: Floats,
    wanted: Labels,
    edits: Floats,
    moves: NDArray[np.int32],
) -> None:
    # edits[t, j] = min(edits[s, j] + insertion, edits[s, j−1] + substitution, edits[t, j−1] + 1)
    # A move is twice its arc's index, plus one if it consumes a reference symbol.
    for arc in range(len(source)):
        before, after, spoken = edits[source[arc]], edits[target[arc]], label[arc] >= 0
        for position in range(len(wanted) + 1):
            best, move = before[position] + cost[arc] + spoken, 2 * arc
            if position > 0:
                aligned = before[position - 1] + cost[arc] + (label[arc] != wanted[position - 1])
                if spoken and aligned < best:
                    best, move = aligned, 2 * arc + 1
                if after[position - 1] + 1 < best:
                    best, move = after[position - 1] + 1, _DELETION
            if best < after[position]:
                after[position] = best
                moves[target[arc], position] = move
