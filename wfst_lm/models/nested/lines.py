"""Lines of symbols, and quick fits of the nested model that score initial segmentations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.lattice.pack import LatticePack, offsets_of
from wfst_lm.lattice.paths import STEP, Paths
from wfst_lm.lattice.record import PAUSE, Arcs, Indices, Labels, Lattice
from wfst_lm.lattice.search import best_path
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import Structure
from wfst_lm.models.nested.words import NestedWords
from wfst_lm.sampling.chain import resample_utterances
from wfst_lm.sampling.protocols import Sweep
from wfst_lm.search.fused import find_paths
from wfst_lm.search.weights import Weights
from wfst_lm.workers import thread_map

_RESAMPLINGS = 5
_BATCHES = 16
_BEAM = 8.0


class _Stretches(NamedTuple):
    """A `LatticeSupply` of the symbols between pauses."""

    ids: tuple[str, ...]
    pack: LatticePack

    def lattices(self, utterances: Indices, paths: Paths, sweep: Sweep) -> LatticePack:
        return self.pack.take(utterances)


def best_arcs(lattice: Lattice) -> Indices:
    """The best path, which takes no search where there is only one."""
    count, final_cost = len(lattice.arcs.label), lattice.final_cost
    is_linear = count < len(final_cost) and np.count_nonzero(final_cost < np.inf) == 1
    return np.arange(count) if is_linear else best_path(lattice)


def lines_of(paths: Sequence[Labels]) -> Paths:
    """The symbols among each path's labels. Words end only at a pause, a word end and the end."""
    labels = np.concatenate([np.zeros(0, np.int32), *paths])
    owners = np.repeat(np.arange(len(paths)), list(map(len, paths)))
    spoken, stretches = labels >= 0, owners + np.cumsum(labels <= PAUSE)
    steps, lengths = np.zeros(spoken.sum(), STEP), np.bincount(owners[spoken], None, len(paths))
    steps["symbol"], steps["closes"] = labels[spoken], np.diff(stretches[spoken], append=-1) != 0
    return Paths(offsets_of(lengths), lengths, np.zeros(len(paths)), steps)


def best_lines(pack: LatticePack, utterances: Indices) -> Paths:
    lattices = (pack.lattice(index, ()) for index in utterances.tolist())
    return lines_of([lattice.arcs.label[best_arcs(lattice)] for lattice in lattices])


def thinned(utterances: Indices, sizes: Indices, most: int) -> Indices:
    """Every n-th utterance, so that their sizes come to about `most` at most."""
    return utterances[:: max(1, -(-sizes[utterances].sum() // most))]


def count_paths(model: NestedModel, paths: Paths, generator: np.random.Generator) -> NestedModel:
    """Count the paths, and fit the discounts to them."""
    model.add(paths, generator.permutation(paths.size), generator, weigh=False)
    for _ in range(_RESAMPLINGS if model.vocabulary_size() else 0):
        model.resample(generator)
    return model


def evidence(paths: Paths, structure: Structure) -> float:
    """The log probability of each utterance given the earlier ones, in nats a symbol."""
    generator, fresh = np.random.default_rng(0), NestedModel(structure)
    fitted = count_paths(NestedModel(structure), paths, generator)
    fresh.grammar.forest.levels[:] = fitted.grammar.forest.levels
    return fresh.add(paths, generator.permutation(paths.size), generator) / len(paths.steps)


def resegmented(
    lines: Paths,
    words: Paths,
    model: NestedModel,
    sweeps: int,
    generator: np.random.Generator,
    threads: int = 1,
) -> Paths:
    """Sample new boundaries for `words`, a segmentation of `lines`, with the symbols fixed."""
    offsets = np.append(0, np.flatnonzero(lines.steps["closes"]) + 1)
    lengths = np.diff(offsets)
    stretches = Paths(offsets, lengths, np.zeros(len(lengths)), words.steps.copy())
    source = _Stretches(("",) * len(lengths), _linear_pack(stretches))
    sampler = NestedWords(count_paths(model, stretches, generator), find_paths)
    everything, batch_size = np.arange(len(lengths)), max(len(lengths) // _BATCHES, 1)
    with thread_map(threads) as on_threads:
        for number in range(1, sweeps + 1):
            sweep = Sweep(number, sweeps, Weights(beam=_BEAM), generator, on_threads, threads)
            resample_utterances(source, sampler, stretches, everything, batch_size, sweep)
            sampler.resample(stretches, sweep)
    return words._replace(steps=stretches.steps)


def _linear_pack(paths: Paths) -> LatticePack:
    offsets, count = paths.offsets, len(paths.steps)
    source = (np.arange(count) - np.repeat(offsets[:-1], paths.lengths)).astype(np.int32)
    nodes = offsets + np.arange(len(offsets))
    final_cost = np.full(nodes[-1], np.inf)
    final_cost[nodes[1:] - 1] = 0.0
    arcs = Arcs(source, source + 1, paths.steps["symbol"].copy(), np.zeros(count))
    return LatticePack(offsets, nodes, arcs, final_cost, np.full(nodes[-1], np.nan))
