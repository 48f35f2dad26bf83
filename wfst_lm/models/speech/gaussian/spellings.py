"""The spellings model: a word is an exact string of units, and the units learn from the words."""

import dataclasses
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from wfst_lm.acoustic.units import Densities, Segments
from wfst_lm.errors import InputError
from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.paths import Paths, Steps
from wfst_lm.lattice.record import Lattice
from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.nested.initialisation import count_words
from wfst_lm.models.nested.words import nested_model_of
from wfst_lm.models.source import Learned, Prepared
from wfst_lm.models.speech.gaussian.acoustics import Acoustics, restore_acoustics, untrained
from wfst_lm.models.speech.gaussian.composition import Regenerator
from wfst_lm.models.speech.gaussian.discovery import discover_units, resample_acoustics
from wfst_lm.models.speech.gaussian.model import GaussianModel
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech
from wfst_lm.models.speech.gaussian.preparing import prepare_spellings
from wfst_lm.models.speech.gaussian.repetition import repeats
from wfst_lm.models.speech.gaussian.syllables import as_syllables
from wfst_lm.models.speech.gaussian.tokens import (
    Token,
    segments_of,
    steps_of,
    tokens_of,
    with_segments,
)
from wfst_lm.models.speech.gaussian.type_moves import TypeMoves
from wfst_lm.models.supervision import Supervision
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.protocols import Sweep, WordModel
from wfst_lm.search.weights import Weights
from wfst_lm.workers import Workers

_FIRST_BOOST = 5.0
_BOOSTED_SHARE = 0.7


class Spellings(GaussianModel[Any]):
    name = "spellings"
    takes = GaussianModel.takes | {"speech_model", "unit_model", "phone_model", "freeze_units"}
    refuses: ClassVar = dict.fromkeys(
        ("encoder", "annotations", "segmented", "transcribed"),
        "--speech-model gaussian takes neither --encoder nor annotations",
    )
    _regenerator: Regenerator | None = None

    @classmethod
    def prepare(
        cls, corpus: SpeechCorpus, settings: Settings, supervision: Supervision, workers: Workers
    ) -> Prepared[GaussianSpeech]:
        if (earlier := supervision.earlier) and earlier.source != cls.name:
            raise InputError(f"--continue-from needs a run of this model, not of {earlier.source}")
        return prepare_spellings(
            corpus, settings, supervision, workers, partial(repeats, model=cls)
        )

    @classmethod
    def new(cls, speech: GaussianSpeech, settings: Settings, start: Sweep) -> Self:
        if speech.inherited:
            return cls.restore(speech, settings, speech.inherited)
        acoustics = untrained(speech, settings)
        if speech.phones is None:
            discover_units(acoustics, speech, start.generator)
        return cls(speech, settings, acoustics)

    @classmethod
    def restore(cls, speech: GaussianSpeech, settings: Settings, state: Arrays) -> Self:
        return cls(speech, settings, Acoustics.restore(untrained(speech, settings).model, state))

    @classmethod
    def _for_decoding(cls, speech: GaussianSpeech, learned: Learned) -> Self:
        return cls(speech, learned.settings, restore_acoustics(learned.state))

    def start(self, words: WordModel, chain: int, generator: np.random.Generator) -> Paths:
        count_words(self.material.known_words, self.symbols, nested_model_of(words), generator)
        return Paths.empty(self.capacities())

    def lattice(self, utterance: int, current: Steps | None, sweep: Sweep) -> Lattice:
        speech, scale = self.material, self._weights(sweep).acoustic_scale
        if self._regenerator is None or self._regenerator.scale != scale:
            self._regenerator = Regenerator(speech, self.acoustics, scale)
        if current is None:
            # Decoding never comes back to an utterance, so nothing is kept for it.
            densities, kept = self.acoustics.densities(speech.frames[utterance]), None
        else:
            densities = self._densities_of(utterance)
            kept = segments_of(self._tokens(current, utterance))
        lattice = self._regenerator.lattice(utterance, densities, kept)
        # The search applies the sweep's weights, so the costs carry the difference.
        cost = scale * lattice.arcs.cost - self.acoustics.refund * (lattice.arcs.label >= 0)
        arcs = lattice.arcs._replace(cost=cost / sweep.weights.acoustic_scale)
        return dataclasses.replace(lattice, arcs=arcs)

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        segments = self._revise_paths(paths, words, sweep)
        if not self.settings.freeze_units:
            frames = [self.material.frames[utterance] for utterance in self.material.spoken]
            resample_acoustics(self.acoustics, frames, segments, sweep.generator)
            self._densities.clear()
            self._regenerator = None

    def _revise_paths(self, paths: Paths, words: WordModel, sweep: Sweep) -> list[Segments]:
        """Move word types, then realign at full scale. Return each spoken piece's segments."""
        utterances = [
            self._tokens(paths.of(utterance), utterance) for utterance in range(paths.size)
        ]
        densities = list(sweep.map(self._densities_of, range(paths.size)))
        # A move on a word type could make a string that the user's transducer forbids.
        if self.material.transducer is None:
            self._move_types(utterances, densities, paths, nested_model_of(words), sweep)

        def realign(utterance: int) -> Segments:
            segments = segments_of(utterances[utterance])
            ends, score = self.acoustics.model.align(densities[utterance], segments.units)
            if np.isfinite(score):
                segments = segments._replace(ends=ends)
                self._put(paths, utterance, with_segments(utterances[utterance], segments))
                paths.costs[utterance] = self.acoustics.plain_cost(densities[utterance], segments)
            return segments

        return list(sweep.map(realign, self.material.spoken))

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

        if sweep.number == 1 and not self.material.known_words:
            utterances[:] = as_syllables(
                utterances, self.material.frames, self.acoustics.model.size
            )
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
        done = 1 if self.material.inherited else done
        return sweep.weights._replace(
            acoustic_scale=sweep.weights.acoustic_scale * _FIRST_BOOST ** max(1 - done, 0),
            insertion_bonus=sweep.weights.insertion_bonus + self.acoustics.refund,
        )

    def _tokens(self, steps: Steps, utterance: int) -> list[Token]:
        return tokens_of(steps, self.material.pieces[utterance].extent, self.material.frame_rate)

    def _put(self, paths: Paths, utterance: int, tokens: list[Token]) -> None:
        steps = steps_of(tokens, self.material.pieces[utterance].extent, self.material.frame_rate)
        paths.put(utterance, steps, paths.costs[utterance])
