"""Reading what `--annotations` names, and giving each part to its recording."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.choosing import tier_error
from wfst_lm.formats.annotations.ctm import read_channels
from wfst_lm.formats.annotations.documents import DOCUMENT_NAME, is_document, read_document
from wfst_lm.formats.annotations.interpreting import apart, interpret, non_words, words_of
from wfst_lm.formats.annotations.merging import overlaid
from wfst_lm.formats.annotations.record import Annotation, Annotations
from wfst_lm.formats.annotations.saved import is_saved, read_saved
from wfst_lm.formats.annotations.tiers import LATEST_SECONDS, Document, RowT
from wfst_lm.formats.context import listed
from wfst_lm.formats.discovery import walk
from wfst_lm.formats.files.access import StrPath, blame, checksum, utterance_id
from wfst_lm.formats.files.atomic import safe_file_name
from wfst_lm.formats.sound.audio import audio_duration
from wfst_lm.formats.symbols import unescape_whitespace
from wfst_lm.lattice.corpus import SpeechCorpus

_CTM_OF_WORDS = re.compile(r"(?!.*(phone|unit)).*\.ctm(\.gz)?", re.IGNORECASE)
_ANY = "*"
_NO_EVIDENT_TIER = "no tier is plainly of words or utterances (see --word-tier, --utterance-tier)"


class _Part(NamedTuple):
    """What one file says of one recording."""

    file: Path
    names: tuple[str, ...]
    """What the recording may be called, the likeliest first."""
    annotation: Annotation


def read_annotations(
    path: StrPath,
    corpus: SpeechCorpus,
    *,
    word_tier: str | None = None,
    utterance_tier: str | None = None,
    encoding: str | None = None,
) -> Annotations:
    """Read an ELAN file, a TextGrid, a CTM, the report's saved work, or a folder of them.

    Where two files speak of the same stretch of sound, the one saved later is right.
    """
    reader = _Reader(word_tier, utterance_tier, encoding)
    files = _files(Path(path))
    parts = [part for file in files for part in reader.parts_of(file)]
    reader.require_named_tiers()
    recordings: dict[str, Annotation] = {}
    for index, part in _matched(parts, corpus, reader, path):
        name, annotation = corpus.ids[index], _within(part, seconds_of(corpus, index), reader)
        recordings[name] = overlaid(recordings.get(name, Annotation()), annotation)
    read = Annotations(
        {name: recordings[name] for name in corpus.ids if name in recordings},
        reader.glosses,
        checksums={str(file): checksum(file) for file in files},
    )
    return replace(read, notes=(*reader.notes(), f"{path}: {_summary(read)}"))


class _Reader:
    def __init__(self, word_tier: str | None, utterance_tier: str | None, encoding: str | None):
        self._word_tier, self._utterance_tier, self._encoding = word_tier, utterance_tier, encoding
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)
        self._lacking: dict[str, InputError] = {}
        self._found: set[str] = set()
        self.glosses: dict[str, str] = {}

    def parts_of(self, file: Path) -> list[_Part]:
        with blame(file):
            if is_document(file, self._encoding):
                return [self._document(file)]
            return self._saved(file) if is_saved(file) else self._ctm(file)

    def remark(self, file: Path, *remarks: str) -> None:
        for remark in remarks:
            self._remarks[remark][file.name] = None

    def notes(self) -> list[str]:
        return [f"{listed(files)}: {remark}" for remark, files in self._remarks.items()]

    def require_named_tiers(self) -> None:
        """Some files of a folder may lack a tier, but not all."""
        for request, error in self._lacking.items():
            if request not in self._found:
                raise error

    def _document(self, file: Path) -> _Part:
        document = read_document(file, self._encoding)
        read = interpret(document.tiers, self._word_tier, self._utterance_tier)
        wanted = [
            (self._word_tier, read.has_word_tier),
            (self._utterance_tier, read.has_utterance_tier),
        ]
        for request, found in wanted:
            self._expect(file, document, request, found)
        if not (self._word_tier or self._utterance_tier):
            self._expect(file, document, _ANY, read.has_word_tier or read.has_utterance_tier)
        self.remark(file, *read.remarks)
        self.glosses |= read.glosses
        own = utterance_id(file)
        media = (utterance_id(Path(name)) for name in document.media)
        annotation = replace(read.annotation, source=str(file.resolve()))
        return _Part(file, (f"{file.parent.name}/{own}", own, *media), annotation)

    def _expect(self, file: Path, document: Document, request: str | None, found: bool) -> None:
        if request and found:
            self._found.add(request)
        elif request:
            problem = _NO_EVIDENT_TIER if request == _ANY else f"no tier is named {request}"
            self.remark(file, problem)
            error = InputError(tier_error(problem, document.tiers).cause, file)
            self._lacking.setdefault(request, error)

    def _saved(self, file: Path) -> list[_Part]:
        saved, remarks = read_saved(file), list[str]()
        self.glosses |= saved.glosses
        parts = [
            _Part(file, (name,), replace(held, words=apart(held.words, remarks)))
            for name, held in saved.recordings.items()
        ]
        self.remark(file, *remarks)
        self._found.add(_ANY)
        return parts

    def _ctm(self, file: Path) -> list[_Part]:
        parts, everything, remarks = [], [], list[str]()
        for name, channels in read_channels(file, self._encoding).items():
            rows = [
                row._replace(label=unescape_whitespace(row.label))
                for channel in channels.values()
                for row in channel
            ]
            held = Annotation(words=apart(words_of(rows), remarks))
            parts.append(_Part(file, (name, utterance_id(Path(name))), held))
            everything += rows
        remarks += non_words(everything)
        if _is_a_result(file):
            remarks.append("this is a result of wfst-lm, yet every word in it is held as yours")
        self.remark(file, *remarks)
        self._found.add(_ANY)
        return parts


def _files(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError("no such file or folder", path)
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in walk(path)
        if DOCUMENT_NAME.fullmatch(file.name)
        or (_CTM_OF_WORDS.fullmatch(file.name) and not _is_a_result(file))
        or (file.suffix.lower() == ".json" and is_saved(file))
    ]
    if not files:
        raise InputError("the folder holds no ELAN files, TextGrids or CTM files of words", path)
    return sorted(files, key=lambda file: file.stat().st_mtime)


def _is_a_result(ctm: Path) -> bool:
    return ctm.with_name("words.tsv").exists() and ctm.with_name("run.json").exists()


def _matched(
    parts: Sequence[_Part], corpus: SpeechCorpus, reader: _Reader, path: StrPath
) -> Iterator[tuple[int, _Part]]:
    """Each part with the place of its recording: by id, or else by a name like the id."""
    exact = {form: i for i, name in enumerate(corpus.ids) for form in (safe_file_name(name), name)}
    alike = defaultdict(list)
    for index, name in enumerate(corpus.ids):
        alike[_loosely(name)].append(index)
    similar = {name: places[0] for name, places in alike.items() if len(places) == 1}
    strays = []
    for part in parts:
        places = [exact[name] for name in part.names if name in exact]
        places += [similar[key] for key in map(_loosely, part.names) if key in similar]
        if places:
            yield places[0], part
        elif len(parts) == len(corpus) == 1:
            reader.remark(part.file, f"taken to annotate {corpus.ids[0]}, though the names differ")
            yield 0, part
        else:
            strays.append(part)
    names = listed(dict.fromkeys(part.names[-1] for part in strays))
    if parts and len(strays) == len(parts):
        raise InputError(
            f"this annotates {names}, but the recordings are {listed(corpus.ids)}; "
            "give each annotation file the name of its recording",
            path,
        )
    for part in strays:
        reader.remark(part.file, f"no recording was given for {names}, so that part is left out")


def _loosely(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name.rpartition("/")[2].casefold())


def seconds_of(corpus: SpeechCorpus, index: int) -> float:
    recording = corpus.recordings[index]
    if not isinstance(recording, Path):
        return len(recording) / corpus.frame_rate
    return audio_duration(recording) if corpus.kind == "audio" else LATEST_SECONDS


def _within(part: _Part, seconds: float, reader: _Reader) -> Annotation:
    def cut(rows: Sequence[RowT]) -> tuple[RowT, ...]:
        inside = [row for row in rows if row.begin + row.end < 2 * seconds or row.begin == 0]
        if 2 * len(inside) < len(rows):
            cause = f"the annotations run to {max(row.end for row in rows):,.1f} s"
            raise InputError(f"{cause}, but their recording lasts {seconds:,.1f} s", part.file)
        if len(inside) < len(rows):
            reader.remark(part.file, "annotations past the end of their recording are left out")
        return tuple(row._replace(end=min(row.end, seconds)) for row in inside)

    held = part.annotation
    return replace(held, utterances=cut(held.utterances), words=cut(held.words))


def _summary(annotations: Annotations) -> str:
    held = annotations.recordings.values()
    utterances = [utterance for each in held for utterance in each.utterances]
    counts = {
        "word(s) with times": sum(len(each.words) for each in held),
        "rejected word(s)": sum(len(each.rejected) for each in held),
        "transcribed utterance(s)": sum(bool(utterance.text) for utterance in utterances),
        "utterance(s) without text": sum(not utterance.text for utterance in utterances),
    }
    found = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return f"{found or 'nothing to hold'}, in {len(held):,} recording(s)"
