"""The n-gram store: a hashed forest of tries for the lexicon and for every restaurant.

The node for an n-gram `h w` is both the dish `w` in the restaurant `h` (its parent) and the
restaurant for what follows `h w`. Its suffix is the same n-gram without its oldest symbol.
A node is freed as soon as nothing uses it, so behaviour depends on the counts alone and never on
the history that led to them. That is what lets a restored chain repeat an undisturbed one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst_lm.compiled import inlined, lean_kernel, wide
from wfst_lm.lattice.record import Indices, Labels

NONE = -1
Records = NDArray[Any]

NODE = np.dtype(
    [
        ("children", np.uint64),  # A Bloom filter that spares most failing look-ups.
        ("parent", np.int32),
        ("symbol", np.int32),
        ("chain", np.int32),  # The next node in the same bucket, or in the free list.
        ("suffix", np.int32),
        ("level", np.int32),  # NONE once freed.
        ("depth", np.int32),
        ("users", np.int32),  # The nodes whose parent or suffix this is.
        # As a dish. In the lexicon, `customers` counts the word's tokens.
        ("customers", np.int32),
        ("tables", np.int32),
        ("skips", np.int32),
        ("bins", np.int32),
        # As a restaurant. In the lexicon, `total_customers` counts tokens with this prefix.
        ("total_customers", np.int32),
        ("total_tables", np.int32),
        ("total_skips", np.int32),
    ]
)
BIN = np.dtype([(name, np.int32) for name in ("size", "number", "chain", "dish")])
"""How many of a dish's tables have one size. A dish's bins are chained, largest first."""
LEVEL = np.dtype(
    [
        ("discount", np.float64),
        ("strength", np.float64),
        ("skip_prior", np.float64),  # 0 unless the order is variable.
        ("deeper", np.int32),  # The level of a node's children.
        ("is_base", np.bool_),  # New tables draw from the base distribution.
        ("is_leaf", np.bool_),  # Too long to be a context.
    ],
    align=True,
)

# The entries of `Forest.free`.
NEXT_NODE, NEXT_BIN, SPARE_NODES, SPARE_BINS = range(4)


class Forest(NamedTuple):
    """The nodes, their hash table, the table-size histograms, and each order's parameters."""

    nodes: Records
    buckets: Labels
    bins: Records
    levels: Records
    free: Indices


def new_forest(levels: Records, root_levels: list[int]) -> Forest:
    roots = np.zeros(len(root_levels), NODE)
    roots["level"] = root_levels
    roots["users"] = 1
    for link in ("parent", "suffix", "bins"):
        roots[link] = NONE
    free = np.array([NONE, NONE, 0, 0], np.int64)
    return Forest(roots, np.full(1, NONE, np.int32), np.zeros(0, BIN), levels, free)


@inlined
def has_room(forest: Forest, room: int) -> bool:
    """Whether `room` more nodes, and as many histogram bins, can be allocated."""
    return forest.free[SPARE_NODES] >= room and forest.free[SPARE_BINS] >= room


def with_room(forest: Forest, room: int) -> Forest:
    """A forest with the same content that can take `room` more nodes and as many bins."""
    nodes, buckets, bins, levels, free = forest
    if free[SPARE_BINS] < room:
        bins = _grown(bins, room, free, NEXT_BIN, SPARE_BINS, marked="dish")
    if free[SPARE_NODES] < room:
        nodes = _grown(nodes, room, free, NEXT_NODE, SPARE_NODES, marked="level")
        buckets = np.full(2 << len(nodes).bit_length(), NONE, np.int32)
        _rehash(nodes, buckets)
    return Forest(nodes, buckets, bins, levels, free)


