"""All that a run's chains share, apart from the material."""

from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.words import Transcripts
from wfst_lm.options.learning import Schedule
from wfst_lm.sampling.protocols import Sweep, WordModel
from wfst_lm.sampling.source import Material, Source
from wfst_lm.search.weights import Weights

MaterialT = TypeVar("MaterialT", bound=Material, contravariant=True)


class Parts(Protocol[MaterialT]):
    """Makes a chain's parts, afresh or from their saved state."""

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
        """Randomness hangs on these numbers alone, so no generator's state is ever saved."""
        key = (chain, sweep, *purpose)
        return np.random.default_rng(np.random.SeedSequence(self.schedule.seed, spawn_key=key))

    def weights(self, sweep: int) -> Weights:
        """The inverse temperature rises evenly from 1/2, and is 1 when annealing is over."""
        schedule = self.schedule
        power = min(1.0, 0.5 + 0.5 * (sweep - 1) / schedule.anneal) if schedule.anneal else 1.0
        return Weights(schedule.acoustic_scale, schedule.insertion_bonus, power, schedule.beam)

    def kept_sweeps(self) -> range:
        """Evenly spaced after burn-in, ending at the last sweep."""
        sweeps, burn_in = self.schedule.sweeps, self.schedule.burn_in
        count = min(self.schedule.samples, sweeps - burn_in)
        spacing = (sweeps - burn_in) // count
        return range(sweeps - (count - 1) * spacing, sweeps + 1, spacing)
