"""Scoring a chain on a development set, by which its samples can be chosen."""

import math

from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.transcripts import score_transcripts
from wfst_lm.sampling.protocols import Source
from wfst_lm.sampling.spelling import spellings_of


def transcript_score(hypothesis: Transcripts, references: Transcripts) -> float:
    """The token F if all the symbols are right, and otherwise minus the symbol error rate."""
    scores = score_transcripts(hypothesis, references)
    return scores.get("token_f", 0.0) - scores["per"]


def development_score(references: Transcripts, source: Source, paths: Paths) -> float:
    """The `transcript_score` of the current paths, or NaN without references."""
    if not references:
        return math.nan
    hypothesis: Transcripts = {name: [] for name in references}
    for utterance, name in enumerate(source.ids):
        if name in references:
            hypothesis[name] += spellings_of(paths.of(utterance), source.symbols)
    return transcript_score(hypothesis, references)
