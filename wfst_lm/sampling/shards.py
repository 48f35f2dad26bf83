"""Sweeping parts of a corpus apart, each under the counts from the start of the sweep."""

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.models.sources import FixedSource, Material
from wfst_lm.sampling.chain import Chain, resample_utterances
from wfst_lm.sampling.plan import Plan
from wfst_lm.sampling.protocols import State, Sweep
from wfst_lm.workers import Workers


class Shards:
    """Each worker holds only its shards' lattices. Counts go out and paths come back."""

    def __init__(self, plan: Plan, material: Material, workers: Workers) -> None:
        if not isinstance(material, FixedSource):
            raise InputError("--shards takes lattices or text; on speech, spread the chains")
        free = np.flatnonzero([name not in plan.knowledge.held for name in material.ids])
        count = plan.settings.shards
        self._members = [free[shard::count].copy() for shard in range(min(count, len(free)))]
        self._sources = [workers.share(_part(material, members)) for members in self._members]
        self._plan, self._workers = workers.share(plan), workers

    def visit(self, chain: Chain, sweep: Sweep) -> None:
        counts = self._workers.share(chain.words.state())
        futures = [
            self._workers.submit(
                _sweep_shard,
                self._plan,
                source,
                counts,
                chain.paths.take(members),
                Sweep(sweep.number, sweep.burn_in, sweep.weights, generator),
            )
            for members, source, generator in zip(
                self._members, self._sources, sweep.generator.spawn(len(self._members)), strict=True
            )
        ]
        for members, future in zip(self._members, futures, strict=True):
            found = future.result()
            # Seating one batch at a time disturbs the other utterances' tables least.
            size = chain.plan.recipe.batch_size
            for rows in np.split(np.arange(len(members)), range(size, len(members), size)):
                chain.words.remove(chain.paths, members[rows], sweep)
                chain.paths.assign(members[rows], found.take(rows))
                chain.words.add(chain.paths, members[rows], sweep)


def _part(source: FixedSource, members: Indices) -> FixedSource:
    ids, pack = tuple(source.ids[member] for member in members), source.pack.take(members)
    return FixedSource(LatticeCorpus(ids=ids, kind="lattices", symbols=source.symbols, pack=pack))


def _sweep_shard(plan: Plan, source: FixedSource, counts: State, old: Paths, sweep: Sweep) -> Paths:
    words, everything = plan.word_model(source, counts), np.arange(old.size)
    paths = Paths.empty(np.maximum(source.capacities(), old.lengths))
    paths.assign(everything, old)
    resample_utterances(source, words, paths, everything, plan.recipe.batch_size, sweep)
    return paths.compact()
