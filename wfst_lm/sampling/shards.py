"""Approximate distributed Gibbs sampling over shards of the corpus.

Each shard is swept under the counts from the start of the sweep, and the counts are then merged.
"""

import numpy as np

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.paths import Paths
from wfst_lm.sampling.chain import Chain, resample_utterances, with_room
from wfst_lm.sampling.plan import Plan
from wfst_lm.sampling.protocols import Material, Sweep
from wfst_lm.workers import Workers


class Shards:
    """The corpus divided among the workers. Counts go out to them, and paths come back."""

    def __init__(self, plan: Plan, material: Material, workers: Workers) -> None:
        free, count = material.free, plan.schedule.shards
        self._members = [free[shard::count].copy() for shard in range(min(count, len(free)))]
        self._parts = [workers.share(material.part(members)) for members in self._members]
        self._plan, self._workers = workers.share(plan), workers

    def visit(self, chain: Chain, sweep: Sweep) -> None:
        states = self._workers.share((chain.source.state(), chain.words.state()))
        futures = [
            self._workers.submit(
                _sweep_shard,
                self._plan,
                part,
                states,
                chain.paths.take(members),
                Sweep(sweep.number, sweep.burn_in, sweep.weights, generator),
            )
            for members, part, generator in zip(
                self._members, self._parts, sweep.generator.spawn(len(self._members)), strict=True
            )
        ]
        for members, future in zip(self._members, futures, strict=True):
            found = future.result()
            # Seating one batch at a time disturbs the other utterances' tables least.
            size = chain.plan.schedule.batch_size
            for rows in np.split(np.arange(len(members)), range(size, len(members), size)):
                chain.words.remove(chain.paths, members[rows], sweep)
                chain.paths.assign(members[rows], found.take(rows))
                chain.words.add(chain.paths, members[rows], sweep)


def _sweep_shard(
    plan: Plan, part: Material, states: tuple[Arrays, Arrays], old: Paths, sweep: Sweep
) -> Paths:
    source = plan.parts.restored_source(part, states[0])
    words, paths = plan.parts.word_model(source, states[1], sweep.generator), with_room(old, source)
    resample_utterances(source, words, paths, np.arange(old.size), plan.schedule.batch_size, sweep)
    return paths.compact()
