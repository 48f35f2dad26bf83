"""The template model: templates propose each lattice's words, then learn from the paths."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, Self

import numpy as np

from wfst_lm.acoustic.hsmm.directions import DirectionalUnits, UnitStatistics
from wfst_lm.formats.files.arrays import Arrays, arrays_under, prefixed
from wfst_lm.formats.lattices.openfst import lattice_symbol_table
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.acoustic import acoustic_transducer, observation_acceptor
from wfst_lm.fst.numbering import default_numbering
from wfst_lm.lattice.corpus import Numbering, SpeechCorpus
from wfst_lm.lattice.paths import STEP, Paths, Steps
from wfst_lm.lattice.record import Indices, Lattice
from wfst_lm.lattice.words import Spelling
from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.nested.words import nested_model_of
from wfst_lm.models.source import WEIGHING, Learned, Prepared
from wfst_lm.models.speech.model import AcousticModel
from wfst_lm.models.speech.templates.boundaries import Detector, Peaks, trainer_of
from wfst_lm.models.speech.templates.candidates import Proposer, restore_proposer
from wfst_lm.models.speech.templates.confidence import with_confidence
from wfst_lm.models.speech.templates.gathering import (
    gather_lexicon,
    inherited_words,
    revised_spellings,
)
from wfst_lm.models.speech.templates.initialisation import first_proposer, start_paths
from wfst_lm.models.speech.templates.lexicon import Lexicon
from wfst_lm.models.speech.templates.material import Alphabet, TemplateSpeech
from wfst_lm.models.speech.templates.metric import Metric, fit_metric
from wfst_lm.models.speech.templates.preparing import cut_again, encode_again, prepare_templates
from wfst_lm.models.speech.templates.tokens import UnitAligner, WordSpans, segments_of
from wfst_lm.models.supervision import Supervision
from wfst_lm.notes import note
from wfst_lm.options.learning import Settings
from wfst_lm.options.search import Engine
from wfst_lm.sampling.protocols import Sweep, WordModel
from wfst_lm.sampling.records import Snapshot
from wfst_lm.sampling.voting import Voting
from wfst_lm.search.combine import Consensus
from wfst_lm.workers import ONE_THREAD, Map, Workers

_CORRECTION = 8.0
"""Nats by which the word bonus answers words that are e times too many or too few."""
_MOST_BONUS = 8.0


class Templates(AcousticModel[TemplateSpeech]):
    name = "templates"
    takes = WEIGHING | {
        *("speech_model", "encoder", "encoder_layers", "annotations", "flat_language_model"),
        *("max_units", "freeze_units", "orthography"),
    }
    refuses: ClassVar = {
        name: f"{cause}, so it does not go with --encoder or with annotations"
        for name, cause in {
            "phone_model": "--phone-model has units of its own; try --recognizer with that model",
            "transducer": "--transducer would change the spellings that templates are known by",
            "metropolis": "--metropolis cannot make this model's sampler exact",
            "max_word_length": "--max-word-length would forbid some of the candidate words",
        }.items()
    }
    voting = Voting(across_chains=False, whole_words=True)

    def __init__(self, proposer: Proposer) -> None:
        super().__init__(proposer.speech, proposer.settings, proposer.speech.symbols)
        self.proposer = proposer

    @classmethod
    def prepare(
        cls, corpus: SpeechCorpus, settings: Settings, supervision: Supervision, workers: Workers
    ) -> Prepared[TemplateSpeech]:
        if (earlier := supervision.earlier) and earlier.source != cls.name:
            note("the earlier run has no templates, so words are learned afresh")
            supervision = dataclasses.replace(supervision, earlier=None)
        return prepare_templates(corpus, settings, supervision, workers.hardware)

    @classmethod
    def new(cls, speech: TemplateSpeech, settings: Settings, start: Sweep) -> Self:
        return cls(first_proposer(speech, settings, start.generator))

    @classmethod
    def restore(cls, speech: TemplateSpeech, settings: Settings, state: Arrays) -> Self:
        return cls(restore_proposer(speech, settings, state))

    @classmethod
    def on_new_speech(
        cls, learned: Learned, corpus: SpeechCorpus, engine: Engine, workers: Workers
    ) -> Self:
        speech = cut_again(corpus, learned.state, workers.hardware)
        return cls.restore(speech, learned.settings, learned.state)

    def capacities(self) -> Indices:
        # The user's words may be too brief to have a frame for each unit.
        by_length = sorted(self.proposer.lexicon.names.items(), key=lambda pair: len(pair[0]))
        spelled = {name: len(units) for units, name in by_length}
        return np.array(
            [
                len(piece.frames)
                + sum(len(word.units) or spelled[word.name] for word in piece.held)
                for piece in self.material.pieces
            ],
            np.int64,
        )

    def start(self, words: WordModel, chain: int, generator: np.random.Generator) -> Paths:
        paths = Paths.empty(self.capacities())
        lexicon = start_paths(self.proposer, paths, nested_model_of(words), generator)
        self.proposer = dataclasses.replace(self.proposer, lexicon=lexicon)
        return paths

    def lattice(self, utterance: int, current: Steps | None, sweep: Sweep) -> Lattice:
        piece, steps = (
            self.material.pieces[utterance],
            np.zeros(0, STEP) if current is None else current,
        )
        return self.proposer.lattice(piece, WordSpans.of(steps, piece, self.material.frame_rate))

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        """Merge and respell words, and then refit all that weighs them."""
        tokens, frozen = WordSpans.of_all(paths, self.material), self.settings.freeze_units
        # The bonus only steers, and would make one sweep's weight incomparable with the next's.
        for utterance in self.material.free:
            paths.costs[utterance] += self.proposer.word_bonus * len(tokens[utterance].spellings)
        # An earlier run's templates are only valid under its own metric.
        keeps_metric = frozen or self.material.inheritance or sweep.number == 1
        metric = self.proposer.lexicon.metric if keeps_metric else fit_metric(self.material, tokens)
        self._respell(tokens, metric, paths, nested_model_of(words), sweep.generator)
        lexicon, bonus = self._lexicon(tokens, metric, sweep.generator), self._bonus(tokens)
        self.proposer = dataclasses.replace(self.proposer, lexicon=lexicon, word_bonus=bonus)
        if not frozen:
            self.proposer = dataclasses.replace(
                self.proposer,
                units=self._units(paths, sweep.generator),
                detector=self._detector(tokens),
            )

    def parameters(self) -> Arrays:
        speech, proposer = self.material, self.proposer
        parts = prefixed(
            transform=speech.transform.state(),
            units=proposer.units.state(),
            detector=proposer.detector._asdict(),
            lexicon=proposer.lexicon.state(),
        )
        others = {"word_bonus": np.asarray(proposer.word_bonus), "overhang": speech.overhang}
        return {**parts, **others, **speech.alphabet.state()}

    def answers(self, samples: Sequence[Snapshot], on_threads: Map) -> list[Consensus]:
        pairs = zip(super().answers(samples, on_threads), self.material.pieces, strict=True)
        return [with_confidence(*pair, self.material, self.proposer.lexicon) for pair in pairs]

    @classmethod
    def word_names(cls, learned: Learned) -> Mapping[Spelling, str]:
        names = Lexicon.restored(arrays_under(learned.state, "lexicon.")).names
        symbols = Alphabet.restored(learned.state).symbols
        return {tuple(symbols[unit - 1] for unit in units): name for units, name in names.items()}

    @classmethod
    def lexicon_input(
        cls, learned: Learned, symbols: tuple[str, ...], saved: Numbering
    ) -> tuple[Numbering, bool]:
        """The lattices have word ends, which L lets pass, but A writes none."""
        return default_numbering(symbols, word_ends=True), False

    @classmethod
    def transducer(cls, learned: Learned, arc_type: str) -> Transducer:
        units = DirectionalUnits.restored(arrays_under(learned.state, "units."))
        symbols = Alphabet.restored(learned.state).symbols
        table = lattice_symbol_table(symbols, word_ends=True)
        return dataclasses.replace(
            acoustic_transducer(units, symbols, arc_type), output_symbols=table
        )

    @classmethod
    def observations(
        cls, learned: Learned, corpus: SpeechCorpus, arc_type: str
    ) -> Iterator[Transducer]:
        units = DirectionalUnits.restored(arrays_under(learned.state, "units."))
        for recording in encode_again(corpus, learned.state, ONE_THREAD).recordings:
            yield observation_acceptor(units.log_densities(np.hstack(recording.layers)), arc_type)

    def _lexicon(
        self, tokens: Sequence[WordSpans], metric: Metric, generator: np.random.Generator
    ) -> Lexicon:
        names, inherited = self.proposer.lexicon.names, inherited_words(self.material)
        return gather_lexicon(self.material, tokens, names, metric, inherited, generator)

    def _respell(
        self,
        tokens: list[WordSpans],
        metric: Metric,
        paths: Paths,
        words: NestedModel,
        generator: np.random.Generator,
    ) -> None:
        lexicon = self._lexicon(tokens, metric, generator)
        spellings = revised_spellings(
            self.material, lexicon, self.proposer.units, tokens, generator
        )
        changed = [
            index
            for index, each in enumerate(tokens)
            if not spellings.keys().isdisjoint(each.spellings)
        ]
        words.remove(paths, np.array(changed, np.int64), generator, weigh=False)
        for index in changed:
            piece, old = self.material.pieces[index], tokens[index]
            revised = [
                was
                if spellings.get(was) in self.proposer.refused(piece, begin, end)
                else spellings.get(was, was)
                for begin, end, was in zip(*old, strict=True)
            ]
            new = old._replace(spellings=revised)
            if sum(map(len, new.spellings)) <= paths.offsets[index + 1] - paths.offsets[index]:
                aligner = UnitAligner(self.proposer.units, piece, self.material.frame_rate)
                tokens[index] = new
                paths.put(index, aligner.steps(new), paths.costs[index])
        words.add(paths, np.array(changed, np.int64), generator, weigh=False)

    def _bonus(self, tokens: Sequence[WordSpans]) -> float:
        free, pieces = self.material.free.tolist(), self.material.pieces
        seconds = (
            sum(len(pieces[each].frames) - pieces[each].silent for each in free)
            / self.material.frame_rate
        )
        count = sum(len(tokens[each].spellings) for each in free)
        excess = np.log((count + 1) / (seconds / self.material.word_duration() + 1))
        bonus = self.proposer.word_bonus - _CORRECTION * excess
        return float(np.clip(bonus, -_MOST_BONUS, _MOST_BONUS))

    def _units(self, paths: Paths, generator: np.random.Generator) -> DirectionalUnits:
        speech, units = self.material, self.proposer.units
        # Letters that learned from our own words would drift away from the user's.
        if speech.letters:
            return units
        statistics = UnitStatistics(units.size, units.dimensions)
        for index in speech.sample(held=False) + speech.sample(held=True):
            piece = speech.pieces[index]
            statistics.add(piece.frames, segments_of(paths.of(index), piece, speech.frame_rate))
        statistics.add_silence(speech.silence)
        return DirectionalUnits.fitted(statistics, speech.frame_rate, generator)

    def _detector(self, tokens: Sequence[WordSpans]) -> Detector:
        """The words' boundaries teach it, above all those between words that repeat."""
        trainer, lexicon, guesses = trainer_of(self.material), self.proposer.lexicon, []
        for index in trainer.free:
            peaks, places = (
                self.proposer.detector.peaks(self.material.pieces[index]),
                tokens[index].ends[:-1],
            )
            rows = [lexicon.rows[spelling] for spelling in tokens[index].spellings]
            repeats = self.material.tuning.repetition_weight * (lexicon.counts[rows] > 1)
            scores = np.interp(places, *peaks) if len(peaks.places) else np.zeros(len(places))
            guesses.append(Peaks(places, scores + repeats[:-1] + repeats[1:]))
        return trainer.fit(guesses)
