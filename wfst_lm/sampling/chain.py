"""The blocked Gibbs sampler of Neubig et al. (2012), figure 3.

For each batch of utterances, it removes their words from the counts, samples a path through each
lattice, and adds those words. It names no model: a source gives the lattices, and a word model
draws the paths.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.record import Indices
from wfst_lm.progress import tracked
from wfst_lm.sampling.development import development_score
from wfst_lm.sampling.plan import Plan
from wfst_lm.sampling.protocols import LatticeSupply, Material, Source, Sweep, WordModel
from wfst_lm.sampling.records import Checkpoint, Snapshot, TraceRow
from wfst_lm.search.weights import Weights
from wfst_lm.workers import stop_if_cancelled, thread_map

Visitor = Callable[["Chain", Sweep], None]


def resample_utterances(
    source: LatticeSupply,
    words: WordModel,
    paths: Paths,
    free: Indices,
    batch_size: int,
    sweep: Sweep,
) -> None:
    """One Gibbs pass over the `free` utterances, in random batches."""
    order = sweep.generator.permutation(free)
    starts = range(0, len(order), batch_size)
    for start in tracked(f"sweep {sweep.number}", starts, len(starts)):
        stop_if_cancelled()
        batch = np.sort(order[start : start + batch_size])
        with blaming_largest(source.ids, batch, paths.offsets):
            lattices = source.lattices(batch, paths, sweep)
            words.remove(paths, batch, sweep)
            words.draw(lattices, paths, batch, sweep)
        words.add(paths, batch, sweep)


@contextmanager
def blaming_largest(ids: Sequence[str], utterances: Indices, offsets: Indices) -> Iterator[None]:
    """Add to a `MemoryError` the name of the largest utterance, by its `offsets`."""
    try:
        yield
    except MemoryError as error:
        sizes = offsets[utterances + 1] - offsets[utterances]
        error.add_note(f"utterance {ids[utterances[sizes.argmax()]]}")
        raise


def with_room(paths: Paths, source: Source) -> Paths:
    """A copy of the paths, with room for the longest path of each of the source's lattices."""
    roomy = Paths.empty(np.maximum(source.capacities(), paths.lengths))
    roomy.assign(np.arange(paths.size), paths)
    return roomy


def wanted_sweeps(plan: Plan, trace: Sequence[TraceRow]) -> set[int]:
    """The sweeps to keep: the scheduled ones, or those that score best on a development set."""
    if math.isnan(trace[-1].dev_score):
        return set(plan.kept_sweeps())
    ranked = sorted(trace[plan.schedule.burn_in :], key=lambda row: (row.dev_score, row.sweep))
    return {row.sweep for row in ranked[-plan.schedule.samples :]}


def visit_all(chain: "Chain", sweep: Sweep) -> None:
    """Resample every free utterance in this process."""
    batch_size = chain.plan.schedule.batch_size
    resample_utterances(chain.source, chain.words, chain.paths, chain.free, batch_size, sweep)


class Chain:
    """A Markov chain, new or resumed. Chains are numbered from 0, and sweeps from 1."""

    def __init__(
        self,
        plan: Plan,
        material: Material,
        index: int,
        checkpoint: Checkpoint | None = None,
        threads: int = 1,
    ) -> None:
        self.plan, self.index, self._threads = plan, index, threads
        self.kept = list(checkpoint.kept) if checkpoint else []
        self.trace = list(checkpoint.trace) if checkpoint else []
        self.free, latest = material.free, checkpoint and checkpoint.latest
        if latest:
            self.source = plan.parts.restored_source(material, latest.source)
        else:
            with self._sweeping(0, plan.weights(1), plan.generator(index, 0, 0)) as start:
                self.source = plan.parts.new_source(material, start)
        generator = plan.generator(index, 0, 1)
        self.words = plan.parts.word_model(self.source, latest.words if latest else None, generator)
        if latest:
            self.paths = with_room(latest.paths, self.source)
        else:
            self.paths = self.source.start(self.words, index, generator)

    @property
    def sweeps_done(self) -> int:
        return len(self.trace)

    def sweep(
        self, *, inverse_temperature: float | None = None, visit: Visitor = visit_all
    ) -> TraceRow:
        """Resample every utterance's path, then the hyperparameters, then the source."""
        began, number = time.perf_counter(), self.sweeps_done + 1
        weights = self.plan.weights(number)
        if inverse_temperature:
            weights = weights._replace(inverse_temperature=inverse_temperature)
        with self._sweeping(number, weights, self.plan.generator(self.index, number)) as sweep:
            visit(self, sweep)
            self.words.resample(self.paths, sweep)
            self.source.update(self.paths, self.words, sweep)
        total = self.log_probability(weights)
        score = development_score(self.plan.references, self.source, self.paths)
        vocabulary, seconds = self.words.vocabulary_size(), time.perf_counter() - began
        self.trace.append(TraceRow(number, self.index, seconds, total, vocabulary, score))
        self._keep_sample()
        return self.trace[-1]

    def log_probability(self, weights: Weights) -> float:
        """The joint log probability of the words and of their paths through the lattices."""
        return self.words.log_probability() + self.source.log_likelihood(self.paths, weights)

    def checkpoint(self) -> Checkpoint:
        """The chain's state, from which it can be resumed exactly."""
        just_kept = self.kept and self.kept[-1].sweep == self.sweeps_done
        latest = self.kept[-1] if just_kept else self._snapshot()
        return Checkpoint(latest, tuple(self.kept), tuple(self.trace))

    @contextmanager
    def _sweeping(
        self, number: int, weights: Weights, generator: np.random.Generator
    ) -> Iterator[Sweep]:
        burn_in = self.plan.schedule.burn_in
        with thread_map(self._threads) as on_threads:
            yield Sweep(number, burn_in, weights, generator, on_threads, self._threads)

    def _snapshot(self) -> Snapshot:
        row, paths = self.trace[-1], self.paths.compact()
        states = self.words.state(), self.source.state()
        return Snapshot(self.index, row.sweep, row.log_probability, paths, *states)

    def _keep_sample(self) -> None:
        wanted = wanted_sweeps(self.plan, self.trace)
        self.kept = [sample for sample in self.kept if sample.sweep in wanted]
        if self.sweeps_done in wanted:
            self.kept.append(self._snapshot())
