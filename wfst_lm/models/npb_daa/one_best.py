"""The conventional analyser: a sticky HDP-HMM finds letters, and only then are words sought."""

from typing import ClassVar, Self

import numpy as np

from wfst_lm.acoustic.gaussians import Gaussians
from wfst_lm.acoustic.hdphmm.hmm import Sequences
from wfst_lm.acoustic.hdphmm.sampler import Sampler
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.paths import Steps
from wfst_lm.lattice.record import Arcs, Floats, Lattice
from wfst_lm.models.npb_daa.analyser import Analyser
from wfst_lm.models.npb_daa.letters import (
    LetterModel,
    emission_prior,
    new_letters,
    restore_letters,
)
from wfst_lm.models.npb_daa.messages import WordNetwork, search
from wfst_lm.models.speech.gaussian.acoustics import Acoustics
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech
from wfst_lm.options.hmm import HmmOptions
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.protocols import Sweep

_HMM_SWEEPS = 100
_LEAST_PROBABILITY = 1e-30


class OneBestSource(Analyser):
    """A `Source` whose lattices are the HMM's best paths, with a letter for each stay in a state.

    The HMM is kept as geometric durations and the `transitions` between different states.
    """

    name = "daa"
    defaults: ClassVar = {"burn_in": 70, "anneal": 10, "chains": 4, "beam": 8.0}

    def __init__(
        self,
        speech: GaussianSpeech,
        settings: Settings,
        acoustics: Acoustics[LetterModel],
        transitions: Floats,
    ) -> None:
        super().__init__(speech, settings, acoustics)
        self._network = WordNetwork.of_letters(transitions)
        self._lattices = list(map(self._one_best, range(len(self.ids))))

    @classmethod
    def new(cls, speech: GaussianSpeech, settings: Settings, start: Sweep) -> Self:
        options = HmmOptions(
            topology="ergodic",
            mixtures="separate",
            max_states=settings.max_units,
            max_gaussians=1,
            final_state="maximum-likelihood",
        )
        sequences = Sequences.of([speech.frames[index] for index in speech.spoken])
        sampler = Sampler(options, emission_prior(sequences.frames.shape[1]))
        sample = sampler.start(sequences, start.generator)
        for _ in range(_HMM_SWEEPS):
            sample = sampler.sweep(sample, sequences, start.generator).sample
        rows = np.maximum(
            np.vstack([sample.hmm.transitions, sample.hmm.initial]), _LEAST_PROBABILITY
        )
        staying = rows.diagonal().copy()
        np.fill_diagonal(rows, 0)
        leaving = np.maximum(rows.sum(axis=1, keepdims=True), _LEAST_PROBABILITY)
        acoustics = new_letters(settings.max_units, speech.transform)
        durations = np.log(leaving[:-1]) + np.outer(np.log(staying), [0, 1])
        acoustics.model.assign(Gaussians(sample.hmm.means, sample.hmm.precisions), durations)
        return cls(speech, settings, acoustics, rows / leaving)

    @classmethod
    def restore(cls, speech: GaussianSpeech, settings: Settings, state: Arrays) -> Self:
        return cls(speech, settings, restore_letters(state), state["transitions"])

    def lattice(self, utterance: int, current: Steps | None, sweep: Sweep) -> Lattice:
        return self._lattices[utterance]

    def parameters(self) -> Arrays:
        return {**super().parameters(), "transitions": self._network.transitions}

    def _one_best(self, utterance: int) -> Lattice:
        densities = self.acoustics.densities(self.material.frames[utterance])
        span = np.array([[0], [len(densities)]])
        found = search(self._network, self.acoustics.model.timing, densities, *span, best=True)
        count = len(found.position)
        nodes = np.arange(count + 1, dtype=np.int32)
        arcs = Arcs(nodes[:-1], nodes[1:], found.position.astype(np.int32), np.zeros(count))
        final_cost = np.append(np.full(count, np.inf), -found.totals[0] if count else 0.0)
        frames = self.material.pieces[utterance].begin + np.append(0, found.end)
        return Lattice(arcs, final_cost, self.symbols, frames / self.material.frame_rate)
