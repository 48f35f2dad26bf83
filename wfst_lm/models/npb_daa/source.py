"""The HDP-HLM's source: every letter's density at every frame, with no pruning."""

import math
from itertools import pairwise
from typing import ClassVar, NamedTuple, Self

import numpy as np

from wfst_lm.acoustic.gaussians import Statistics
from wfst_lm.acoustic.units import Densities
from wfst_lm.errors import InputError
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus
from wfst_lm.lattice.pack import gather_runs, offsets_of
from wfst_lm.lattice.paths import Paths, Steps
from wfst_lm.lattice.record import Arcs, Indices, Lattice
from wfst_lm.models.npb_daa.analyser import Analyser
from wfst_lm.models.npb_daa.letters import (
    LetterModel,
    draw_poisson_durations,
    emission_prior,
    new_letters,
    restore_letters,
)
from wfst_lm.models.npb_daa.messages import Found, WordNetwork, search
from wfst_lm.models.npb_daa.respelling import log_importances
from wfst_lm.models.npb_daa.words import HlmWords, Language, paths_of
from wfst_lm.models.source import Learned
from wfst_lm.models.speech.gaussian.acoustics import Acoustics
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.protocols import Sweep, WordModel
from wfst_lm.sampling.voting import Voting
from wfst_lm.search.weights import Weights


class _Tokens(NamedTuple):
    """Word tokens. Frames are counted through all the pieces, end to end."""

    utterance: Indices
    word: Indices
    begin: Indices
    end: Indices


