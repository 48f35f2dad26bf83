"""Forced alignment, against enumeration."""

import math
from collections import Counter, defaultdict

import numpy as np
import pytest

from tests.small_models import (
    STRUCTURES,
    chi_square_p,
    delimited_lattice,
    lattice_paths,
    paths_of,
    random_lattice,
    segmentations,
)
from wfst_lm.lattice.alignment import align_paths
from wfst_lm.lattice.pack import LatticePack

SCALE, DRAWS = 0.7, 2000


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [lambda x: random_lattice(x, 6, 14), delimited_lattice])
def test_best_and_drawn_alignments(make, seed):
    lattice, ways = make(seed), defaultdict(dict)
    for arcs, cost in lattice_paths(lattice):
        labels = lattice.arcs.label[list(arcs)].tolist()
        for key in segmentations(labels, STRUCTURES["bigram"], lattice.arcs.are_delimited):
            ways[key][arcs] = math.exp(-SCALE * cost)
    recut = {y for x in ways for y in segmentations([z for z, _ in x], STRUCTURES["bigram"])}
    keys, size = sorted(recut | {((0, 1),) * 9}), len(lattice.arcs.cost)
    best = align_paths(LatticePack.from_lattices([lattice] * len(keys)), paths_of(keys), SCALE)
    for key, arcs in zip(keys, best, strict=True):
        assert (arcs is None) == (key not in ways)
        if key in ways:
            assert ways[key][tuple(arcs % size)] == pytest.approx(max(ways[key].values()))

    key, pack = max(ways, key=lambda x: len(ways[x])), LatticePack.from_lattices([lattice] * DRAWS)
    draws = align_paths(pack, paths_of([key] * DRAWS), SCALE, np.random.default_rng(0))
    assert len(ways[key]) > 1
    assert chi_square_p(Counter(tuple(arcs % size) for arcs in draws), ways[key]) > 1e-4
