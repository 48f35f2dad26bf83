import numpy as np
import pytest

from tests.small_lattices import corpus_of, language, shuffled_lattice
from wfst_lm.errors import InputError
from wfst_lm.lattice import spool
from wfst_lm.lattice.build import build_lattice, linear_lattice
from wfst_lm.lattice.frames import absorb_epsilon_chains
from wfst_lm.lattice.record import EPSILON, PAUSE
from wfst_lm.lattice.relabel import relabel

INF = np.inf


def build(arcs, final_cost, start=0):
    return build_lattice(*zip(*arcs, strict=True), final_cost, start=start, symbols=("a", "b"))


@pytest.mark.parametrize("seed", range(10))
def test_any_state_order_is_sorted(seed):
    lattice = shuffled_lattice(seed)
    source, target, _, _ = lattice.arcs
    assert (source < target).all() and (np.diff(target) >= 0).all()
    assert (np.diff(lattice.times) > 0).all()


def test_dead_ends_unreachable_states_and_impossible_arcs_go():
    arcs = [(2, 0, 0, 1), (2, 1, 1, 1), (3, 0, 1, 1), (2, 0, 1, INF), (1, 1, 0, 0)]
    lattice = build(arcs, [0.5, INF, INF, INF], start=2)
    assert language(lattice) == [("a", 1.5)] and len(lattice.final_cost) == 2


@pytest.mark.parametrize(
    ("arcs", "final_cost", "cause"),
    [
        ([(0, 1, 0, 0), (1, 0, 0, 0)], [INF, 0], "cycle"),
        ([(0, 1, 0, 0), (1, 1, 0, 0)], [INF, 0], "cycle"),
        ([(0, 1, 0, 0)], [INF, INF], "no final state"),
        ([(0, 1, 0, 0)], [INF, INF, 0], "no path"),
        ([(0, 1, 0, np.nan)], [INF, 0], "NaN"),
        ([(0, 1, 0, -INF)], [INF, 0], "out of range"),
        ([(0, 2, 0, 0)], [INF, 0], "does not exist"),
        ([(0, 1, 2, 0)], [INF, 0], "outside the alphabet"),
    ],
)
def test_bad_lattices_name_the_cause(arcs, final_cost, cause):
    with pytest.raises(InputError, match=cause):
        build(arcs, final_cost)


def test_relabel_extends_the_alphabet_and_leaves_the_original():
    corpus = corpus_of([linear_lattice([0, EPSILON, 1, PAUSE], ("a", "b"))])
    moved = relabel(corpus, ("z", "b"))
    assert moved.symbols == ("z", "b", "a")
    assert language(moved[0]) == language(corpus[0]) == [("a b /", 0)]


@pytest.mark.parametrize("seed", range(10))
def test_absorbing_epsilon_chains_keeps_every_path(seed):
    lattice = shuffled_lattice(seed, nodes=12)
    assert language(absorb_epsilon_chains(lattice), True) == language(lattice, True)


def test_a_chain_becomes_one_arc():
    chain = linear_lattice([0, *[EPSILON] * 9, 1, EPSILON], ("a", "b"))
    assert absorb_epsilon_chains(chain).arcs.label.tolist() == [0, 1]


def test_a_large_pack_is_a_writable_view_of_files(monkeypatch):
    monkeypatch.setattr(spool, "MAX_HELD_BYTES", 100)
    lattices = [shuffled_lattice(seed) for seed in range(9)]
    writer = spool.PackWriter()
    for lattice in lattices:
        writer.append(lattice)
    pack = writer.finish()
    for array in (*pack.arcs, pack.final_cost, pack.times, spool.allocate(99, np.int32)):
        assert type(array) is np.ndarray and array.flags.writeable
        assert isinstance(array.base, np.memmap)
    for index, lattice in enumerate(lattices):
        assert language(pack.lattice(index, lattice.symbols), True) == language(lattice, True)
