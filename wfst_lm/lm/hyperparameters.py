"""Sampling the Pitman-Yor discount d and strength θ of each n-gram order.

This is the auxiliary-variable sampler of Teh (2006), with the priors d ~ Beta(1, 1) and θ ~
Gamma(1, 1). It works from histograms, so it does not depend on where in the forest a node lies.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln

from wfst_lm.compiled import lean_kernel
from wfst_lm.lattice.record import Indices
from wfst_lm.lm.forest import NONE, Forest
from wfst_lm.lm.structure import LEXICON


class _Histograms(NamedTuple):
    """One order's histograms: restaurants by customers and by tables, and tables by size."""

    restaurant_customers: Indices
    restaurant_tables: Indices
    table_sizes: Indices


@lean_kernel
def _largest_restaurants(forest: Forest, largest: Indices) -> None:
    for index in range(len(forest.nodes)):
        node = forest.nodes[index]
        if node.level > LEXICON:
            largest[node.level] = max(largest[node.level], node.total_customers)


@lean_kernel
def _tally(forest: Forest, offsets: Indices, counts: Indices) -> None:
    for index in range(len(forest.nodes)):
        node = forest.nodes[index]
        if node.level > LEXICON and node.total_customers:
            counts[0, offsets[node.level] + node.total_customers] += 1
            counts[1, offsets[node.level] + node.total_tables] += 1
    for index in range(len(forest.bins)):
        tables = forest.bins[index]
        if tables.dish != NONE:
            level = forest.nodes[forest.nodes[tables.dish].parent].level
            counts[2, offsets[level] + tables.size] += tables.number


def _histograms(forest: Forest) -> dict[int, _Histograms]:
    largest = np.zeros(len(forest.levels), np.int64)
    _largest_restaurants(forest, largest)
    offsets = np.concatenate([[0], np.cumsum(largest + 1)])
    counts = np.zeros((3, offsets[-1]), np.int64)
    _tally(forest, offsets, counts)
    return {
        level: _Histograms(*counts[:, offsets[level] : offsets[level + 1]])
        for level in np.flatnonzero(largest).tolist()
    }


def _exceeding(histogram: Indices) -> tuple[Indices, Indices]:
    """A histogram's survival counts: each i from 1, and how many items exceed it."""
    at_least = np.cumsum(histogram[np.flatnonzero(histogram)[-1] :: -1])[::-1]
    return np.arange(1, len(at_least) - 1), at_least[2:]


def resample_hyperparameters(forest: Forest, generator: np.random.Generator) -> None:
    """Draw each order's d and θ from their posterior, in place."""
    for index, histograms in _histograms(forest).items():
        level = forest.levels[index]
        discount, strength = level["discount"], level["strength"]
        sizes = np.flatnonzero(histograms.restaurant_customers[2:]) + 2
        customers = np.repeat(sizes, histograms.restaurant_customers[sizes])
        log_x = np.log(generator.beta(strength + 1, customers - 1)).sum()
        i, restaurants = _exceeding(histograms.restaurant_tables)
        y = generator.binomial(restaurants, strength / (strength + discount * i)).sum()
        j, tables = _exceeding(histograms.table_sizes)
        not_z = generator.binomial(tables, (1 - discount) / (j - discount)).sum()
        level["discount"] = generator.beta(1 + restaurants.sum() - y, 1 + not_z)
        level["strength"] = generator.gamma(1 + y, 1 / (1 - log_x))


def seating_log_probability(forest: Forest) -> float:
    """The log probability of the table assignments.

    That is Σ over restaurants of log [Π (θ + d i) · Π (j − d) / Π (θ + n)], with a Beta term for
    the skips of a variable order.
    """
    total = 0.0
    for index, histograms in _histograms(forest).items():
        discount, strength = forest.levels[index]["discount"], forest.levels[index]["strength"]
        i, restaurants = _exceeding(histograms.restaurant_tables)
        j, tables = _exceeding(histograms.table_sizes)
        n, busier = _exceeding(histograms.restaurant_customers)
        total += (restaurants * np.log(strength + discount * i)).sum()
        total += (tables * np.log(j - discount)).sum() - (busier * np.log(strength + n)).sum()
    for index in np.flatnonzero(forest.levels["skip_prior"]).tolist():
        prior, nodes = forest.levels[index]["skip_prior"], forest.nodes
        nodes = nodes[nodes["level"] == index]
        terms = betaln(nodes["total_customers"] + 1, nodes["total_skips"] + prior)
        total += np.sort(terms - betaln(1, prior)).sum()
    return float(total)
