import numpy as np
import pytest

from tests.small_lattices import all_paths, language, shuffled_lattice
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.prune import likely_part
from wfst_lm.lattice.record import WORD_END
from wfst_lm.lattice.search import arc_posteriors, reweighted


def slots(*choices):
    """Each slot offers labels with these probabilities."""
    arcs = [(at, at + 1, x, -np.log(p)) for at, slot in enumerate(choices) for x, p in slot]
    final_cost = [*[np.inf] * len(choices), 0]
    return build_lattice(*zip(*arcs, strict=True), final_cost, start=0, symbols=("a", "b"))


def part(lattice, floor):
    return likely_part(lattice, arc_posteriors(lattice), floor)


@pytest.mark.parametrize("floor", [0.01, 0.1, 0.9])
def test_likely_arcs_stay_on_whole_paths_with_their_costs_and_times(floor):
    dropped = 0
    for seed in range(30):
        whole = reweighted(shuffled_lattice(seed, nodes=7), scale=2)
        kept, likely = part(whole, floor), arc_posteriors(whole) >= floor
        assert set(language(kept, timed=True)) <= set(language(whole, timed=True))
        assert set(whole.arcs.cost[likely]) <= set(kept.arcs.cost)
        used = {arc for arcs, _ in all_paths(kept) for arc in arcs}
        assert used == set(range(len(kept.arcs.cost)))
        assert {0, *kept.arcs.target} == set(range(len(kept.final_cost)))
        dropped += len(whole.arcs.cost) - len(used)
    assert dropped > 30


def test_many_unlikely_arcs_are_not_all_dropped():
    lattice = slots([(0, 0.5), *[(1, 0.005)] * 100])
    assert np.exp(-part(lattice, 0.012).arcs.cost).sum() == pytest.approx(0.99)


def test_a_slot_with_no_likely_arc_keeps_its_best():
    sure = [[(0, 1.0)]] * 10
    lattice = slots(*sure, [(1, 0.1), *[(0, 0.09)] * 10], *sure)
    assert part(lattice, 0.2).arcs.label.tolist() == [0] * 10 + [1] + [0] * 10


def test_a_delimited_lattice_stays_so():
    lattice = slots([(0, 1.0)], [(1, 0.999), (WORD_END, 0.001)], [(0, 1.0)])
    assert part(lattice, 0.01).arcs.are_delimited


def test_a_lattice_that_could_not_be_searched_stays_whole():
    lattice = shuffled_lattice(0)
    assert likely_part(lattice, np.zeros(len(lattice.arcs.cost)), 0.1) is lattice
