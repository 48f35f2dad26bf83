"""Serialising the n-gram store to plain arrays in a canonical order, and restoring it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfst_lm.compiled import lean_kernel
from wfst_lm.errors import InputError
from wfst_lm.lattice.record import Indices, Labels
from wfst_lm.lm.forest import NONE, Forest, ensure_child, find_child, with_room
from wfst_lm.lm.restaurants import count_skips, count_tables
from wfst_lm.lm.structure import BOUNDARY, LEXICON, WORDS, Grammar


def word_levels(grammar: Grammar) -> range:
    """The levels of the nodes whose symbols are words."""
    first = int(grammar.forest.nodes[WORDS]["level"]) + 1
    return range(first, first + grammar.order)


def _canonical_order(grammar: Grammar) -> tuple[Indices, Labels, Labels]:
    """The nodes by tree, depth, parent and symbol; each node's rank; and its renumbered symbol."""
    nodes = grammar.forest.nodes
    parents, symbols, levels = (nodes[name].copy() for name in ("parent", "symbol", "level"))
    live = np.flatnonzero(levels != NONE)
    # Roots come first and then the lexicon, since word n-grams name its nodes.
    depths = nodes["depth"][live].astype(np.int64)
    groups = np.where((depths > 0) & (levels[live] != LEXICON), depths + depths.max(), depths)
    by_group = np.argsort(groups, kind="stable")
    layers = np.split(live[by_group], np.flatnonzero(np.diff(groups[by_group])) + 1)
    ranks = np.arange(len(nodes), dtype=np.int32)
    names_word = np.isin(levels, word_levels(grammar)) & (symbols != BOUNDARY)
    ranked = len(layers[0])
    for layer in layers[1:]:
        words = layer[names_word[layer]]
        symbols[words] = ranks[symbols[words]]
        layer[:] = layer[
            np.argsort((ranks[parents[layer]].astype(np.int64) << 32) + symbols[layer])
        ]
        ranks[layer] = np.arange(ranked, ranked + len(layer))
        ranked += len(layer)
    return np.concatenate(layers), ranks, symbols


def forest_state(grammar: Grammar) -> dict[str, NDArray[Any]]:
    """The forest as arrays: an entry for each node but the roots, and a row for each bin."""
    nodes, _, bins, levels, _ = grammar.forest
    order, ranks, symbols = _canonical_order(grammar)
    order = order[nodes["parent"][order] != NONE]
    bins = bins[bins["dish"] != NONE]
    tables = np.stack([ranks[bins["dish"]], bins["size"], bins["number"]], axis=1)
    in_lexicon = nodes["level"][order] == LEXICON
    return {
        "parents": ranks[nodes["parent"][order]],
        "symbols": symbols[order],
        "tokens": nodes["customers"][order[in_lexicon]],
        "skips": nodes["skips"][order],
        "tables": tables[np.argsort((tables[:, 0].astype(np.int64) << 32) + tables[:, 1])],
        "discounts": levels["discount"].copy(),
        "strengths": levels["strength"].copy(),
    }


def restore_forest(empty: Grammar, state: Mapping[str, NDArray[Any]]) -> Forest:
    """Rebuild a forest from `forest_state`, in an empty model of the same structure."""
    parents, symbols, tokens, skips, tables = (
        np.ascontiguousarray(state[name], np.int32)
        for name in ("parents", "symbols", "tokens", "skips", "tables")
    )
    roots = WORDS + 2 * empty.classes
    if not (
        parents.shape == symbols.shape == skips.shape == (parents.size,)
        and tokens.ndim == 1
        and len(tokens) <= len(parents)
        and tables.shape[1:] == (3,)
        and state["discounts"].shape == state["strengths"].shape == empty.forest.levels.shape
        and np.all((parents >= 0) & (parents < roots + np.arange(len(parents))))
        and np.all((tables[:, 0] >= roots + len(tokens)) & (tables[:, 0] < roots + len(parents)))
        and np.all(tables[:, 1:] > 0)
    ):
        raise InputError("the saved model's arrays do not fit together")
    forest = with_room(empty.forest, 1 + max(len(parents), len(tables)))
    forest.levels["discount"], forest.levels["strength"] = state["discounts"], state["strengths"]
    if not _rebuild(forest, roots, parents, symbols, tokens, skips):
        raise InputError("the saved model's n-grams do not form a tree")
    _seat_tables(forest, tables)
    return forest


@lean_kernel
def _rebuild(
    forest: Forest, roots: int, parents: Labels, symbols: Labels, tokens: Labels, skips: Labels
) -> bool:
    nodes = forest.nodes
    for row in range(len(parents)):
        above = nodes[parents[row]]
        if forest.levels[above.level].is_leaf or (above.level == LEXICON) != (row < len(tokens)):
            return False
        if ensure_child(forest, parents[row], symbols[row]) != roots + row:
            return False
    for row in range(len(tokens) - 1, -1, -1):
        node = nodes[roots + row]
        node.customers = tokens[row]
        node.total_customers += tokens[row]
        nodes[node.parent].total_customers += node.total_customers
    for row in range(len(tokens), len(parents)):
        node = nodes[roots + row]
        shorter = nodes[node.parent].suffix
        node.suffix = node.parent if shorter == NONE else find_child(forest, shorter, node.symbol)
        if node.suffix == NONE:
            return False
        nodes[node.suffix].users += 1
        count_skips(forest, roots + row, skips[row])
    return True


@lean_kernel
def _seat_tables(forest: Forest, tables: Labels) -> None:
    for row in range(len(tables)):
        count_tables(forest, tables[row, 0], tables[row, 1], tables[row, 2])