def _grown(pool: Records, room: int, free: Indices, head: int, spare: int, marked: str) -> Records:
    added = np.zeros(max(room, len(pool) // 2), pool.dtype)
    added[marked] = NONE
    added["chain"] = np.arange(len(pool) + 1, len(pool) + len(added) + 1)
    added["chain"][-1] = free[head]
    free[head] = len(pool)
    free[spare] += len(added)
    return np.concatenate([pool, added], out=_aligned(len(pool) + len(added), pool.dtype))


def _aligned(size: int, dtype: np.dtype) -> Records:
    """An uninitialised array that starts on a cache line, so that no node lies across two."""
    raw = np.empty(size * dtype.itemsize + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][: size * dtype.itemsize].view(dtype)


@inlined
def _bucket(buckets: Labels, parent: int, symbol: int) -> int:
    key = (wide(parent) << 32) + symbol
    return ((key * 0x2545F4914F6CDD1D) >> 32) & (len(buckets) - 1)


@inlined
def filter_bit(symbol: int) -> Any:
    """A symbol's bit in the Bloom filter of a node's children."""
    return np.uint64(1) << np.uint64(symbol & 63)


@lean_kernel
def _rehash(nodes: Records, buckets: Labels) -> None:
    for index in range(len(nodes)):
        node = nodes[index]
        if node.level != NONE and node.parent != NONE:
            bucket = _bucket(buckets, node.parent, node.symbol)
            node.chain = buckets[bucket]
            buckets[bucket] = index


@inlined
def find_child(forest: Forest, parent: int, symbol: int) -> int:
    """The node for `parent symbol`, or `NONE`."""
    nodes = forest.nodes
    if not nodes[np.uint32(parent)].children & filter_bit(symbol):
        return NONE
    index = forest.buckets[np.uint32(_bucket(forest.buckets, parent, symbol))]
    while index != NONE:
        node = nodes[np.uint32(index)]
        if node.parent == parent and node.symbol == symbol:
            break
        index = node.chain
    return index


@inlined
def ensure_child(forest: Forest, parent: int, symbol: int) -> int:
    """The node for `parent symbol`, which is allocated if it is new."""
    index = find_child(forest, parent, symbol)
    if index != NONE:
        return index
    index = forest.free[NEXT_NODE]
    node, above = forest.nodes[index], forest.nodes[parent]
    forest.free[NEXT_NODE] = node.chain
    forest.free[SPARE_NODES] -= 1
    bucket = _bucket(forest.buckets, parent, symbol)
    node.chain = forest.buckets[bucket]
    forest.buckets[bucket] = index
    node.parent, node.symbol, node.suffix, node.bins = parent, symbol, NONE, NONE
    node.level = forest.levels[above.level].deeper
    node.depth = above.depth + 1
    node.children = 0
    above.users += 1
    above.children |= filter_bit(symbol)
    return index


@lean_kernel
def ensure_ngram(forest: Forest, context: int, symbol: int) -> int:
    """The node for `context symbol`, made along with all its suffixes if it is new."""
    nodes = forest.nodes
    ngram = ensure_child(forest, context, symbol)
    longer = ngram
    while nodes[longer].suffix == NONE and nodes[longer].parent != NONE:
        context = nodes[longer].parent
        shorter = nodes[context].suffix
        suffix = context if shorter == NONE else ensure_child(forest, shorter, symbol)
        nodes[longer].suffix = suffix
        nodes[suffix].users += 1
        longer = suffix
    return ngram


@inlined
def _unlink_if_unused(forest: Forest, index: int, doomed: int) -> int:
    """Move an unused node from its bucket to the front of the list `doomed`."""
    nodes, node = forest.nodes, forest.nodes[index]
    if node.users or node.customers or node.skips:
        return doomed
    bucket = _bucket(forest.buckets, node.parent, node.symbol)
    before = forest.buckets[bucket]
    if before == index:
        forest.buckets[bucket] = node.chain
    else:
        while nodes[before].chain != index:
            before = nodes[before].chain
        nodes[before].chain = node.chain
    node.chain = doomed
    return index


@lean_kernel
def release(forest: Forest, index: int) -> None:
    """Free a node if nothing uses it, and then whatever only it was using."""
    doomed = _unlink_if_unused(forest, index, NONE)
    while doomed != NONE:
        index, node = doomed, forest.nodes[doomed]
        doomed = node.chain
        for used in (node.parent, node.suffix):
            if used != NONE:
                forest.nodes[used].users -= 1
                doomed = _unlink_if_unused(forest, used, doomed)
        node.level = NONE
        node.chain = forest.free[NEXT_NODE]
        forest.free[NEXT_NODE] = index
        forest.free[SPARE_NODES] += 1
