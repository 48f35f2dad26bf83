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
from wfst_lm.lattice.record import PAUSE, WORD_END, Arcs, Floats, Indices, Lattice
from wfst_lm.models.speech.templates.boundaries import Detector, Peaks
from wfst_lm.models.speech.templates.lexicon import Lexicon, Similarities
from wfst_lm.models.speech.templates.material import Piece, TemplateSpeech, Units
from wfst_lm.models.speech.templates.tokens import UnitAligner, WordSpans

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

    heard: TemplateSpeech
    units: DirectionalUnits
    detector: Detector
    lexicon: Lexicon
    word_bonus: float
    """Nats for each word, which keep the words' mean duration where it should be."""
    ignores_counts: bool = False

    def lattice(self, piece: Piece, current: WordSpans) -> Lattice:
        rate = self.heard.frame_rate
        if len(piece.frames) == 0:
            return _lattice([0], [1], [PAUSE], [0.0], np.zeros(2), self.heard.symbols)
        listener = UnitAligner(self.units, piece, rate)
        stretches = self._stretches(self.detector.peaks(piece), len(piece.frames))
        tokens = WordSpans(stretches.places[stretches.first], stretches.places[stretches.last])
        comparison = self.lexicon.compare(tokens, current, piece.frames)
        tokens = tokens._replace(spellings=listener.spellings(tokens))
        choices = self._choices(piece, listener, tokens, comparison)
        return self._chains(stretches, choices, listener)

    def _stretches(self, peaks: Peaks, length: int) -> Stretches:
        """Those that lose little by skipping likely boundaries, or by ending at unlikely ones."""
        gains = self.heard.tuning.boundary_weight * peaks.scores
        kept = gains > -self.heard.tuning.candidate_beam
        places, gains = np.r_[0, peaks.places[kept], length], np.r_[0, gains[kept], 0]
        last, first = np.tril_indices(len(places), -1)
        passed, doubts = np.cumsum(np.maximum(gains, 0)), np.maximum(-gains, 0)
        losses = passed[last - 1] - passed[first] + doubts[first] + doubts[last]
        seconds = (places[last] - places[first]) / self.heard.frame_rate
        possible = (losses < self.heard.tuning.candidate_beam) & (
            seconds < self.heard.tuning.longest_word
        )
        possible |= last == first + 1
        durations = (self.heard.tuning.duration_shape - 1) * np.log(
            seconds / self.heard.tuning.word_duration
        )
        weights = gains[last] + durations + self.word_bonus
        return Stretches(places, first[possible], last[possible], weights[possible])

    def _choices(
        self, piece: Piece, listener: UnitAligner, tokens: WordSpans, comparison: Similarities
    ) -> Iterator[list[tuple[Units, Indices, float]]]:
        """For each stretch: spellings, their units' ends, and their acoustic log weights."""
        lexicon, counts = self.lexicon, comparison.counts
        rows = tokens.rows(len(piece.frames))
        for index, (rivals, listed) in enumerate(
            zip(self._rivals(comparison, tokens), self._listed(tokens.spellings), strict=True)
        ):
            first, last = rows[0][index], rows[1][index]
            refused = self.refused(piece, tokens.begins[index], tokens.ends[index])
            heard = tokens.spellings[index]
            ends, best = listener.align(first, last, heard)
            # A new word is as likely to sound like this as any: its spelling costs nothing.
            new = self._new_spelling(heard, ends, first, counts)
            refund = -lexicon.log_spelling(new, self.units.size)
            row = lexicon.rows.get(new)
            if row is not None and counts[row] > 0:
                refund = float(self._flattening(counts[row]) - self._log_prior(counts[row]))
            weights = {new: refund - (self.heard.tuning.refusal_cost if new in refused else 0)}
            offers = dict(rivals)
            if listed:
                ceiling = self.heard.tuning.listed_bonus - float(self._log_prior(1))
                offers.setdefault(
                    listed, min(-lexicon.log_spelling(heard, self.units.size), ceiling)
                )
            alignments = {new: ends if new == heard else listener.align(first, last, new)[0]}
            for spelling, weight in offers.items():
                if spelling not in refused and len(spelling) <= last - first:
                    alignments[spelling], score = listener.align(first, last, spelling)
                    weight += self._misfit(score - best, has_template=spelling in rivals)
                    if weight > weights.get(spelling, -math.inf):
                        weights[spelling] = weight
            yield [(spelling, alignments[spelling], weight) for spelling, weight in weights.items()]

    def _misfit(self, loss: float, *, has_template: bool) -> float:
        return min(loss, 0.0) * (self.heard.tuning.spelling_weight if has_template else 1.0)

    def _rivals(self, comparison: Similarities, tokens: WordSpans) -> Iterator[dict[Units, float]]:
        """For each stretch, the likeliest words, and how much better than none each one fits."""
        cosines, counts = comparison.cosines, comparison.counts[: comparison.cosines.shape[1]]
        tuning, priors = self.heard.tuning, self._log_prior(counts)
        lengths = (tokens.ends - tokens.begins) / self.heard.frame_rate / tuning.word_duration
        slopes = (tuning.concentration * lengths**tuning.duration_power).astype(np.float32)
        bonuses = tuning.named_bonus * self.lexicon.is_named[: len(counts)]
        even = np.float32(tuning.even_cosines[self.lexicon.metric.is_learned])
        totals = slopes[:, None] * (cosines - even)
        totals += (bonuses + self._flattening(counts) + priors).astype(np.float32)
        found = []
        for _ in range(min(self.heard.tuning.rivals, len(counts))):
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
        return (self._log_prior(1) - self._log_prior(np.maximum(counts, 1))) * self.ignores_counts

    def _new_spelling(self, heard: Units, ends: Indices, first: int, counts: Indices) -> Units:
        """Discovered units are too coarse for one spelling to prove one word: a new word whose
        spelling is taken says its longest unit twice."""
        durations = np.diff(ends, prepend=first).tolist() if heard in self.lexicon.rows else []
        while not self.heard.alphabet.is_letters and heard in self.lexicon.rows:
            longest = durations.index(max(durations))
            if counts[self.lexicon.rows[heard]] <= 0 or durations[longest] < 2:
                break
            heard = heard[: longest + 1] + heard[longest:]
            half = durations[longest] // 2
            durations[longest : longest + 1] = half, durations[longest] - half
        return heard

    def _listed(self, heard: Sequence[Units]) -> list[Units]:
        """For each stretch, the nearest of the words that are known by spelling, if one is near."""
        known = list(self.heard.alphabet.listed)
        if not known:
            return [()] * len(heard)
        distances = process.cdist(heard, known, scorer=Levenshtein.normalized_distance)
        return [known[row.argmin()] if row.min() < _MOST_EDITS else () for row in distances]

    def refused(self, piece: Piece, begin: float, end: float) -> set[Units]:
        """The words that the user has said this stretch of frames is not."""
        if not piece.rejected:
            return set()
        begin, end = ((piece.first + place) / self.heard.frame_rate for place in (begin, end))
        return {
            self.lexicon.spelling_of(each.label, self.heard.symbols)
            for each in piece.rejected
            if 2 * (min(end, each.end) - max(begin, each.begin))
            > min(end - begin, each.end - each.begin)
        }

    def _chains(
        self,
        stretches: Stretches,
        choices: Iterator[list[tuple[Units, Indices, float]]],
        listener: UnitAligner,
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
        times = listener.seconds(np.array(places))
        source, target, label, costs = zip(*arcs, strict=True)
        return _lattice(source, target, label, costs, times, self.heard.symbols)


def _lattice(
    source: Sequence[int],
    target: Sequence[int],
    label: Sequence[int],
    cost: Sequence[float],
    times: Floats,
    symbols: tuple[str, ...],
) -> Lattice:
    numbers = np.array([source, target, label], np.int32)
    final_cost = np.append(np.full(len(times) - 1, np.inf), 0.0)
    return Lattice(
        Arcs(numbers[0], numbers[1], numbers[2], np.array(cost)), final_cost, symbols, times
    )
