"""The configuration that a run's chains share: the schedule, the seeds and the factories."""

from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.words import Transcripts
from wfst_lm.options.learning import Schedule
from wfst_lm.sampling.protocols import Material, Source, Sweep, WordModel
from wfst_lm.search.weights import Weights

MaterialT = TypeVar("MaterialT", bound=Material, contravariant=True)


class Parts(Protocol[MaterialT]):
    """A factory of a chain's source and word model, new or from their saved state."""

    def new_source(self, material: MaterialT, start: Sweep) -> Source: ...

    def restored_source(self, material: MaterialT, state: Arrays) -> Source: ...

    def word_model(
        self, source: Source, state: Arrays | None, generator: np.random.Generator
    ) -> WordModel: ...


@dataclass(frozen=True)
class Plan:
    schedule: Schedule
    parts: Parts[Any]
    references: Transcripts
    """The development set, if the user gave one."""

    def generator(self, chain: int, sweep: int, *purpose: int) -> np.random.Generator:
        """The random generator for one chain and sweep, so that none need ever be saved."""
        key = (chain, sweep, *purpose)
        return np.random.default_rng(np.random.SeedSequence(self.schedule.seed, spawn_key=key))

    def weights(self, sweep: int) -> Weights:
        """A sweep's weights. Annealing raises the inverse temperature evenly from ½ to 1."""
        schedule = self.schedule
        power = min(1.0, 0.5 + 0.5 * (sweep - 1) / schedule.anneal) if schedule.anneal else 1.0
        return Weights(schedule.acoustic_scale, schedule.insertion_bonus, power, schedule.beam)

    def kept_sweeps(self) -> range:
        """The sweeps whose samples are kept: evenly spaced after burn-in, up to the last."""
        sweeps, burn_in = self.schedule.sweeps, self.schedule.burn_in
        count = min(self.schedule.samples, sweeps - burn_in)
        spacing = (sweeps - burn_in) // count
        return range(sweeps - (count - 1) * spacing, sweeps + 1, spacing)
