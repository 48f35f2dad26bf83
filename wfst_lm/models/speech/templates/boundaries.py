"""A linear detector of word boundaries, taught by the user's words or by its own best guesses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from wfst_lm.acoustic.frontends.base import Frames
from wfst_lm.acoustic.frontends.encoder import BOUNDARY_LAYER
from wfst_lm.acoustic.hsmm.directions import normalised
from wfst_lm.acoustic.regression import Moments
from wfst_lm.lattice.record import Floats
from wfst_lm.models.speech.templates.material import MARGIN, TemplatePiece, TemplateSpeech

_TAPS = 2 * MARGIN
_CHANGE_COLUMNS = 32
_LAGS = 17
_STILL_SHARE, _STILL_PENALTY, _EDGE_PENALTY, _EDGE_FRAMES = 20, 100.0, 0.3, 3


class Peaks(NamedTuple):
    """Where a piece's words may end, in frames and parts of frames, and how surely."""

    places: Floats
    scores: Floats


class Detector(NamedTuple):
    """It scores the gap before each frame from two frames on either side of it."""

    weights: Frames
    """(taps, dimensions of the boundary layer), scaled so that scores have a variance of 1."""
    change_weight: Floats
    threshold: Floats
    """Peaks above it are as many as the words should be."""

    def peaks(self, piece: TemplatePiece) -> Peaks:
        """Their scores are counted from the threshold."""
        taps = piece.padded[:, -self.weights.shape[1] :].astype(np.float32) @ self.weights.T
        count = len(piece.frames) + 1
        scores = sum(taps[tap : tap + count, tap] for tap in range(_TAPS))
        curve = scores + self.change_weight * _change(piece) - self.threshold
        before, here, after = curve[1:-3], curve[2:-2], curve[3:-1]
        tops = np.flatnonzero((here > before) & (here >= after))
        before, here, after = before[tops], here[tops], after[tops]
        # The top of a parabola through three scores is finer than the frames.
        shifts = np.clip((before - after) / (before - 2 * here + after) / 2, -0.49, 0.49)
        return Peaks(shifts.astype(np.float64) + tops + 2.0, here.astype(np.float64))


