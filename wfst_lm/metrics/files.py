"""Scoring one file against another, whichever kind they are."""

import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from wfst_lm.annotations.documents import is_document
from wfst_lm.annotations.labels import read_alignments
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.zerospeech import is_class_file
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.text.orthography import Orthography
from wfst_lm.formats.text.transcripts import (
    TranscriptFile,
    read_transcript_file,
    read_transcript_pair,
    text_of,
)
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.drafts import score_drafts
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.metrics.systems import compare_alignments, compare_transcripts
from wfst_lm.metrics.transcripts import confusions, score_transcripts
from wfst_lm.notes import note, showing_notes
from wfst_lm.options.reading import TextOptions

_CTM_LINE = re.compile(r"\s*\S+\s+\S+(\s+([-+]?[\d.]+(e[-+]?\d+)?|\*)){2}\s+\S+(\s+\S+){0,3}\s*")
_TELLING_SYMBOLS = 100
"""Among fewer, a letter may be missing from the other file by chance."""


class Scores(NamedTuple):
    figures: dict[str, float]
    confusions: Counter[tuple[str, str]]


@showing_notes()
def score_files(
    hypothesis: Path,
    reference: Path,
    options: TextOptions,
    *,
    against: Path | None = None,
    given: Path | None = None,
    tier: str | None = None,
) -> Scores:
    """Compare two transcript files, or two alignments (CTM, TextGrid, ELAN or their folders).

    With a second system `against`, the figures gain its own tested figure, and `p_value`.
    A reference in ordinary words adds the figures of a draft. `given` says which words are new.
    """
    encoding = options.encoding
    timed = _holds_alignments(reference, encoding)
    for path in filter(None, (hypothesis, against)):
        if _holds_alignments(path, encoding) != timed:
            kinds = ("transcripts", "time alignments")
            raise InputError(
                f"holds {kinds[not timed]}, but {reference} holds {kinds[timed]}", path
            )
    if timed:
        return _score_alignment_files(hypothesis, reference, against, encoding, tier)
    files = read_transcript_pair(hypothesis, reference, options)
    found, wanted = _complete(*files)
    figures = score_transcripts(found, wanted)
    if given or not files[1].alphabet:
        taught = [read_transcript_file(given, options)] if given else []
        figures |= score_drafts(*_ordinary_words(*files, *taught))
    if "token_f" not in figures:
        note("token_f and boundary_f need all the symbols to agree; see aligned_token_f")
    if against:
        other, same = _complete(*read_transcript_pair(against, reference, options))
        if same != wanted:
            raise InputError(f"is written in other symbols than {hypothesis}", against)
        figures |= compare_transcripts(found, other, wanted)
    return Scores(figures, confusions(found, wanted))


def comparable(found: TranscriptFile, wanted: TranscriptFile) -> tuple[Transcripts, Transcripts]:
    """Two files in the same symbols: the words of one are spelt in the symbols of the other."""
    for spelt_out, written in ((found, wanted), (wanted, found)):
        if spelt_out.alphabet and not written.is_spelt_out(spelt_out.alphabet):
            _require_spelling(spelt_out, written)
    return found.transcripts(wanted.alphabet), wanted.transcripts(found.alphabet)


def _require_spelling(spelt_out: TranscriptFile, written: TranscriptFile) -> None:
    """Refuse symbols that are not the letters of the written words, as phones are not."""

    def plain(text: str) -> str:
        decomposed = unicodedata.normalize("NFD", text.casefold())
        return "".join(each for each in decomposed if not unicodedata.combining(each))

    counts = Counter(x for own in spelt_out.fields.values() for x in own if x in spelt_out.alphabet)
    text = plain(" ".join(word for own in written.fields.values() for word in own))
    total, strangers = counts.total(), dict[str, int]()
    for symbol, count in counts.most_common():
        is_rare = 5 * text.count(plain(symbol)) / max(len(text), 1) < count / total
        if is_rare and (len(plain(symbol)) > 1 or total >= _TELLING_SYMBOLS):
            strangers[symbol] = count
    if len(strangers) > 1 and 4 * sum(strangers.values()) > total:
        raise InputError(
            f"holds symbols such as {listed(list(strangers)[:5])}, but {written.path} holds words "
            "that are not spelled in those; give both files in the same phones, or both in letters"
            ". With --arpa and --pronunciations, a result has its ordinary words in text.txt",
            spelt_out.path,
        )


def _complete(found: TranscriptFile, wanted: TranscriptFile) -> tuple[Transcripts, Transcripts]:
    if missing := absent_ids(wanted.fields, found.fields):
        raise InputError(f"lacks utterances of {wanted.path}: {missing}", found.path)
    _note_unscored(absent_ids(found.fields, wanted.fields))
    return comparable(found, wanted)


def _ordinary_words(*files: TranscriptFile) -> list[dict[str, list[str]]]:
    """Each file's words as learning reads them, so that capitals and punctuation are no errors."""
    texts = [{name: text_of(each) for name, each in x.wordings().items()} for x in files]
    orthography = Orthography.of((text for each in texts[1:] for text in each.values()), {})
    return [
        {name: ["".join(word) for _, word in orthography.words(text)] for name, text in x.items()}
        for x in texts
    ]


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
