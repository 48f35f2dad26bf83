"""How sure each word is: how like the other tokens of its word a token sounds."""

import numpy as np
from scipy.special import expit

from wfst_lm.models.speech.templates.lexicon import Lexicon
from wfst_lm.models.speech.templates.material import TemplatePiece, TemplateSpeech
from wfst_lm.models.speech.templates.tokens import WordSpans
from wfst_lm.search.combine import Consensus


def with_confidence(
    answer: Consensus, piece: TemplatePiece, speech: TemplateSpeech, lexicon: Lexicon
) -> Consensus:
    """A word that is said once has nothing to show that it is one. The user's words are sure."""
    tokens = WordSpans.of(answer.steps, piece, speech.frame_rate)
    cosines = np.zeros(len(tokens.spellings))
    for index, embedding in enumerate(lexicon.metric.embed(tokens, piece.frames)):
        row = lexicon.rows[tokens.spellings[index]]
        if row < len(lexicon.sums) and lexicon.counts[row] > 1:
            cosines[index] = (lexicon.sums[row] @ embedding - 1) / (lexicon.counts[row] - 1)
    middle, scale = speech.tuning.sure_cosine
    confidence = np.zeros(len(answer.steps))
    confidence[answer.steps["closes"] > 0] = (
        1.0 if piece.held else expit((cosines - middle) / scale)
    )
    return answer._replace(word_confidence=confidence)
