"""The DHDPHMM as the unit model of joint learning."""

from collections.abc import Sequence

import numpy as np

from wfst_lm.acoustic.hdphmm.hierarchy import Hierarchy
from wfst_lm.acoustic.hdphmm.hmm import Hmm, Sequences
from wfst_lm.acoustic.hdphmm.inventory import Inventory
from wfst_lm.acoustic.hdphmm.sampler import Sample, Sampler, gaussian_prior
from wfst_lm.acoustic.units import Segments
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.record import Floats
from wfst_lm.options.hmm import HmmOptions

DISCOVERED_UNITS = HmmOptions(max_states=4, max_gaussians=4)
"""Small, since a unit that can fit anything gives no reason to prefer one labelling to another."""
_FIRST_SWEEPS = 3


class DhdpHmmUnits(Inventory):
    """A `UnitModel` with one chain for each unit, which moves a sweep at each `resample`.

    The prior is set from `frames`. There are no parameters until `resample` or `restore`.
    """

    def __init__(self, size: int, frames: Floats, options: HmmOptions = DISCOVERED_UNITS) -> None:
        super().__init__(size, {})
        self._sampler = Sampler(options, gaussian_prior(frames))
        self._samples: dict[int, Sample] = {}
        self._frame_counts = np.zeros(size, np.int64)

    @classmethod
    def started_from(cls, trained: Inventory, frames: Floats) -> "DhdpHmmUnits":
        """Units that begin as these HMMs, in the same slots, and are ready to score frames."""
        hmms = trained.hmms
        goes_back = any(np.tril(hmm.transitions, -1).any() for hmm in hmms.values())
        options = HmmOptions(
            topology="lr-l" if goes_back else "lr",
            max_states=max(len(hmm.initial) for hmm in hmms.values()),
            max_gaussians=max(len(hmm.means) for hmm in hmms.values()),
        )
        units = cls(trained.size, frames, options)
        hierarchies = units._sampler.initial_hierarchies()
        units._samples = {unit: Sample(hmm, *hierarchies) for unit, hmm in hmms.items()}
        units._set_hmms(hmms)
        return units

    def resample(
        self, frames: Sequence[Floats], segments: Sequence[Segments], generator: np.random.Generator
    ) -> None:
        examples: dict[int, list[Floats]] = {}
        for matrix, labelling in zip(frames, segments, strict=True):
            for begin, end, unit in np.column_stack([labelling.begins, *labelling]).tolist():
                examples.setdefault(unit, []).append(matrix[begin:end])
        samples, frame_counts = {}, np.zeros_like(self._frame_counts)
        for unit in sorted(examples):
            sequences = Sequences.of(examples[unit])
            samples[unit] = self._advance(unit, sequences, generator)
            frame_counts[unit] = len(sequences.frames)
        self._samples, self._frame_counts = samples, frame_counts
        self._set_hmms({unit: sample.hmm for unit, sample in samples.items()})

    def state(self) -> Arrays:
        state = {**super().state(), "frame_counts": self._frame_counts}
        for unit, sample in self._samples.items():
            for name, hierarchy in zip(Sample._fields[1:], sample[1:], strict=True):
                state[f"{unit}.{name}"] = np.hstack(hierarchy)
        return state

    def restore(self, state: Arrays) -> None:
        super().restore(state)
        self._frame_counts = state["frame_counts"]
        self._samples = {unit: _sample(hmm, state, unit) for unit, hmm in self.hmms.items()}

    def _advance(self, unit: int, sequences: Sequences, generator: np.random.Generator) -> Sample:
        sample, sweeps = self._samples.get(unit), 1
        # A unit that has doubled needs back the Gaussians that it dropped, and sweeps do not
        # find them.
        if sample is None or 0 < 2 * self._frame_counts[unit] < len(sequences.frames):
            sample, sweeps = self._sampler.start(sequences, generator), _FIRST_SWEEPS
        for _ in range(sweeps):
            sample = self._sampler.sweep(sample, sequences, generator).sample
        return sample


def _sample(hmm: Hmm, state: Arrays, unit: int) -> Sample:
    rows = (state[f"{unit}.{name}"] for name in Sample._fields[1:])
    return Sample(hmm, *(Hierarchy(row[:-3], *row[-3:].tolist()) for row in rows))
