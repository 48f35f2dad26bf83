"""A piece's lattice: the stretches that may be words, and the words that each may be.

A candidate is a chain of its spelling's units, aligned by the unit model. A word end lies between
candidates, so that the language model's words are the candidates.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from wfst_lm.acoustic.hsmm.directions import DirectionalUnits
from wfst_lm.formats.files.arrays import Arrays, arrays_under
from wfst_lm.lattice.record import WORD_END, Arcs, Floats, Indices, Lattice
from wfst_lm.models.speech.material import Units, silent_lattice
from wfst_lm.models.speech.templates.boundaries import Detector, Peaks
from wfst_lm.models.speech.templates.lexicon import Lexicon, Similarities
from wfst_lm.models.speech.templates.material import TemplatePiece, TemplateSpeech
from wfst_lm.models.speech.templates.tokens import UnitAligner, WordSpans
from wfst_lm.options.learning import Settings

_DISCOUNT = 0.6
"""About what the language model takes from each word's count."""
_HOPELESS = 5.0
"""Nats by which a template may lose to a new word, and still be offered."""
_MOST_EDITS = 0.45
"""For each letter, between what is heard and a listed word."""


class Stretches(NamedTuple):
    """Pairs of a piece's possible boundaries, sorted by the second."""

    places: Floats
    first: Indices
    last: Indices
    weights: Floats


