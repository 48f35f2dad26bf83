"""Seating in one restaurant against the Pitman-Yor process's own law of partitions."""

from collections import Counter

import numpy as np

from tests.small_models import chi_square_p
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import WORDS, Structure

DISCOUNT, STRENGTH = 0.9, 2.0


def tables_of_the_word(model):
    nodes, bins = model.grammar.forest.nodes, model.grammar.forest.bins
    (dish,) = np.flatnonzero((nodes["parent"] == WORDS) & (nodes["customers"] > 0))
    own = bins[bins["dish"] == dish]
    return tuple(sorted(np.repeat(own["size"], own["number"]).tolist()))


def test_a_customer_joins_a_table_in_proportion_to_its_size_less_the_discount():
    generator, word = np.random.default_rng(0), np.zeros(1, np.int32)
    start = NestedModel(Structure(1, order=1, spelling_order=1))
    start.grammar.forest.levels["discount"] = DISCOUNT
    start.grammar.forest.levels["strength"] = STRENGTH
    seatings = (start.copy() for _ in range(1000))
    start = next(
        model
        for model in seatings
        if model.add_word(word, 4, generator) or tables_of_the_word(model) == (1, 3)
    )
    joined = Counter()
    for _ in range(1500):
        model = start.copy()
        model.add_word(word, 1, generator)
        joined[tables_of_the_word(model)] += 1
    del joined[1, 1, 3]
    assert chi_square_p(joined, {(2, 3): 1 - DISCOUNT, (1, 4): 3 - DISCOUNT}) > 1e-3
    assert chi_square_p(joined, {(2, 3): 1, (1, 4): 3}) < 1e-6
