"""Scoring one file against another, whichever kind they are."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.documents import is_document
from wfst_lm.formats.annotations.labels import read_alignments
from wfst_lm.formats.annotations.zerospeech import is_class_file
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.text.transcripts import read_transcript_pair, read_wordings, text_of
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.drafts import score_drafts
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.metrics.systems import compare_alignments, compare_transcripts
from wfst_lm.metrics.transcripts import confusions, score_transcripts
from wfst_lm.notes import note, showing_notes

_CTM_LINE = re.compile(r"\s*\S+\s+\S+(\s+([-+]?[\d.]+(e[-+]?\d+)?|\*)){2}\s+\S+(\s+\S+){0,3}\s*")


class Scores(NamedTuple):
    figures: dict[str, float]
    confusions: Counter[tuple[str, str]]


@showing_notes()
def score_files(
    hypothesis: Path,
    reference: Path,
    *,
    against: Path | None = None,
    given: Path | None = None,
    encoding: str | None = None,
    tier: str | None = None,
) -> Scores:
    """Compare two transcript files, or two alignments (CTM, TextGrid, ELAN or their folders).

    With a second system `against`, the figures gain its own tested figure, and `p_value`.
    A reference in ordinary words adds the figures of a draft. `given` says which words are new.
    """
    timed = _holds_alignments(reference, encoding)
    for path in filter(None, (hypothesis, against)):
        if _holds_alignments(path, encoding) != timed:
            kinds = ("transcripts", "time alignments")
            raise InputError(
                f"holds {kinds[not timed]}, but {reference} holds {kinds[timed]}", path
            )
    if timed:
        return _score_alignment_files(hypothesis, reference, against, encoding, tier)
    found, wanted = _read_pair(hypothesis, reference, encoding)
    figures = score_transcripts(found, wanted)
    if _is_ordinary_text(reference, encoding) or given:
        texts = [_words_in(path, encoding) for path in filter(None, (hypothesis, reference, given))]
        figures |= score_drafts(*texts) if texts[1].keys() <= texts[0].keys() else {}
    if "token_f" not in figures:
        note("token_f and boundary_f need all the symbols to agree; see aligned_token_f")
    if against:
        other, same = _read_pair(against, reference, encoding)
        if same != wanted:
            raise InputError(f"is written in other symbols than {hypothesis}", against)
        figures |= compare_transcripts(found, other, wanted)
    return Scores(figures, confusions(found, wanted))


def _is_ordinary_text(path: Path, encoding: str | None) -> bool:
    return any(isinstance(each, str) for each in read_wordings(path, encoding).values())


def _words_in(path: Path, encoding: str | None) -> dict[str, list[str]]:
    return {x: text_of(y).lower().split() for x, y in read_wordings(path, encoding).items()}


def _read_pair(
    hypothesis: Path, reference: Path, encoding: str | None
) -> tuple[Transcripts, Transcripts]:
    found, wanted = read_transcript_pair(hypothesis, reference, encoding)
    if missing := absent_ids(wanted, found):
        raise InputError(f"lacks utterances of {reference}: {missing}", hypothesis)
    _note_unscored(absent_ids(found, wanted))
    return found, wanted


def _score_alignment_files(
    hypothesis: Path, reference: Path, against: Path | None, encoding: str | None, tier: str | None
) -> Scores:
    # scikit-learn takes a second to import, which scoring transcripts need not wait for.
    from wfst_lm.metrics.alignments import score_alignments

    paths = list(filter(None, (hypothesis, against)))
    *systems, wanted = (read_alignments(path, encoding, tier) for path in (*paths, reference))
    figures = score_alignments(systems[0], wanted)
    _note_unscored(absent_ids(systems[0], wanted))
    for path, found in zip(paths, systems, strict=True):
        if missing := absent_ids(wanted, found):
            note(f"scored as silence, since {path} lacks them: {missing}")
    if against:
        figures |= compare_alignments(systems[0], systems[1], wanted)
    return Scores(figures, Counter())


def _note_unscored(extra: str) -> None:
    if extra:
        note(f"not scored, since the reference lacks them: {extra}")


def _holds_alignments(path: Path, encoding: str | None) -> bool:
    if path.is_dir() or ".ctm" in map(str.lower, path.suffixes) or is_document(path, encoding):
        return True
    if is_class_file(path, encoding):
        return True
    lines = [line for line in read_lines(path, encoding) if line.strip() and line[:2] != ";;"]
    if not lines:
        raise InputError("the file is empty", path)
    # A transcript of numbered symbols can look like a CTM, but for the lone tab after its id.
    return all(_CTM_LINE.fullmatch(line) and line.strip().count("\t") != 1 for line in lines)
