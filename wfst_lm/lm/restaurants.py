"""The hierarchical Pitman-Yor process in its Chinese restaurant form (Teh 2006).

A restaurant is a history h, a dish is an n-gram h w, c counts customers and t counts tables. With
the discount d and the strength θ, as in Neubig et al. (2012), section 2.3:

    P(w | h) = λ (c_hw − d t_hw) / (θ + c_h) + [λ (θ + d t_h) / (θ + c_h) + 1 − λ] P(w | h′)

λ is 1 at a fixed order. At a variable order a customer may skip the restaurant for the next shorter
one, and λ = (c_h + 1) / (c_h + 1 + skips_h + prior) is the chance that it stays.
"""

from typing import Any

import numpy as np

from wfst_lm.compiled import inlined, wide
from wfst_lm.lm.dice import Dice, uniform
from wfst_lm.lm.forest import NEXT_BIN, NONE, SPARE_BINS, Forest, find_child


@inlined
def _staying(restaurant: Any, level: Any) -> float:
    """λ, the probability that a customer stops at this restaurant's order."""
    if level.skip_prior == 0:
        return 1.0
    stayed = restaurant.total_customers + 1.0
    return stayed / (stayed + restaurant.total_skips + level.skip_prior)


@inlined
def shares(forest: Forest, context: int) -> tuple[float, float, float]:
    """A restaurant's coefficients: λ / (θ + c_h), the discount d, and the back-off weight."""
    restaurant = forest.nodes[np.uint32(context)]
    level = forest.levels[np.uint32(restaurant.level)]
    staying = _staying(restaurant, level)
    each = staying / (level.strength + restaurant.total_customers)
    backoff = each * (level.strength + level.discount * restaurant.total_tables) + (1.0 - staying)
    return each, level.discount, backoff


@inlined
def is_base(forest: Forest, context: int) -> bool:
    """Whether a restaurant backs off straight to the base distribution."""
    return forest.levels[np.uint32(forest.nodes[np.uint32(context)].level)].is_base


@inlined
def context_after(forest: Forest, ngram: int) -> int:
    """The language model's state after an n-gram: its longest suffix that can be a history."""
    while forest.levels[np.uint32(forest.nodes[np.uint32(ngram)].level)].is_leaf:
        ngram = forest.nodes[np.uint32(ngram)].suffix
    return ngram


@inlined
def dish_probability(forest: Forest, dish: int, base: float) -> float:
    """P(w | h) for the n-gram `h w`, given the base probability of `w`."""
    probability, weight = 0.0, 1.0
    while True:
        node = forest.nodes[np.uint32(dish)]
        each, discount, backoff = shares(forest, node.parent)
        probability += weight * each * (node.customers - discount * node.tables)
        weight *= backoff
        if is_base(forest, node.parent):
            return probability + weight * base
        dish = node.suffix


@inlined
def predict(forest: Forest, context: int, symbol: int, base: float) -> tuple[float, int]:
    """P(symbol | context) with back-off, and the language model's state after that symbol."""
    weight = 1.0
    while True:
        dish = find_child(forest, context, symbol)
        if dish != NONE:
            return weight * dish_probability(forest, dish, base), context_after(forest, dish)
        weight *= shares(forest, context)[2]
        if is_base(forest, context):
            return weight * base, context
        context = forest.nodes[np.uint32(context)].suffix


@inlined
def _count(forest: Forest, dish: int, customers: int, tables: int) -> None:
    node = forest.nodes[np.uint32(dish)]
    restaurant = forest.nodes[np.uint32(node.parent)]
    node.customers += customers
    node.tables += tables
    restaurant.total_customers += customers
    restaurant.total_tables += tables


@inlined
def count_tables(forest: Forest, dish: int, size: int, change: int) -> None:
    """Update a dish's histogram of table sizes: add `change` tables of `size` customers."""
    bins = forest.bins
    before, index = NONE, forest.nodes[dish].bins
    while index != NONE and bins[np.uint32(index)].size > size:
        before, index = index, bins[np.uint32(index)].chain
    if index == NONE or bins[index].size != size:
        after, index = index, forest.free[NEXT_BIN]
        forest.free[NEXT_BIN] = bins[index].chain
        forest.free[SPARE_BINS] -= 1
        bins[index].size, bins[index].chain, bins[index].dish = size, after, dish
    bins[index].number += change
    if bins[index].number == 0:
        freed, index = index, bins[index].chain
        bins[freed].dish, bins[freed].chain = NONE, forest.free[NEXT_BIN]
        forest.free[NEXT_BIN] = freed
        forest.free[SPARE_BINS] += 1
    if before == NONE:
        forest.nodes[dish].bins = index
    else:
        bins[before].chain = index
    _count(forest, dish, change * size, change)


@inlined
def count_skips(forest: Forest, dish: int, change: int) -> None:
    node = forest.nodes[dish]
    node.skips += change
    forest.nodes[node.parent].total_skips += change


@inlined
def _resize_table_at(
    forest: Forest, dish: int, discount: float, position: float, change: int
) -> int:
    """Resize the table at `position`, where each is `size − discount` wide. Return its size."""
    tables, larger = forest.bins[np.uint32(forest.nodes[np.uint32(dish)].bins)], 0
    while tables.chain != NONE:
        position -= tables.number * (tables.size - discount)
        if position < 0:
            break
        tables, larger = forest.bins[np.uint32(tables.chain)], tables.size
    smaller = 0 if tables.chain == NONE else forest.bins[np.uint32(tables.chain)].size
    old, new = wide(tables.size), tables.size + change
    if tables.number == 1 and new != larger and new != smaller:
        tables.size = new
        _count(forest, dish, change, 0)
    else:
        for size, number in ((new, 1), (old, -1)):
            if size:
                count_tables(forest, dish, size, number)
    return new


@inlined
def seat(forest: Forest, dish: int, base: float, dice: Dice) -> bool:
    """Seat a customer. Return whether that opened a table all the way down to the base."""
    while True:
        node = forest.nodes[np.uint32(dish)]
        each, discount, backoff = shares(forest, node.parent)
        last = is_base(forest, node.parent)
        if node.customers:
            below = base if last else dish_probability(forest, node.suffix, base)
            seated = node.customers - discount * node.tables
            position = uniform(dice) * (seated + backoff * below / each)
            if position < seated:
                _resize_table_at(forest, dish, discount, position, 1)
                return False
        restaurant = forest.nodes[np.uint32(node.parent)]
        skipping = 1.0 - _staying(restaurant, forest.levels[np.uint32(restaurant.level)])
        if skipping > 0 and uniform(dice) * backoff < skipping:
            count_skips(forest, dish, 1)
        else:
            count_tables(forest, dish, 1, 1)
        if last:
            return True
        dish = node.suffix


@inlined
def unseat(forest: Forest, dish: int, dice: Dice) -> bool:
    """Unseat a random customer. Return whether that took back a draw from the base."""
    while True:
        node = forest.nodes[np.uint32(dish)]
        position = uniform(dice) * (node.customers + node.skips)
        if position >= node.customers:
            count_skips(forest, dish, -1)
        elif _resize_table_at(forest, dish, 0.0, position, -1):
            return False
        if is_base(forest, node.parent):
            return True
        dish = node.suffix
