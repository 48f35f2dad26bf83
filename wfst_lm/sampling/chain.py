"""The one Gibbs loop."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.models.defaults import Recipe
from wfst_lm.models.nested.starts import start_chain
from wfst_lm.models.sources import Material, restore_source, start_source
from wfst_lm.sampling.development import development_score
from wfst_lm.sampling.plan import Plan
from wfst_lm.sampling.protocols import Source, Sweep, WordModel
from wfst_lm.sampling.records import Checkpoint, Snapshot, TraceRow

Visitor = Callable[["Chain", Sweep], None]


def resample_utterances(
    source: Source, words: WordModel, paths: Paths, free: Indices, batch_size: int, sweep: Sweep
) -> None:
    order = sweep.generator.permutation(free)
    for start in range(0, len(order), batch_size):
        batch = np.sort(order[start : start + batch_size])
        lattices = source.lattices(batch, paths, sweep)
        words.remove(paths, batch, sweep)
        words.draw(lattices, paths, batch, sweep)
        words.add(paths, batch, sweep)


def wanted_sweeps(recipe: Recipe, trace: Sequence[TraceRow]) -> set[int]:
    """The sweeps to keep: the scheduled ones, or those that score best on a development set."""
    if math.isnan(trace[-1].dev_score):
        return set(recipe.kept_sweeps())
    ranked = sorted(trace[recipe.anneal :], key=lambda row: (row.dev_score, row.sweep))
    return {row.sweep for row in ranked[-recipe.samples :]}


def _visit_all(chain: "Chain", sweep: Sweep) -> None:
    batch_size = chain.plan.recipe.batch_size
    resample_utterances(chain.source, chain.words, chain.paths, chain.free, batch_size, sweep)


class Chain:
    """One chain, new or from a checkpoint. Chains are numbered from 0, and sweeps from 1."""

    def __init__(
        self, plan: Plan, material: Material, index: int, checkpoint: Checkpoint | None = None
    ) -> None:
        self.plan, self.index = plan, index
        self.kept = list(checkpoint.kept) if checkpoint else []
        self.trace = list(checkpoint.trace) if checkpoint else []
        if checkpoint:
            self.source = restore_source(material, plan.settings, checkpoint.latest.source)
        else:
            self.source = start_source(material, plan.settings, plan.generator(index, 0, 0))
        saved_words = checkpoint.latest.words if checkpoint else None
        self.words = plan.word_model(self.source, saved_words, index)
        self.free = np.flatnonzero([name not in plan.knowledge.held for name in self.source.ids])
        if checkpoint:
            saved = checkpoint.latest.paths
            self.paths = Paths.empty(np.maximum(self.source.capacities(), saved.lengths))
            self.paths.assign(np.arange(saved.size), saved)
        else:
            self.paths = start_chain(plan, index, self.source, self.words)

    @property
    def sweeps_done(self) -> int:
        return len(self.trace)

    def sweep(
        self,
        threads: int = 1,
        *,
        inverse_temperature: float | None = None,
        visit: Visitor = _visit_all,
    ) -> TraceRow:
        """Resample every utterance's path, then the hyperparameters, then the source."""
        began, recipe, number = time.perf_counter(), self.plan.recipe, self.sweeps_done + 1
        power = inverse_temperature or recipe.inverse_temperature(number)
        weights = recipe.weights()._replace(inverse_temperature=power)
        generator = self.plan.generator(self.index, number)
        with _thread_map(threads) as thread_map:
            sweep = Sweep(number, recipe.burn_in, weights, generator, thread_map, threads)
            visit(self, sweep)
            self.words.resample(self.paths, sweep)
            self.source.update(self.paths, self.words, sweep)
        total = self.words.log_probability() + self.source.log_likelihood(self.paths, weights)
        score = development_score(self.plan.knowledge.references, self.source, self.paths)
        vocabulary, seconds = self.words.vocabulary_size(), time.perf_counter() - began
        self.trace.append(TraceRow(number, self.index, seconds, total, vocabulary, score))
        self._keep_sample()
        return self.trace[-1]

    def checkpoint(self) -> Checkpoint:
        just_kept = self.kept and self.kept[-1].sweep == self.sweeps_done
        latest = self.kept[-1] if just_kept else self._snapshot()
        return Checkpoint(latest, tuple(self.kept), tuple(self.trace))

    def _snapshot(self) -> Snapshot:
        row, paths = self.trace[-1], self.paths.compact()
        states = self.words.state(), self.source.state()
        return Snapshot(self.index, row.sweep, row.log_probability, paths, *states)

    def _keep_sample(self) -> None:
        wanted = wanted_sweeps(self.plan.recipe, self.trace)
        self.kept = [sample for sample in self.kept if sample.sweep in wanted]
        if self.sweeps_done in wanted:
            self.kept.append(self._snapshot())


@contextmanager
def _thread_map(threads: int) -> Iterator[Callable[..., Any]]:
    if threads == 1:
        yield map
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield pool.map
