"""The choice of engine. Both take the same arguments and sample the same distribution."""

from typing import Protocol

from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Floats
from wfst_lm.lm.nested import NestedModel
from wfst_lm.options.search import Engine
from wfst_lm.search import reference
from wfst_lm.search.fused import Draws, find_paths
from wfst_lm.search.weights import Weights


class PathFinder(Protocol):
    def __call__(
        self,
        model: NestedModel,
        pack: LatticePack,
        draws: Draws,
        paths: Paths,
        weights: Weights,
        *,
        best: bool = False,
    ) -> Floats: ...


def path_finder(engine: Engine) -> PathFinder:
    return {"fused": find_paths, "openfst": reference.find_paths}[engine]
