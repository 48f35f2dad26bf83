"""The times of a piece's letters, whether they are the user's or a draft's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.ctc.edges import EdgeEvidence, letter_spans
from wfst_lm.acoustic.ctc.network import FIRST_LETTER, WORD_BOUNDARY
from wfst_lm.lattice.paths import STEP, Steps
from wfst_lm.lattice.record import Indices
from wfst_lm.models.speech.held import overlaid
from wfst_lm.models.speech.letters.material import LetterPiece
from wfst_lm.models.speech.letters.paths import tokens_on
from wfst_lm.models.speech.material import Held


class Timer(NamedTuple):
    piece: LetterPiece
    evidence: EdgeEvidence
    rate: float

    def retimed(self, steps: Steps) -> Steps:
        """A draft, which keeps its lattice's times if it has outgrown its frames."""
        if (spans := letter_spans(self.evidence, tokens_on(steps))) is not None:
            steps = steps.copy()
            steps["begin"], steps["end"] = (self.piece.begin + spans.T) / self.rate
        return steps

    def held_steps(self) -> Steps:
        """The user's words, with the times that they gave or else with those of an alignment."""
        piece = self.piece
        tokens = piece.sentence.example.tokens if piece.sentence else np.zeros(0, np.int64)
        aligned = self._aligned(
            tokens, piece.extent.begin / self.rate, piece.extent.end / self.rate
        )
        if not piece.held:
            return aligned
        words = np.split(aligned, np.flatnonzero(aligned["closes"]) + 1)[:-1]
        others = [
            Held(x["begin"][0], x["end"][-1], "", tuple((x["symbol"] + 1).tolist())) for x in words
        ]
        is_all_timed = [word.units for word in others] == [word.units for word in piece.held]
        return self._within(piece.held if is_all_timed else overlaid(piece.held, others))

    def _within(self, words: Sequence[Held]) -> Steps:
        parts = []
        for begin, end, _, units in words:
            tokens = np.append(np.array(units) - 1 + FIRST_LETTER, WORD_BOUNDARY)
            parts.append(steps := self._aligned(tokens, begin, end))
            edges = np.r_[begin, steps["begin"][1:].clip(begin, end), end]
            steps["begin"], steps["end"] = edges[:-1], edges[1:]
        return np.concatenate(parts)

    def _aligned(self, tokens: Indices, begin: float, end: float) -> Steps:
        """Letters that cannot fit their frames share the time evenly."""
        is_letter = tokens != WORD_BOUNDARY
        steps = np.zeros(is_letter.sum(), STEP)
        steps["symbol"] = tokens[is_letter] - FIRST_LETTER
        steps["closes"] = ~np.roll(is_letter, -1)[is_letter]
        first, last = (max(round(time * self.rate) - self.piece.begin, 0) for time in (begin, end))
        if (spans := letter_spans(self.evidence.cut(first, last), tokens)) is None:
            edges = np.linspace(begin, end, len(steps) + 1)
            steps["begin"], steps["end"] = edges[:-1], edges[1:]
        else:
            steps["begin"], steps["end"] = (self.piece.begin + first + spans.T) / self.rate
        return steps
