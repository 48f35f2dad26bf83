import numpy as np
import pytest

from tests.small_models import SYMBOLS, lattice_paths, random_lattice
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.twins import merge_twins


def merged(lattice):
    return merge_twins(LatticePack.from_lattices([lattice])).lattice(0, SYMBOLS)


def labelled_paths(lattice):
    return sorted(
        (lattice.arcs.label[list(arcs)].tolist(), round(cost, 6))
        for arcs, cost in lattice_paths(lattice)
    )


def forked(times=None):
    """`a b c` and `a b a`, apart from the start."""
    arcs = [0, 0, 1, 2, 3, 4], [1, 2, 3, 4, 5, 5], [0, 0, 1, 1, 2, 0], [1, 2, 3, 5, 8, 13]
    return build_lattice(*arcs, [*[np.inf] * 5, 0], start=0, symbols=SYMBOLS, times=times)


def test_shared_beginnings_merge_unless_their_times_differ():
    assert len(merged(forked()).final_cost) == 4
    assert labelled_paths(merged(forked())) == labelled_paths(forked())
    assert merged(forked([0, 1, 1, 2, 2.5, 3])).times.tolist() == [0, 1, 2, 2.5, 3]


@pytest.mark.parametrize("seed", range(20))
def test_every_path_keeps_its_cost(seed):
    lattice = random_lattice(seed, nodes=7, extra_arcs=4)
    source, target, label, cost = lattice.arcs
    # Two copies of the lattice that share their start, so that every other node has a twin.
    size = len(lattice.final_cost)
    doubled = build_lattice(
        [*source, *np.where(source, source + size, 0)],
        [*target, *(target + size)],
        [*label, *label],
        [*cost, *(cost + (source == 0))],
        np.tile(lattice.final_cost, 2),
        start=0,
        symbols=SYMBOLS,
    )
    assert labelled_paths(merged(doubled)) == labelled_paths(doubled)
    assert len(merged(doubled).final_cost) < len(doubled.final_cost)