@dataclass(frozen=True)
class Proposer:
    """Makes lattices for as long as the acoustic model stays as it is."""

    speech: TemplateSpeech
    units: DirectionalUnits
    detector: Detector
    lexicon: Lexicon
    word_bonus: float
    """Nats for each word, which keep the words' mean duration where it should be."""
    settings: Settings

    def lattice(self, piece: TemplatePiece, current: WordSpans) -> Lattice:
        rate = self.speech.frame_rate
        if len(piece.frames) == 0:
            return silent_lattice(0, 0, self.speech.symbols)
        aligner = UnitAligner(self.units, piece, rate)
        stretches = self._stretches(self.detector.peaks(piece), len(piece.frames))
        tokens = WordSpans(stretches.places[stretches.first], stretches.places[stretches.last])
        comparison = self.lexicon.compare(tokens, current, piece.frames)
        # A word model of lengths or of classes has a limit, and nothing can cut a candidate.
        limit = self.settings.max_word_length
        tokens = tokens._replace(spellings=[each[:limit] for each in aligner.spellings(tokens)])
        choices = self._choices(piece, aligner, tokens, comparison)
        return self._chains(stretches, choices, aligner)

    def _stretches(self, peaks: Peaks, length: int) -> Stretches:
        """Those that lose little by skipping likely boundaries, or by ending at unlikely ones."""
        gains = self.speech.tuning.boundary_weight * peaks.scores
        kept = gains > -self.speech.tuning.candidate_beam
        places, gains = np.r_[0, peaks.places[kept], length], np.r_[0, gains[kept], 0]
        last, first = np.tril_indices(len(places), -1)
        passed, doubts = np.cumsum(np.maximum(gains, 0)), np.maximum(-gains, 0)
        losses = passed[last - 1] - passed[first] + doubts[first] + doubts[last]
        seconds = (places[last] - places[first]) / self.speech.frame_rate
        possible = (losses < self.speech.tuning.candidate_beam) & (
            seconds < self.speech.tuning.longest_word
        )
        possible |= last == first + 1
        durations = (self.speech.tuning.duration_shape - 1) * np.log(
            seconds / self.speech.tuning.word_duration
        )
        weights = gains[last] + durations + self.word_bonus
        return Stretches(places, first[possible], last[possible], weights[possible])

    def _choices(
        self,
        piece: TemplatePiece,
        aligner: UnitAligner,
        tokens: WordSpans,
        comparison: Similarities,
    ) -> Iterator[list[tuple[Units, Indices, float]]]:
        """For each stretch: spellings, their units' ends, and their acoustic log weights."""
        lexicon, counts = self.lexicon, comparison.counts
        rows = tokens.rows(len(piece.frames))
        for index, (rivals, listed) in enumerate(
            zip(self._rivals(comparison, tokens), self._listed(tokens.spellings), strict=True)
        ):
            first, last = rows[0][index], rows[1][index]
            refused = self.refused(piece, tokens.begins[index], tokens.ends[index])
            sound = tokens.spellings[index]
            ends, best = aligner.align(first, last, sound)
            # A new word is as likely to sound like this as any: its spelling costs nothing.
            new = self._new_spelling(sound, ends, first, counts)
            refund = -lexicon.log_spelling(new, self.units.size)
            row = lexicon.rows.get(new)
            if row is not None and counts[row] > 0:
                refund = float(self._flattening(counts[row]) - self._log_prior(counts[row]))
            weights = {new: refund - (self.speech.tuning.refusal_cost if new in refused else 0)}
            offers = dict(rivals)
            if listed:
                ceiling = self.speech.tuning.listed_bonus - float(self._log_prior(1))
                offers.setdefault(
                    listed, min(-lexicon.log_spelling(sound, self.units.size), ceiling)
                )
            alignments = {new: ends if new == sound else aligner.align(first, last, new)[0]}
            for spelling, weight in offers.items():
                if spelling not in refused and len(spelling) <= last - first:
                    alignments[spelling], score = aligner.align(first, last, spelling)
                    weight += self._misfit(score - best, has_template=spelling in rivals)
                    if weight > weights.get(spelling, -math.inf):
                        weights[spelling] = weight
            yield [(spelling, alignments[spelling], weight) for spelling, weight in weights.items()]

    def _misfit(self, loss: float, *, has_template: bool) -> float:
        return min(loss, 0.0) * (self.speech.tuning.spelling_weight if has_template else 1.0)

    def _rivals(self, comparison: Similarities, tokens: WordSpans) -> Iterator[dict[Units, float]]:
        """For each stretch, the likeliest words, and how much better than none each one fits."""
        cosines, counts = comparison.cosines, comparison.counts[: comparison.cosines.shape[1]]
        tuning, priors = self.speech.tuning, self._log_prior(counts)
        lengths = (tokens.ends - tokens.begins) / self.speech.frame_rate / tuning.word_duration
        slopes = (tuning.concentration * lengths**tuning.duration_power).astype(np.float32)
        bonuses = tuning.named_bonus * self.lexicon.is_named[: len(counts)]
        even = np.float32(tuning.even_cosines[self.lexicon.metric.is_learned])
        totals = slopes[:, None] * (cosines - even)
        totals += (bonuses + self._flattening(counts) + priors).astype(np.float32)
        found = []
        for _ in range(min(self.speech.tuning.rivals, len(counts))):
            places = np.arange(len(totals)), totals.argmax(axis=1)
            found.append(zip(places[1].tolist(), totals[places].tolist(), strict=True))
            totals[places] = -np.inf
        for best in zip(*found, strict=True) if found else [()] * len(totals):
            yield {
                self.lexicon.spellings[row]: total - priors[row]
                for row, total in best
                if total > -_HOPELESS
            }

    def _log_prior(self, counts: Indices | int) -> Floats:
        """About what the language model will give words with these counts."""
        return np.log(np.maximum(counts - _DISCOUNT, 1e-9) / self.lexicon.total)

    def _flattening(self, counts: Indices) -> Floats:
        """What takes the language model's say away, if that is wanted."""
        return (
            self._log_prior(1) - self._log_prior(np.maximum(counts, 1))
        ) * self.settings.flat_language_model

    def _new_spelling(self, sound: Units, ends: Indices, first: int, counts: Indices) -> Units:
        """Discovered units are too coarse for one spelling to prove one word: a new word whose
        spelling is taken says its longest unit twice."""
        durations = np.diff(ends, prepend=first).tolist() if sound in self.lexicon.rows else []
        while not self.speech.alphabet.is_letters and sound in self.lexicon.rows:
            longest = durations.index(max(durations))
            is_full = durations[longest] < 2 or len(sound) == self.settings.max_word_length
            if counts[self.lexicon.rows[sound]] <= 0 or is_full:
                break
            sound = sound[: longest + 1] + sound[longest:]
            half = durations[longest] // 2
            durations[longest : longest + 1] = half, durations[longest] - half
        return sound

    def _listed(self, sound: Sequence[Units]) -> list[Units]:
        """For each stretch, the nearest of the words that are known by spelling, if one is near."""
        known = list(self.speech.alphabet.listed)
        if not known:
            return [()] * len(sound)
        distances = process.cdist(sound, known, scorer=Levenshtein.normalized_distance)
        return [known[row.argmin()] if row.min() < _MOST_EDITS else () for row in distances]

    def refused(self, piece: TemplatePiece, begin: float, end: float) -> set[Units]:
        """The words that the user has said this stretch of frames is not."""
        if not piece.rejected:
            return set()
        begin, end = ((piece.begin + place) / self.speech.frame_rate for place in (begin, end))
        return {
            spelling
            for each in piece.rejected
            if 2 * (min(end, each.end) - max(begin, each.begin))
            > min(end - begin, each.end - each.begin)
            for spelling in self.lexicon.spellings_of(each.label, self.speech.symbols)
        }

    def _chains(
        self,
        stretches: Stretches,
        choices: Iterator[list[tuple[Units, Indices, float]]],
        aligner: UnitAligner,
    ) -> Lattice:
        arcs: list[tuple[int, int, int, float]] = []
        arriving: list[tuple[int, int, float]] = []
        places, openings = [0.0], [0]
        is_last = np.diff(stretches.last, append=-1) != 0
        for first, last, weight, closes, words in zip(
            *stretches[1:], is_last, choices, strict=True
        ):
            for spelling, ends, fit in words:
                node, cost = openings[first], -weight - fit
                for unit, end in zip(spelling[:-1], ends.tolist(), strict=False):
                    arcs.append((node, len(places), unit - 1, cost))
                    node, cost = len(places), 0.0
                    places.append(end)
                arriving.append((node, spelling[-1] - 1, cost))
            if closes:
                arcs += [(node, len(places), label, cost) for node, label, cost in arriving]
                arcs.append((len(places), len(places) + 1, WORD_END, 0.0))
                openings.append(len(places) + 1)
                places += [stretches.places[last]] * 2
                arriving = []
        times = aligner.seconds(np.array(places))
        *numbers, costs = zip(*arcs, strict=True)
        source, target, label = np.array(numbers, np.int32)
        final_cost = np.append(np.full(len(times) - 1, np.inf), 0.0)
        chains = Arcs(source, target, label, np.array(costs))
        return Lattice(chains, final_cost, self.speech.symbols, times)


def restore_proposer(speech: TemplateSpeech, settings: Settings, state: Arrays) -> Proposer:
    return Proposer(
        speech,
        DirectionalUnits.restored(arrays_under(state, "units.")),
        Detector(**arrays_under(state, "detector.")),
        Lexicon.restored(arrays_under(state, "lexicon.")),
        float(state["word_bonus"]),
        settings,
    )
