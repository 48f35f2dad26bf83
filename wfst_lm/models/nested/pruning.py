"""Lattice pruning by posterior, under a quick first-pass language model.

The search's beam compares paths at one node, so it still visits every node on every sweep. This
pass also knows what follows a node, and all the sweeps of all the chains share it.
"""

import math
from dataclasses import replace

import numpy as np

from wfst_lm.lattice.prune import likely_part
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.spool import spooled
from wfst_lm.lattice.twins import merge_twins
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import Structure
from wfst_lm.models.nested.initialisation import FixedMaterial, count_knowledge, given_paths
from wfst_lm.models.nested.lines import count_paths
from wfst_lm.models.nested.tuning import WEIGHTS
from wfst_lm.options.learning import Settings
from wfst_lm.search.fused import arc_posteriors
from wfst_lm.search.weights import Weights
from wfst_lm.workers import thread_map

_FOLDS = 16
_SPELLING_ORDER = 3
"""Under a word unigram. A sharper model drops more of what the chains would later have chosen."""


def pruned(material: FixedMaterial, settings: Settings, kind: str, threads: int) -> FixedMaterial:
    """No lattice is judged by a model that has counted its own best path."""
    pack, generator = material.pack, np.random.default_rng(0)
    weights = Weights(settings.acoustic_scale, settings.insertion_bonus, beam=settings.beam)
    floor, limit = math.exp(-WEIGHTS[kind].pruning * settings.beam), settings.max_word_length or 0
    model = NestedModel(Structure(len(material.symbols), 1, _SPELLING_ORDER, max_word_length=limit))
    count_knowledge(material.knowledge, material.symbols, model, generator)
    paths = given_paths(material)
    if first := material.first_words:
        paths.assign(first.utterances, first.paths(0))
    count_paths(model, paths, generator)

    def part_of(index: int) -> Lattice:
        lattice = pack.lattice(index, ())
        return likely_part(lattice, arc_posteriors(model, lattice, weights), floor)

    parts: dict[int, Lattice] = {}
    with thread_map(threads) as on_threads:
        for fold in (np.arange(start, pack.size, _FOLDS) for start in range(_FOLDS)):
            model.remove(paths, fold, generator, weigh=False)
            parts.update(zip(fold.tolist(), on_threads(part_of, fold), strict=True))
            model.add(paths, fold, generator, weigh=False)
    pack = spooled(parts.pop(index) for index in range(pack.size))
    return replace(material, pack=merge_twins(pack))
