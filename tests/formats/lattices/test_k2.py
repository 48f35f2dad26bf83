import pytest

from tests.small_lattices import language
from wfst_lm import read


@pytest.mark.parametrize(
    "text",
    [
        "0 1 2 -0.5\n0 1 1 -4\n1 2 0 -1\n2 3 -1 0\n3\n",
        'k2.Fsa: 0 1 2 2 -0.5\n0 1 1 1 -4\n1 2 2 0 -1\n2 3 -1 -1 0\n3\nproperties_str = "Valid".',
    ],
)
def test_scores_become_costs_and_the_last_arc_is_nothing(save, text):
    save("tokens.txt", "<blk> 0\na 1\nk 2\n")
    assert language(read(save("u.txt", text))[0]) == [("a", 5), ("k", 1.5)]


def test_a_long_lattice_is_told_by_its_end(save):
    arcs = "".join(f"{state} {state + 1} 1 -0.5\n" for state in range(2000))
    lattice = read(save("u.txt", arcs + "2000 2001 -1 0\n2001\n"))[0]
    assert lattice.arcs.cost.sum() == 1000
