import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from tests.small_lattices import corpus_of, language, shuffled_lattice
from wfst_lm.lattice.draw import shrink, to_dot

AWKWARD = ("<script>", '"];x', "r\\", "\\N", "&lt;")


def texts(svg):
    return {element.text for element in ElementTree.fromstring(svg).iterfind(".//{*}text")}


def test_symbols_stay_text_in_notebooks():
    lattice = shuffled_lattice(0, AWKWARD)
    lattice = corpus_of([lattice], ["u"])[0]
    assert set(AWKWARD) <= texts(lattice._repr_svg_())
    page = corpus_of([lattice], ["<img>"])._repr_html_()
    assert "&lt;img&gt;" in page and "<script>" not in page + lattice._repr_html_()
    assert repr(lattice) == "<Lattice: 6 states, 16 arcs, 0.15 s>"


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_symbols_stay_text_in_graphviz():
    graph = to_dot(shuffled_lattice(0, AWKWARD)).encode()
    svg = subprocess.run(["dot", "-Tsvg"], input=graph, capture_output=True, check=True).stdout
    assert set(AWKWARD) <= {text.split("/")[0] for text in texts(svg)}


def test_a_shrunken_lattice_keeps_its_best_path():
    lattice = shuffled_lattice(1, nodes=10)
    small = shrink(lattice, 8)
    assert len(small.arcs.cost) <= 8
    assert min(cost for _, cost in language(small)) == min(cost for _, cost in language(lattice))
