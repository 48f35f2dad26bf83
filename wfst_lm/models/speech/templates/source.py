"""Speech as a source: templates propose each lattice's words, then learn from the paths."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from wfst_lm.acoustic.hsmm.directions import DirectionalUnits, UnitStatistics
from wfst_lm.formats.files.arrays import Arrays, arrays_under
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.paths import NO_PATH, Paths
from wfst_lm.lattice.record import Indices, Lattice
from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.nested.words import NestedWords
from wfst_lm.models.speech.templates.boundaries import Detector, Peaks, trainer_of
from wfst_lm.models.speech.templates.candidates import Proposer
from wfst_lm.models.speech.templates.gathering import (
    gather_lexicon,
    inherited_words,
    revised_spellings,
)
from wfst_lm.models.speech.templates.lexicon import Lexicon
from wfst_lm.models.speech.templates.material import TemplateSpeech
from wfst_lm.models.speech.templates.metric import Metric, fit_metric
from wfst_lm.models.speech.templates.tokens import UnitAligner, WordSpans, segments_of
from wfst_lm.sampling.protocols import Sweep, WordModel
from wfst_lm.search.weights import Weights

_CORRECTION = 8.0
"""Nats by which the word bonus answers words that are e times too many or too few."""
_MOST_BONUS = 8.0


class TemplateSource:
    """A `Source`. When `frozen`, its units, its detector and its metric stay as they are."""

    def __init__(self, proposer: Proposer, *, frozen: bool) -> None:
        self.proposer, self.heard, self._frozen = proposer, proposer.heard, frozen
        self.ids, self.symbols = self.heard.ids, self.heard.symbols

    def capacities(self) -> Indices:
        # The user's words may be too brief to have a frame for each unit.
        spelled = {name: len(units) for units, name in self.proposer.lexicon.names.items()}
        return np.array(
            [
                len(piece.frames)
                + sum(len(word.units) or spelled[word.name] for word in piece.held)
                for piece in self.heard.pieces
            ],
            np.int64,
        )

    def lattices(self, utterances: Indices, paths: Paths, sweep: Sweep) -> LatticePack:
        def lattice(utterance: int) -> Lattice:
            return self.proposer.lattice(
                self.heard.pieces[utterance], self.tokens(paths, utterance)
            )

        return LatticePack.from_lattices(list(sweep.map(lattice, utterances.tolist())))

    def update(self, paths: Paths, words: WordModel, sweep: Sweep) -> None:
        """Merge and respell words, and then refit all that weighs them."""
        assert isinstance(words, NestedWords)
        tokens = [self.tokens(paths, utterance) for utterance in range(paths.size)]
        # The bonus only steers, and would make one sweep's weight incomparable with the next's.
        for utterance in self.heard.free:
            paths.costs[utterance] += self.proposer.word_bonus * len(tokens[utterance].spellings)
        # An earlier run's templates are only valid under its own metric.
        keeps_metric = self._frozen or self.heard.inheritance or sweep.number == 1
        metric = self.proposer.lexicon.metric if keeps_metric else fit_metric(self.heard, tokens)
        self._respell(tokens, metric, paths, words.model, sweep.generator)
        lexicon, bonus = self._lexicon(tokens, metric, sweep.generator), self._bonus(tokens)
        self.proposer = dataclasses.replace(self.proposer, lexicon=lexicon, word_bonus=bonus)
        if not self._frozen:
            self.proposer = dataclasses.replace(
                self.proposer,
                units=self._units(paths, sweep.generator),
                detector=self._detector(tokens),
            )

    def log_likelihood(self, paths: Paths, weights: Weights) -> float:
        symbols = paths.lengths[paths.lengths != NO_PATH].sum()
        return float(weights.insertion_bonus * symbols - weights.acoustic_scale * paths.costs.sum())

    def state(self) -> Arrays:
        parts = {
            "transform": self.heard.transform.state(),
            "units": self.proposer.units.state(),
            "detector": self.proposer.detector._asdict(),
            "lexicon": self.proposer.lexicon.state(),
        }
        arrays = {f"{part}.{name}": each[name] for part, each in parts.items() for name in each}
        arrays |= {
            "word_bonus": np.asarray(self.proposer.word_bonus),
            "overhang": self.heard.overhang,
        }
        return {**arrays, **self.heard.alphabet.state()}

    def tokens(self, paths: Paths, utterance: int) -> WordSpans:
        return WordSpans.of(
            paths.of(utterance), self.heard.pieces[utterance], self.heard.frame_rate
        )

    def _lexicon(
        self, tokens: Sequence[WordSpans], metric: Metric, generator: np.random.Generator
    ) -> Lexicon:
        names, inherited = self.proposer.lexicon.names, inherited_words(self.heard)
        return gather_lexicon(self.heard, tokens, names, metric, inherited, generator)

    def _respell(
        self,
        tokens: list[WordSpans],
        metric: Metric,
        paths: Paths,
        words: NestedModel,
        generator: np.random.Generator,
    ) -> None:
        lexicon = self._lexicon(tokens, metric, generator)
        spellings = revised_spellings(self.heard, lexicon, self.proposer.units, tokens, generator)
        changed = [
            index
            for index, each in enumerate(tokens)
            if not spellings.keys().isdisjoint(each.spellings)
        ]
        words.remove(paths, np.array(changed, np.int64), generator, weigh=False)
        for index in changed:
            piece, old = self.heard.pieces[index], tokens[index]
            revised = [
                was
                if spellings.get(was) in self.proposer.refused(piece, begin, end)
                else spellings.get(was, was)
                for begin, end, was in zip(*old, strict=True)
            ]
            new = old._replace(spellings=revised)
            if sum(map(len, new.spellings)) <= paths.offsets[index + 1] - paths.offsets[index]:
                listener = UnitAligner(self.proposer.units, piece, self.heard.frame_rate)
                tokens[index] = new
                paths.put(index, listener.steps(new), paths.costs[index])
        words.add(paths, np.array(changed, np.int64), generator, weigh=False)

    def _bonus(self, tokens: Sequence[WordSpans]) -> float:
        free, pieces = self.heard.free.tolist(), self.heard.pieces
        seconds = (
            sum(len(pieces[each].frames) - pieces[each].silent for each in free)
            / self.heard.frame_rate
        )
        count = sum(len(tokens[each].spellings) for each in free)
        excess = np.log((count + 1) / (seconds / self.heard.word_duration() + 1))
        bonus = self.proposer.word_bonus - _CORRECTION * excess
        return float(np.clip(bonus, -_MOST_BONUS, _MOST_BONUS))

    def _units(self, paths: Paths, generator: np.random.Generator) -> DirectionalUnits:
        heard, units = self.heard, self.proposer.units
        # Letters that learned from our own words would drift away from the user's.
        if heard.letters:
            return units
        statistics = UnitStatistics(units.size, units.dimensions)
        for index in heard.sample(held=False) + heard.sample(held=True):
            piece = heard.pieces[index]
            statistics.add(piece.frames, segments_of(paths.of(index), piece, heard.frame_rate))
        statistics.add_silence(heard.silence)
        return DirectionalUnits.fitted(statistics, heard.frame_rate, generator)

    def _detector(self, tokens: Sequence[WordSpans]) -> Detector:
        """The words' boundaries teach it, above all those between words that repeat."""
        teacher, lexicon, guesses = trainer_of(self.heard), self.proposer.lexicon, []
        for index in teacher.free:
            peaks, places = (
                self.proposer.detector.peaks(self.heard.pieces[index]),
                tokens[index].ends[:-1],
            )
            rows = [lexicon.rows[spelling] for spelling in tokens[index].spellings]
            repeats = self.heard.tuning.repetition_weight * (lexicon.counts[rows] > 1)
            scores = np.interp(places, *peaks) if len(peaks.places) else np.zeros(len(places))
            guesses.append(Peaks(places, scores + repeats[:-1] + repeats[1:]))
        return teacher.teach(guesses)


def restore_proposer(heard: TemplateSpeech, state: Arrays, *, ignores_counts: bool) -> Proposer:
    return Proposer(
        heard,
        DirectionalUnits.restored(arrays_under(state, "units.")),
        Detector(**arrays_under(state, "detector.")),
        Lexicon.restored(arrays_under(state, "lexicon.")),
        float(state["word_bonus"]),
        ignores_counts,
    )
