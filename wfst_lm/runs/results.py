"""The result files of a run or a decoding."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean, mode
from typing import NamedTuple

import regex

from wfst_lm.annotations.corrections import CAVEAT, UNITS, WORDS
from wfst_lm.annotations.documents import document_path, write_documents
from wfst_lm.annotations.record import Annotations, Statements, Utterance
from wfst_lm.annotations.saved import RECORD, read_saved, write_saved
from wfst_lm.formats.annotations.zerospeech import write_classes
from wfst_lm.formats.ctm import write_ctm
from wfst_lm.formats.files.atomic import file_stems, write_atomically
from wfst_lm.formats.files.table import write_table
from wfst_lm.formats.silence import is_silence
from wfst_lm.formats.symbols import word_label
from wfst_lm.formats.text.transcripts import write_texts, write_transcripts
from wfst_lm.lattice.words import Alignments, Interval, Regions, Segmentation, Spelling, Word
from wfst_lm.runs.migrations import migrate_annotations
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.regions import read_regions, write_regions
from wfst_lm.runs.sentences import TranscriptRow, sentences_of
from wfst_lm.sampling.spelling import transcripts_of

_LETTER = regex.compile(r"(?!\d)\X((?<=[\u035c\u0361])\X)?[\p{Lm}\p{Sk}\p{M}]*\d*")
"""With its marks and its tone's number, and with the letter that a tie bar joins to it."""
_WORD_COLUMNS = "id position word class confidence boundary_confidence begin end name"


class LexiconEntry(NamedTuple):
    """One word of a lexicon."""

    symbols: Spelling
    tokens: int
    confidence: float
    """The mean over its tokens."""


def lexicon_of(segmentation: Segmentation) -> list[LexiconEntry]:
    """Most frequent first."""
    confidences = defaultdict(list)
    for words in segmentation.values():
        for word in words:
            confidences[word.symbols].append(word.confidence)
    entries = (
        LexiconEntry(word, len(values), fmean(values)) for word, values in confidences.items()
    )
    return sorted(entries, key=lambda entry: (-entry.tokens, entry.symbols))


class Lexeme(NamedTuple):
    """All tokens with one name of the user's or, having no name, with the same symbols."""

    name: str | None
    symbols: Spelling
    """The spelling that most of its tokens have."""
    tokens: list[tuple[str, Word]]
    """Each with the id of its utterance."""

    @property
    def confidence(self) -> float:
        return fmean([word.confidence for _, word in self.tokens] or [0.0])


def lexemes_of(segmentation: Segmentation) -> list[Lexeme]:
    """Most frequent first."""
    tokens = defaultdict(list)
    for name, words in segmentation.items():
        for word in words:
            tokens[word.name or word.symbols].append((name, word))
    lexemes = (
        Lexeme(own[0][1].name, mode(word.symbols for _, word in own), own)
        for own in tokens.values()
    )
    return sorted(lexemes, key=lambda lexeme: (-len(lexeme.tokens), lexeme.symbols))


def write_with_last(path: Path, columns: str, rows: Iterable[Sequence[object]]) -> None:
    """The last column is written only if some row has something in it."""
    rows, header = list(rows), columns.split()
    header = header if any(row[-1] for row in rows) else header[:-1]
    write_table(path, header, (row[: len(header)] for row in rows))


def write_segmentation(folder: Path, segmentation: Segmentation) -> None:
    """`segmentation.txt`, `words.tsv` and, where there are times, the two CTM files."""
    write_transcripts(folder / "segmentation.txt", transcripts_of(segmentation))
    rows = (
        (name, position, *_cells(word))
        for name, words in segmentation.items()
        for position, word in enumerate(words, 1)
    )
    write_with_last(folder / "words.tsv", _WORD_COLUMNS, rows)
    words, units = alignments_of(segmentation)
    if any(words.values()):
        write_ctm(folder / "words.ctm", words)
        write_ctm(folder / "units.ctm", units)


def write_text(folder: Path, segmentation: Segmentation) -> None:
    """`text.txt`, in ordinary words. One with no name is its symbols, joined by hyphens."""
    lettered = all(len(x) == 1 for own in segmentation.values() for y in own for x in y.symbols)
    lettered &= not any(word.name for words in segmentation.values() for word in words)
    joint = "" if lettered else "-"
    texts = {x: [y.name or joint.join(y.symbols) for y in own] for x, own in segmentation.items()}
    write_texts(folder / "text.txt", texts)


def write_annotations(
    folder: Path,
    segmentation: Segmentation,
    sound: Sound,
    home: Path,
    annotations: Annotations,
    caveat: str = "",
    encoding: str | None = None,
    regions: Regions | None = None,
) -> None:
    """For speech: `transcript.tsv`, `regions.tsv`, TextGrids, ELAN files and ZeroSpeech classes.

    `home` is where the content of `folder` will be kept. `regions` are the model's, if it has any.
    """
    write_classes(folder / "zerospeech.class", alignments_of(segmentation)[0])
    tokens = [word for words in segmentation.values() for word in words]
    lettered = are_letters((word.symbols for word in tokens), annotations)
    words, units = as_shown(segmentation, annotations)
    spelled = {word.name: True for word in tokens if word.name} | annotations.spelled
    tiers = {name: {WORDS: words[name], UNITS: units[name]} for name in segmentation}
    for name, rows in words.items():
        if caveat and rows:
            tiers[name][CAVEAT] = [Interval(rows[0].begin, rows[-1].end, caveat)]
    if regions is None:
        regions = {name: held.marks for name, held in annotations.recordings.items()}
    write_regions(folder, regions)
    # As they were rounded there, so that the report and the exports find the same sentences.
    sentences = transcript_of(segmentation, sound, annotations, read_regions(folder))
    _write_transcript(folder / "transcript.tsv", sentences, sound.speakers)
    # Numbered units make no sentence that anyone could correct, and marks have their own tier.
    drafts = {
        name: [
            Utterance(*row[:3], row.shown)
            for row in own
            if (lettered and row.text) or not (row.kind == "speech" or row.is_given)
        ]
        for name, own in sentences.items()
    }
    usually = lettered and not caveat
    write_documents(
        folder,
        tiers,
        *sound[:2],
        home,
        annotations,
        lambda x: spelled.get(x, usually),
        drafts,
        encoding,
    )
    write_held(folder, annotations, home)


