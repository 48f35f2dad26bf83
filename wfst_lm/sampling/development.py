"""Scoring a chain's paths on the development set, when the user gives one."""

import math

from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.transcripts import score_transcripts
from wfst_lm.sampling.source import Source
from wfst_lm.sampling.spelling import spellings_of


def transcript_score(hypothesis: Transcripts, references: Transcripts) -> float:
    """Token F where the symbols are right; otherwise minus the symbol error rate."""
    scores = score_transcripts(hypothesis, references)
    return scores.get("token_f", 0.0) - scores["per"]


def development_score(references: Transcripts, source: Source, paths: Paths) -> float:
    if not references:
        return math.nan
    hypothesis: Transcripts = {name: [] for name in references}
    for utterance, name in enumerate(source.ids):
        if name in references:
            hypothesis[name] += spellings_of(paths.of(utterance), source.symbols)
    return transcript_score(hypothesis, references)
