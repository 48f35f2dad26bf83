"""Scoring one file against another, whichever kind they are."""

import re
from pathlib import Path
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.labels import read_alignments
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.text.transcripts import read_transcripts
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.metrics.transcripts import score_transcripts

_CTM_LINE = re.compile(r"\s*\S+\s+\S+(\s+[-+]?[\d.]+(e[-+]?\d+)?){2}\s+\S+(\s+\S+){0,3}\s*")


class Scores(NamedTuple):
    figures: dict[str, float]
    notes: list[str]
    """Ids that did not match, and figures that do not apply."""


def score_files(
    hypothesis: Path, reference: Path, *, encoding: str | None = None, tier: str | None = None
) -> Scores:
    """Compare two transcript files, or two alignments (CTM files, TextGrids or their folders)."""
    timed = _holds_alignments(reference, encoding)
    if _holds_alignments(hypothesis, encoding) != timed:
        kinds = ("transcripts", "time alignments")
        cause = f"holds {kinds[not timed]}, but {reference} holds {kinds[timed]}"
        raise InputError(cause, hypothesis)
    if timed:
        return _score_alignment_files(hypothesis, reference, encoding, tier)
    found, wanted = (read_transcripts(path, encoding) for path in (hypothesis, reference))
    if missing := absent_ids(wanted, found):
        raise InputError(f"lacks utterances of {reference}: {missing}", hypothesis)
    scores = Scores(score_transcripts(found, wanted), _unscored(absent_ids(found, wanted)))
    if "token_f" not in scores.figures:
        scores.notes.append("tokens and boundaries are scored only when all the symbols agree")
    return scores


def _score_alignment_files(
    hypothesis: Path, reference: Path, encoding: str | None, tier: str | None
) -> Scores:
    # scikit-learn takes a second to import, which scoring transcripts need not wait for.
    from wfst_lm.metrics.alignments import score_alignments

    found, wanted = (read_alignments(path, encoding, tier) for path in (hypothesis, reference))
    scores = Scores(score_alignments(found, wanted), _unscored(absent_ids(found, wanted)))
    if missing := absent_ids(wanted, found):
        scores.notes.append(f"scored as silence, since the hypothesis lacks them: {missing}")
    return scores


def _unscored(extra: str) -> list[str]:
    return [f"not scored, since the reference lacks them: {extra}"] if extra else []


def _holds_alignments(path: Path, encoding: str | None) -> bool:
    if path.is_dir() or {".ctm", ".textgrid"} & {suffix.lower() for suffix in path.suffixes}:
        return True
    lines = [line for line in read_lines(path, encoding) if line.strip() and line[:2] != ";;"]
    if not lines:
        raise InputError("the file is empty", path)
    # A transcript of numbered symbols can look like a CTM, but for the lone tab after its id.
    return "ooTextFile" in lines[0] or all(
        _CTM_LINE.fullmatch(line) and line.strip().count("\t") != 1 for line in lines
    )