def transcript_of(
    segmentation: Segmentation, sound: Sound, annotations: Annotations, regions: Regions
) -> dict[str, list[TranscriptRow]]:
    """Each recording's sentences, and the stretches that are not drafted."""
    words = as_shown(segmentation, annotations)[0]
    return {
        name: sentences_of(
            words[name],
            [word.confidence for word in own if word.times],
            annotations.recordings.get(name, Statements()),
            sound.seconds(name),
            regions.get(name, ()),
        )
        for name, own in segmentation.items()
    }


def _write_transcript(
    path: Path, sentences: Mapping[str, Sequence[TranscriptRow]], speakers: Mapping[str, str]
) -> None:
    """The columns `translation` and `kind` are written only where they tell something."""
    rows = [(name, row) for name, own in sentences.items() for row in own]
    extra = ["translation"] * any(row.translation for _, row in rows)
    extra += ["kind"] * any(row.kind != "speech" for _, row in rows)
    cells = (
        (
            *(name, round(row.begin, 3), round(row.end, 3)),
            row.speaker or (speakers.get(name) if row.kind == "speech" else ""),
            *(row.text, rounded(row.confidence), "yes" if row.is_given else "no"),
            *(getattr(row, column) for column in extra),
        )
        for name, row in rows
    )
    write_table(
        path, ["id", "start", "end", "speaker", "text", "confidence", "given", *extra], cells
    )


def rounded(confidence: float) -> float | None:
    """A confidence as a table's cell, which is empty if there is none."""
    return None if math.isnan(confidence) else round(confidence, 3)


def write_caveat(folder: Path, caveat: str) -> None:
    """For the tables and transducers beside it, which have no room for a comment."""
    if caveat:
        write_atomically(folder / "caveat.txt", caveat + "\n")


def as_shown(segmentation: Segmentation, held: Annotations) -> tuple[Alignments, Alignments]:
    """The words, with the labels that people see, and their units."""
    lettered = are_letters((x.symbols for words in segmentation.values() for x in words), held)
    return alignments_of(segmentation, lambda word: word.name or headword(word.symbols, lettered))


def write_held(folder: Path, annotations: Annotations, home: Path) -> None:
    if (
        annotations.everything
        or annotations.unplaced
        or annotations.labels
        or annotations.graphemes
    ):
        write_saved(folder / RECORD, annotations, home)


def read_held(folder: Path, contents: Mapping[str, str]) -> Annotations:
    """The record of the user's work that a result keeps, if any."""
    if not (folder / RECORD).exists():
        return Annotations()
    record = migrate_annotations(read_saved(folder / RECORD).record, contents)
    recordings, stems = dict(record.recordings), file_stems([*contents, *record.recordings])
    for name, held in record.recordings.items():
        # If the user's file has gone, the copy of its tiers in this result takes its place.
        copy = document_path(folder.resolve(), stems[name], for_elan=".eaf" in held.source.lower())
        if held.source and not Path(held.source).exists() and copy.exists():
            recordings[name] = replace(held, source=str(copy))
    return replace(record, recordings=recordings)


def _cells(word: Word) -> tuple[object, ...]:
    span = (round(word.times[0][0], 3), round(word.times[-1][1], 3)) if word.times else (None, None)
    confidences = rounded(word.confidence), rounded(word.boundary_confidence)
    return " ".join(word.symbols), word.word_class, *confidences, *span, word.name


def are_letters(spellings: Iterable[Spelling], held: Annotations) -> bool:
    """Whether the symbols can be run together, as numbered units and names of phones cannot."""
    symbols = {symbol for word in spellings for symbol in word}
    # Numbered units are all one letter with a number.
    are_units = len({x[0] for x in symbols}) == 1 and any(x[-1].isdecimal() for x in symbols)
    return not are_units and all(map(_LETTER.fullmatch, symbols.difference(held.graphemes)))


def headword(symbols: Spelling, lettered: bool) -> str:
    """What people are shown for a word that they have not named."""
    return "".join(symbols) if lettered else word_label(symbols)


def _ctm_label(word: Word) -> str:
    if not word.name:
        return word_label(word.symbols)
    return f"\\{word.name}" if is_silence(word.name) else word.name


def alignments_of(
    segmentation: Segmentation, label: Callable[[Word], str] = _ctm_label
) -> tuple[Alignments, Alignments]:
    """The times of the words, and of their units."""
    words: Alignments = {name: [] for name in segmentation}
    units: Alignments = {name: [] for name in segmentation}
    for name, tokens in segmentation.items():
        for word in tokens:
            if word.times:
                begin, end = word.times[0][0], word.times[-1][1]
                words[name].append(Interval(begin, end, label(word)))
                spans = zip(word.times, word.symbols, strict=True)
                units[name] += [Interval(*span, symbol) for span, symbol in spans]
    return words, units
