"""Metric learning for stretches of speech, from those known to be the same word.

The tokens of one word differ most along a few axes, such as those of the voice and of the
neighbouring words. With C their covariance within words, scaled to a mean variance of 1, an
embedding e becomes (C + floor · I)^−½ e, so that those axes count for less.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.acoustic.frontends.base import Frames
from wfst_lm.acoustic.hsmm.directions import normalised
from wfst_lm.models.speech.templates.material import TemplateSpeech
from wfst_lm.models.speech.templates.tokens import WordSpans


class Metric(NamedTuple):
    whitening: Frames
    """Empty until it has been learned."""

    @property
    def is_learned(self) -> bool:
        return self.whitening.size > 0

    def embed(self, tokens: WordSpans, frames: Frames) -> Frames:
        embeddings = tokens.embeddings(frames)
        return normalised(embeddings @ self.whitening) if self.is_learned else embeddings


PLAIN_METRIC = Metric(np.zeros((0, 0), np.float32))


def fit_metric(speech: TemplateSpeech, tokens: Sequence[WordSpans]) -> Metric:
    counts = Counter(spelling for each in tokens for spelling in each.spellings)
    repeated = [pair for pair in counts.most_common(speech.tuning.most_templates) if pair[1] > 1]
    rows = {spelling: row for row, (spelling, _) in enumerate(repeated)}
    sizes, width = np.array([count for _, count in repeated]), 2 * speech.silence.shape[1]
    if speech.tuning.variance_floor is None or (sizes - 1).sum() < speech.tuning.fewest_repeats:
        return PLAIN_METRIC
    sums, squares = np.zeros((len(rows), width)), np.zeros((width, width))
    for piece, each in zip(speech.pieces, tokens, strict=True):
        places = np.array([rows.get(spelling, -1) for spelling in each.spellings], np.int64)
        embeddings = each.embeddings(piece.frames)[places >= 0]
        np.add.at(sums, places[places >= 0], embeddings)
        squares += embeddings.T @ embeddings
    variances, axes = np.linalg.eigh(squares - (sums.T / sizes) @ sums)
    variances = np.maximum(variances, 1e-9)
    whitening = axes / np.sqrt(variances / variances.mean() + speech.tuning.variance_floor)
    # Rounded as it is saved, so that a resumed chain goes on as it would have.
    return Metric(whitening.astype(np.float16).astype(np.float32))
