"""Speech as a source: an acoustic model regenerates each lattice, then learns from the paths."""

from typing import Generic

import numpy as np

from wfst_lm.acoustic.units import Densities, Segments, UnitModel
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import NO_PATH, Paths
from wfst_lm.lattice.record import Indices, Lattice
from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.nested.words import NestedWords
from wfst_lm.models.speech.gaussian.acoustics import Acoustics, Model, untrained
from wfst_lm.models.speech.gaussian.composition import Regenerator
from wfst_lm.models.speech.gaussian.discovery import discover_units, resample_acoustics
from wfst_lm.models.speech.gaussian.pieces import Speech
from wfst_lm.models.speech.gaussian.regenerate import Pruning
from wfst_lm.models.speech.gaussian.syllables import as_syllables
from wfst_lm.models.speech.gaussian.tokens import (
    Token,
    segments_of,
    steps_of,
    tokens_of,
    with_segments,
)
from wfst_lm.models.speech.gaussian.type_moves import TypeMoves
from wfst_lm.options.speech import SpeechOptions
from wfst_lm.sampling.protocols import Sweep, WordModel
from wfst_lm.search.weights import Weights

_FIRST_BOOST = 5.0
_BOOSTED_SHARE = 0.7


class FrozenSpeechSource(Generic[Model]):
    """A `Source` whose acoustic model stays as it is."""

    def __init__(self, speech: Speech, acoustics: Acoustics[Model]) -> None:
        self.ids, self.symbols, self.notes = speech.ids, acoustics.symbols, speech.notes
        self.speech, self.acoustics = speech, acoustics
        self.pruning = Pruning()
        self._densities: dict[int, Densities] = {}

    def capacities(self) -> Indices:
        return np.array([len(frames) for frames in self.speech.frames], np.int64)

    def lattices(self, utterances: Indices, paths: Paths, sweep: Sweep) -> LatticePack:
        weights = self._weights(sweep)
        regenerator = Regenerator(self.speech, self.acoustics, weights.acoustic_scale, self.pruning)

        def lattice(utterance: int) -> Lattice:
            if paths.lengths[utterance] == NO_PATH:
                # Decoding never comes back to an utterance, so nothing is kept for it.
                densities, current = self.acoustics.densities(self.speech.frames[utterance]), None
            else:
                densities = self._densities_of(utterance)
                current = segments_of(self._tokens(paths, utterance))
            return regenerator.lattice(utterance, densities, current)

        pack = LatticePack.from_lattices(list(sweep.map(lattice, utterances.tolist())))
        # The search applies the sweep's weights, so the costs carry the difference.
        refunds = self.acoustics.refund * (pack.arcs.label >= 0)
        cost = weights.acoustic_scale * pack.arcs.cost - refunds
        return pack._replace(arcs=pack.arcs._replace(cost=cost / sweep.weights.acoustic_scale))

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        self._revise_paths(paths, words, sweep)

    def log_likelihood(self, paths: Paths, weights: Weights) -> float:
        symbols = paths.lengths[paths.lengths != NO_PATH].sum()
        return float(weights.insertion_bonus * symbols - weights.acoustic_scale * paths.costs.sum())

    def state(self) -> Arrays:
        return self.acoustics.state()

    def _revise_paths(self, paths: Paths, words: WordModel, sweep: Sweep) -> list[Segments]:
        """Move word types, then realign at full scale. Return each spoken piece's segments."""
        utterances = [self._tokens(paths, utterance) for utterance in range(paths.size)]
        densities = list(sweep.map(self._densities_of, range(paths.size)))
        # A move on a word type could make a string that the user's transducer forbids.
        if isinstance(words, NestedWords) and self.speech.transducer is None:
            self._move_types(utterances, densities, paths, words.model, sweep)

        def realign(utterance: int) -> Segments:
            segments = segments_of(utterances[utterance])
            ends, score = self.acoustics.model.align(densities[utterance], segments.units)
            if np.isfinite(score):
                segments = segments._replace(ends=ends)
                self._put(paths, utterance, with_segments(utterances[utterance], segments))
                paths.costs[utterance] = self.acoustics.plain_cost(densities[utterance], segments)
            return segments

        return list(sweep.map(realign, self.speech.spoken))

    def _move_types(
        self,
        utterances: list[list[Token]],
        densities: list[Densities],
        paths: Paths,
        words: NestedModel,
        sweep: Sweep,
    ) -> None:
        def recount(changed: dict[int, list[Token]]) -> float:
            chosen = np.array(list(changed), np.int64)
            before = words.remove(paths, chosen, sweep.generator)
            for utterance, tokens in changed.items():
                self._put(paths, utterance, tokens)
            return words.add(paths, chosen, sweep.generator) - before

        if sweep.number == 1 and not self.speech.known_words:
            utterances[:] = as_syllables(utterances, self.speech.frames, self.acoustics.model.size)
            recount(dict(enumerate(utterances)))
            return
        boosted = sweep._replace(weights=self._weights(sweep))
        longest = words.structure.max_word_length
        TypeMoves(utterances, densities, self.acoustics.model, recount, boosted, longest).run()

    def _weights(self, sweep: Sweep) -> Weights:
        """The sweep's weights, with the units' refund, and early in burn-in a higher scale.

        A language model that knows no words yet would only delete units, which never come back.
        """
        done = (sweep.number - 1) / (_BOOSTED_SHARE * sweep.burn_in) if sweep.burn_in else 1
        done = 1 if self.speech.inherited else done
        return sweep.weights._replace(
            acoustic_scale=sweep.weights.acoustic_scale * _FIRST_BOOST ** max(1 - done, 0),
            insertion_bonus=sweep.weights.insertion_bonus + self.acoustics.refund,
        )

    def _densities_of(self, utterance: int) -> Densities:
        if utterance not in self._densities:
            self._densities[utterance] = self.acoustics.densities(self.speech.frames[utterance])
        return self._densities[utterance]

    def _tokens(self, paths: Paths, utterance: int) -> list[Token]:
        return tokens_of(paths.of(utterance), self.speech.pieces[utterance], self.speech.frame_rate)

    def _put(self, paths: Paths, utterance: int, tokens: list[Token]) -> None:
        steps = steps_of(tokens, self.speech.pieces[utterance], self.speech.frame_rate)
        paths.put(utterance, steps, paths.costs[utterance])


class SpeechSource(FrozenSpeechSource[UnitModel]):
    """A `Source` whose acoustic model is resampled from each sweep's words."""

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        segments = self._revise_paths(paths, words, sweep)
        frames = [self.speech.frames[utterance] for utterance in self.speech.spoken]
        resample_acoustics(self.acoustics, frames, segments, sweep.generator)
        self._densities.clear()


def start_speech(
    speech: Speech, options: SpeechOptions, generator: np.random.Generator
) -> FrozenSpeechSource[UnitModel]:
    acoustics = untrained(speech, options)
    if speech.phones is None:
        discover_units(acoustics, speech, generator)
    return (FrozenSpeechSource if options.freeze_units else SpeechSource)(speech, acoustics)


def restore_speech(
    speech: Speech, options: SpeechOptions, state: Arrays
) -> FrozenSpeechSource[UnitModel]:
    acoustics = Acoustics.restore(untrained(speech, options).model, state)
    return (FrozenSpeechSource if options.freeze_units else SpeechSource)(speech, acoustics)