class DetectorTrainer:
    """Ridge regression from the frames around a gap to whether a word ends there."""

    def __init__(self, speech: TemplateSpeech) -> None:
        self._speech, self._columns = speech, speech.boundary_columns
        self.free = speech.sample(held=False)
        self._pieces = [speech.pieces[index] for index in self.free]
        held = [speech.pieces[index] for index in speech.sample(held=True)]
        held = [piece for piece in held if piece.is_clear]
        self._seconds = (
            sum(len(piece.frames) - piece.silent for piece in self._pieces) / speech.frame_rate
        )
        held_seconds = sum(len(piece.frames) for piece in held) / speech.frame_rate
        self._own_share = self._speech.tuning.own_worth / (
            self._speech.tuning.own_worth + held_seconds
        )
        self._own_mean, own_covariance = self._moments(self._pieces)
        held_mean, held_covariance = self._moments(held)
        edges = [
            np.array([word.begin for word in piece.held[1:]]) * speech.frame_rate - piece.begin
            if len(piece.held) > 1
            else np.array([0.0, len(piece.frames)])
            for piece in held
        ]
        self._held_contrast = self._contrast(held, edges, held_mean)
        self._covariance = self._mixed(own_covariance, held_covariance)
        penalty = self._speech.tuning.detector_penalty * np.eye(len(held_mean))
        self._inverse = np.linalg.inv(self._covariance + penalty)
        self._guess = self._standardised(self._first_weights())
        if self._speech.tuning.most_lag and self._pieces:
            self._correct_lag()

    def first_detector(self) -> Detector:
        detector = self._scaled(self._guess)
        for _ in range(self._speech.tuning.first_rounds):
            detector = self.fit([detector.peaks(piece) for piece in self._pieces])
        return detector

    def fit(self, guesses: Sequence[Peaks]) -> Detector:
        """From the user's words, and the surest of these boundaries of the `free` pieces."""
        own_contrast = self._contrast(self._pieces, self._surest(guesses), self._own_mean)
        contrast = self._mixed(own_contrast, self._held_contrast)
        anchor = self._speech.tuning.anchor * self._own_share * self._guess
        return self._scaled(self._standardised(self._inverse @ contrast) + anchor)

    def _surest(self, guesses: Sequence[Peaks]) -> list[Floats]:
        least = self._threshold(guesses, self._speech.tuning.teaching_duration)
        return [each.places[each.scores >= least] for each in guesses]

    def _correct_lag(self) -> None:
        """Most words begin with a consonant, so loudness falls at a boundary. If it falls far
        more just before ours, the network marks sounds late, and the guess moves back."""
        detector, tuning = self.first_detector(), self._speech.tuning
        surest = self._surest([detector.peaks(piece) for piece in self._pieces])
        lags = np.linspace(0, tuning.most_lag * self._speech.frame_rate, _LAGS)
        pairs = zip(self._pieces, surest, strict=True)
        changes = [_loudness_changes(piece, places - lags[:, None]) for piece, places in pairs]
        rises, dips = np.sum(changes, axis=0)
        if rises[0] > min(rises.min() / 2, 0):
            earlier = [each - lags[(tuning.dip_weight * dips - rises).argmax()] for each in surest]
            contrast = self._contrast(self._pieces, earlier, self._own_mean)
            self._guess = self._standardised(self._inverse @ contrast)

    def _standardised(self, weights: Floats) -> Floats:
        return weights / np.sqrt(weights @ self._covariance @ weights + 1e-12)

    def _scaled(self, weights: Floats) -> Detector:
        taps = self._standardised(weights).reshape(_TAPS, -1).astype(np.float32)
        change_weight = np.asarray(self._speech.tuning.change_weight)
        detector = Detector(taps, change_weight, np.asarray(0.0))
        peaks = [detector.peaks(piece) for piece in self._pieces]
        threshold = self._threshold(peaks, self._speech.word_duration())
        return detector._replace(threshold=np.asarray(threshold))

    def _threshold(self, peaks: Sequence[Peaks], duration: float) -> float:
        """The score that cuts the pieces into words of this mean duration."""
        scores = np.sort(np.concatenate([np.zeros(0), *(each.scores for each in peaks)]))
        wanted = round(self._seconds / duration) - len(peaks)
        return float(scores[-np.clip(wanted, 1, len(scores))]) if len(scores) else 1.0

    def _mixed(self, own: Floats, held: Floats) -> Floats:
        return self._own_share * own + (1 - self._own_share) * held

    def _windows(self, piece: TemplatePiece) -> Frames:
        """A row for each gap of the piece, its two ends included."""
        frames = piece.padded[:, self._columns].astype(np.float32)
        return np.hstack([frames[tap : len(frames) - _TAPS + tap + 1] for tap in range(_TAPS)])

    def _moments(self, pieces: Sequence[TemplatePiece]) -> tuple[Floats, Floats]:
        moments = Moments(_TAPS * (self._columns.stop - self._columns.start))
        for start in range(0, len(pieces), 32):
            rows = np.concatenate(
                [self._windows(each)[1:-1] for each in pieces[start : start + 32]]
            )
            moments.add(rows, np.zeros(len(rows)))
        return moments.mean_and_covariance()

    def _contrast(
        self, pieces: Sequence[TemplatePiece], places: Sequence[Floats], mean: Floats
    ) -> Floats:
        """How the frames around these boundaries differ from the usual ones."""
        total, count = np.zeros((_TAPS, len(mean) // _TAPS)), 0
        for piece, each in zip(pieces, places, strict=True):
            each = np.clip(each, 0, len(piece.frames) - 1e-6)
            rows = each.astype(np.int64)[:, None] + np.arange(_TAPS)
            frames = piece.padded[:, self._columns]
            total += np.tensordot(1 - each % 1, frames[rows], 1)
            total += np.tensordot(each % 1, frames[rows + 1], 1)
            count += len(each)
        return (total.ravel() - count * mean) / max(count, 1)

    def _first_weights(self) -> Floats:
        """Two guesses that need no words.

        Frames that hold still lie inside words (GradSeg, Fuchs and Hoshen). And the frames after
        a pause begin a word, while those before one end a word.
        """
        deviations = np.sqrt(self._speech.transform.reductions[BOUNDARY_LAYER].variances)
        layers = [each.padded[:, self._columns] * deviations for each in self._pieces]
        if not layers:
            return self._inverse @ self._held_contrast
        motions = [((each[3:-1] - each[1:-3]) ** 2).sum(axis=1) for each in layers]
        least = np.percentile(np.concatenate(motions), _STILL_SHARE)
        moving, beginning = Moments(len(deviations)), Moments(len(deviations))
        for layer, motion in zip(layers, motions, strict=True):
            ends = np.zeros(len(motion))
            ends[:_EDGE_FRAMES] += 1
            ends[-_EDGE_FRAMES:] -= 1
            moving.add(layer[MARGIN:-MARGIN], motion > least)
            beginning.add(layer[MARGIN:-MARGIN] / deviations, ends)
        guesses = (
            np.kron([0, 1, 1, 0], moving.solve(_STILL_PENALTY)[:-1] * deviations),
            np.kron([-1, -1, 1, 1], beginning.solve(_EDGE_PENALTY)[:-1]),
        )
        moves, begins = (self._standardised(each.astype(np.float64)) for each in guesses)
        return moves + begins / 2


def _change(piece: TemplatePiece) -> Floats:
    """How far the units' layer turns at each gap, in the piece's standard deviations."""
    frames = piece.padded[MARGIN - 1 : 1 - MARGIN, :_CHANGE_COLUMNS].astype(np.float32)
    frames = normalised(frames)
    cosines = np.einsum("ij,ij->i", frames[1:], frames[:-1])
    return (cosines.mean() - cosines) / max(cosines.std(), 1e-3)


def _loudness_changes(piece: TemplatePiece, places: Floats) -> Floats:
    """The slope and the curvature of the loudness, each summed over every row of places."""
    middles = np.arange(len(piece.levels)) - MARGIN + 0.5
    slope = scipy.ndimage.gaussian_filter1d(piece.levels, sigma=1, order=1, mode="nearest")
    # Multiplying by σ² puts the curvature in decibels, like the slope.
    curvature = scipy.ndimage.gaussian_filter1d(piece.levels, sigma=2, order=2, mode="nearest") * 4
    return np.array([np.interp(places, middles, each).sum(axis=1) for each in (slope, curvature)])


def trainer_of(speech: TemplateSpeech) -> DetectorTrainer:
    """Its moments are costly, and the same for every chain and sweep."""
    if "trainer" not in speech.memory:
        speech.memory["trainer"] = DetectorTrainer(speech)
    return speech.memory["trainer"]
