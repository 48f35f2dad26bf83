"""Compiling the search in a second process, while the first compiles the language model."""

import subprocess
import sys

import numpy as np

from wfst_lm.lattice.build import linear_lattice
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import Structure
from wfst_lm.search.combine import combine
from wfst_lm.search.fused import Draws, find_paths
from wfst_lm.search.weights import Weights


def start_warming_up() -> subprocess.Popen[bytes]:
    """The process only fills the cache on disk, so nothing is lost if it fails or is stopped."""
    # -P keeps it from importing a file of the user's from the working folder.
    command = [sys.executable, "-P", "-c", f"import {__name__} as module; module.search_once()"]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def search_once() -> None:
    pack, paths = (
        LatticePack.from_lattices([linear_lattice([0], ("a",))]),
        Paths.empty(np.ones(1, int)),
    )
    draws = Draws(np.zeros(1, np.int64), np.zeros((1, 1), np.int64))
    find_paths(NestedModel(Structure(1)), pack, draws, paths, Weights())
    combine(paths.steps, paths.lengths)