class HlmSource(Analyser):
    """A `Source` for `HlmWords`, which it respells as it resamples the letters."""

    name = "hdp-hlm"
    voting = Voting(across_chains=False, sharpening=1.0)
    # Given the parameters, utterances are independent, so batches may be large.
    defaults: ClassVar = {"burn_in": 90, "chains": 20, "beam": math.inf, "batch_size": 128}

    def __init__(
        self, speech: GaussianSpeech, settings: Settings, acoustics: Acoustics[LetterModel]
    ) -> None:
        super().__init__(speech, settings, acoustics)
        self._mean_duration = settings.letter_duration * speech.frame_rate
        self._frames = np.concatenate(speech.frames)
        # What turns a frame of a recording into a row of `_frames`, for each piece.
        self._shifts = offsets_of(self.capacities())[:-1] - [piece.begin for piece in speech.pieces]

    @classmethod
    def new(cls, speech: GaussianSpeech, settings: Settings, start: Sweep) -> Self:
        """Every letter is drawn from the prior."""
        source = cls(speech, settings, new_letters(settings.max_units, speech.transform))
        nothing = np.zeros(0, np.int64)
        source._resample_letters(nothing, nothing, nothing, start.generator)
        return source

    @classmethod
    def restore(cls, speech: GaussianSpeech, settings: Settings, state: Arrays) -> Self:
        return cls(speech, settings, restore_letters(state))

    @classmethod
    def decoding_weights(cls, learned: Learned, corpus: Corpus) -> Weights:
        if isinstance(corpus, LatticeCorpus):
            raise InputError(f"the HDP-HLM decodes audio or features, not {corpus.kind}")
        return super().decoding_weights(learned, corpus)

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        """The rest of the paper's Algorithm 1. The paths then take the new spellings."""
        assert isinstance(words, HlmWords)
        language, tokens, generator = words.language, self._word_tokens(paths), sweep.generator
        densities = np.concatenate(list(map(self._densities_of, range(paths.size))))
        letters = WordNetwork.of_letters(language.letters.rows)
        tentative = self._draw(letters, densities, tokens.begin, tokens.end, generator)
        self._respell(language, tokens, tentative, densities, sweep)
        language.letters = language.letters.resampled(language.letter_counts(), generator)
        paths.assign(np.arange(paths.size), self._aligned(language, tokens, densities, generator))
        self._resample_letters(tentative.position, tentative.begin, tentative.end, generator)

    def lattice(self, utterance: int, current: Steps | None, sweep: Sweep) -> Lattice:
        densities = self._densities_of(utterance)
        frames, letters = np.indices(densities.shape, np.int32).reshape(2, -1)
        arcs = Arcs(frames, frames + 1, letters, -densities.ravel().astype(np.float64))
        final_cost = np.append(np.full(len(densities), np.inf), 0.0)
        nodes = self.material.pieces[utterance].begin + np.arange(len(final_cost))
        return Lattice(arcs, final_cost, self.symbols, nodes / self.material.frame_rate)

    def _word_tokens(self, paths: Paths) -> _Tokens:
        _, lengths, _, steps = paths.compact()
        last = np.flatnonzero(steps["closes"])
        utterance = np.arange(paths.size).repeat(lengths)[last]
        begin, end = (
            np.rint(times * self.material.frame_rate).astype(np.int64) + self._shifts[utterance]
            for times in (steps["begin"][np.append(0, last + 1)[:-1]], steps["end"][last])
        )
        return _Tokens(utterance, steps["closes"][last] - 1, begin, end)

    def _draw(
        self,
        network: WordNetwork,
        densities: Densities,
        begins: Indices,
        ends: Indices,
        generator: np.random.Generator,
    ) -> Found:
        seed = int(generator.integers(2**63))
        return search(network, self.acoustics.model.timing, densities, begins, ends, seed=seed)

    def _respell(
        self,
        language: Language,
        tokens: _Tokens,
        tentative: Found,
        densities: Densities,
        sweep: Sweep,
    ) -> None:
        letters, timing = tentative.position.tolist(), self.acoustics.model.timing
        edges = offsets_of(np.bincount(tentative.path)).tolist()
        proposals = [tuple(letters[first:last]) for first, last in pairwise(edges)]
        for word in range(len(language.spellings)):
            if len(own := np.flatnonzero(tokens.word == word)):
                offered, spans = [proposals[at] for at in own], (tokens.begin[own], tokens.end[own])
                weights = log_importances(offered, tentative.totals[own], timing, densities, *spans)
                chosen = np.argmax(weights + sweep.generator.gumbel(size=len(own)))
                language.spellings[word] = offered[chosen]
            else:
                language.spellings[word] = language.invent(sweep.generator)

    def _aligned(
        self,
        language: Language,
        tokens: _Tokens,
        densities: Densities,
        generator: np.random.Generator,
    ) -> Paths:
        """The same tokens, with durations drawn for the letters of their words' spellings."""
        network = language.network()
        lengths = np.diff(network.offsets)[tokens.word]
        _, positions = gather_runs(network.offsets[tokens.word], lengths)
        letters, utterance = network.letters[positions], tokens.utterance.repeat(lengths)
        begins, ends = np.zeros((2, len(letters)), np.int64)
        for word in np.unique(tokens.word):
            own, alone = tokens.word == word, WordNetwork.of_word(language.spellings[word])
            found = self._draw(alone, densities, tokens.begin[own], tokens.end[own], generator)
            begins[own.repeat(lengths)], ends[own.repeat(lengths)] = found.begin, found.end
        times = (np.array([begins, ends]) - self._shifts[utterance]) / self.material.frame_rate
        paths = paths_of(utterance, len(self.ids), letters, network.closes()[positions], *times)
        scores = self.acoustics.model.segment_scores(densities, begins, ends)
        costs = np.bincount(utterance, -scores[np.arange(len(letters)), letters + 1], paths.size)
        return paths._replace(costs=costs.astype(np.float64))

    def _resample_letters(
        self, letters: Indices, begins: Indices, ends: Indices, generator: np.random.Generator
    ) -> None:
        size, durations = len(self.symbols), ends - begins
        frames = self._frames[gather_runs(begins.copy(), durations)[1]]
        statistics = Statistics.of(frames, letters.repeat(durations), size)
        self.acoustics.model.assign(
            emission_prior(frames.shape[1]).draw(statistics, generator),
            draw_poisson_durations(durations, letters, size, self._mean_duration, generator),
        )
        self._densities.clear()
