"""Reading what `--annotations` names into the record."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from wfst_lm.annotations.documents import DOCUMENT_NAME
from wfst_lm.annotations.parts import Part, PartReader, is_a_result
from wfst_lm.annotations.record import Annotation, Annotations, Statements
from wfst_lm.annotations.rounds.identity import (
    absent_id,
    contents_of,
    identified,
    seconds_of,
)
from wfst_lm.annotations.rounds.revising import Reviser
from wfst_lm.annotations.rounds.statements import joined, within
from wfst_lm.annotations.rounds.words import uses_to_keep
from wfst_lm.annotations.saved import is_saved
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath, checksum
from wfst_lm.formats.files.atomic import safe_file_name
from wfst_lm.formats.files.folders import walk
from wfst_lm.formats.sound.audio import file_names
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.words import Interval

_CTM_OF_WORDS = re.compile(r"(?!.*(phone|unit)).*\.ctm(\.gz)?", re.IGNORECASE)
_SAME_LENGTH_SECONDS = 0.002


def read_annotations(
    paths: StrPath | Sequence[StrPath],
    corpus: SpeechCorpus,
    earlier: Annotations | None = None,
    *,
    word_tier: str | None = None,
    utterance_tier: str | None = None,
    translation_tier: str | None = None,
    interviewer_tier: str | None = None,
    encoding: str | None = None,
) -> Annotations:
    """The `earlier` record, brought up to date with ELAN files, TextGrids, CTMs and the report's
    saved work, or folders of them. Of two files, the one saved later has the last word."""
    given = [Path(paths)] if isinstance(paths, str | PathLike) else list(map(Path, paths))
    files = {file.resolve(): file for each in given for file in _files(each)}.values()
    sums = {x: checksum(x) for x in sorted(files, key=lambda file: file.stat().st_mtime)}
    earlier, path = earlier or Annotations(), listed(list(dict.fromkeys(given)))
    tiers = word_tier, utterance_tier, translation_tier, interviewer_tier
    reader = PartReader(earlier, tiers, encoding, file_names(corpus.recordings))
    parts = {file: reader.parts_of(file, digest) for file, digest in sums.items()}
    reader.require_named_tiers()
    matcher = _Matcher(corpus, earlier, reader)
    placed = matcher.placed(parts, path)
    reviser = Reviser(
        matcher.work, reader.record.respellings, reader.remark, reader.record.interviewers
    )
    tokens: dict[str, list[Interval]] = defaultdict(list)
    for key, part in (pair for pairs in placed.values() for pair in pairs):
        reviser.recall(key, part.version.held)
        tokens[key] += [Interval(*word[:3]) for word in part.version.shown]
    before = dict(reviser.work)
    reviser.declare(reader.interviewers)
    for reader.file, pairs in placed.items():
        versions = [(key, part.version) for key, part in pairs if part.version.now.checksums]
        if page := reader.pages.get(reader.file):
            reviser.take_page(dict(versions), page.respelled, page.interviewers)
        else:
            for key, version in versions:
                reviser.take(key, version)
    reviser.settle()
    work = reviser.work
    for key, uses in uses_to_keep(work, tokens).items():
        work[key] = replace(work[key], uses=(*work[key].uses, *uses))
    read = replace(
        reader.record,
        recordings={name: work.pop(name) for name in corpus.ids if name in work},
        absent=work,
        respellings=tuple(reviser.respellings),
        interviewers=reviser.interviewers,
        checksums={str(file): digest for file, digest in sums.items()},
    )
    findings = [f"{path}: {each}" for each in (_summary(read), *_changes(before, read))]
    return replace(read, notes=(*reader.notes(), *findings))


def _files(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError("no such file or folder", path)
    if not path.is_dir():
        if not path.is_file():
            raise InputError("this is a pipe or a device; save its content to a file first", path)
        return [path]
    files = [
        file
        for file in walk(path)
        if DOCUMENT_NAME.fullmatch(file.name)
        or (_CTM_OF_WORDS.fullmatch(file.name) and not is_a_result(file))
        or (file.suffix.lower() == ".json" and is_saved(file))
    ]
    if not files:
        raise InputError("the folder holds no ELAN files, TextGrids or CTM files of words", path)
    return files


class _Matcher:
    """Finds each part's recording: by its content, or else by a name that it has or once had."""

    def __init__(self, corpus: SpeechCorpus, earlier: Annotations, reader: PartReader) -> None:
        self._corpus, self._reader, self._contents = corpus, reader, contents_of(corpus)
        self.work = earlier.everything
        self._by_content, former, alike = defaultdict(list), defaultdict(list), defaultdict(list)
        for name, content in self._contents.items():
            self._by_content[content].append(name)
            alike[_loosely(name)].append(name)
        self._read_for: dict[str, list[str]] = defaultdict(list)
        for key, held in self.work.items():
            self._by_content[held.content] += [key] * (key in earlier.absent)
            for name in {form for x in held.names for form in (x, safe_file_name(x))}:
                former[name].append(key)
            for digest in {x for file in held.files for x in file.checksums}:
                self._read_for[digest] += [key] * (key in earlier.recordings)
        self._exact = {name: keys[0] for name, keys in former.items() if len(keys) == 1}
        self._exact |= {form: name for name in corpus.ids for form in (safe_file_name(name), name)}
        self._similar = {name: keys[0] for name, keys in alike.items() if len(keys) == 1}

    def placed(
        self, parts: Mapping[Path, Sequence[Part]], path: StrPath
    ) -> dict[Path, list[tuple[str, Part]]]:
        """Work that we showed on a recording that is not here is kept, as absent."""
        placed, strays = defaultdict(list), []
        count, known = sum(map(len, parts.values())), {*self.work, *self._contents}
        for self._reader.file, own in parts.items():
            for part in own:
                key = self._key(part, alone=count == len(self._corpus) == 1)
                if key not in known:
                    strays.append((self._reader.file, part, key))
                if key:
                    placed[self._reader.file].append((key, part))
                    self._admit(key, part)
        names = listed(dict.fromkeys(part.names[-1] for _, part, _ in strays))
        if count and len(strays) == count:
            ids = listed(self._corpus.ids)
            if any(key for *_, key in strays):
                raise InputError(f"this is work on {names}, but {ids} hold other sound", path)
            cause = f"this annotates {names}, but the recordings are {ids}"
            raise InputError(f"{cause}; give each annotation file the name of its recording", path)
        for self._reader.file, _, key in strays:
            fate = "kept for later" if key else "left out"
            self._reader.remark(f"no recording was given for {names}, so that part is {fate}")
        return placed

    def _key(self, part: Part, *, alone: bool) -> str | None:
        keys = [self._exact[name] for name in part.names if name in self._exact]
        keys += [self._similar[x] for x in map(_loosely, part.names) if x in self._similar]
        if (held := part.version.held).content:
            same = self._by_content[held.content]
            if not any(key in self._contents for key in same):
                same[:] = self._converted(keys, held.seconds, same) or same
            if not same:
                same.append(absent_id(part.names[-1], held.content))
            return next((key for key in keys if key in same), same[0])
        if part.version.is_document and len(same := self._read_for[part.version.now.checksums[0]]):
            return next((key for key in keys if key in same), same[0])
        if alone and not keys:
            self._reader.remark(f"taken to annotate {self._corpus.ids[0]}, though the names differ")
            return self._corpus.ids[0]
        return keys[0] if keys else None

    def _converted(self, keys: Sequence[str], seconds: float, absent: Sequence[str]) -> list[str]:
        """A recording with the right name and length, which takes over the `absent` work."""
        for key in (key for key in keys if key in self._contents):
            if abs(seconds_of(self._corpus, key) - seconds) < _SAME_LENGTH_SECONDS:
                self._reader.remark("the recording has changed, but not in length, so this is used")
                for old in self.work.keys() & absent:
                    self.work[key] = joined(self.work.get(key, Annotation()), self.work.pop(old))
                return [key]
        return []

    def _admit(self, key: str, part: Part) -> None:
        held = self.work.get(key, Annotation())
        if key not in self._contents:
            content, seconds = held.content or part.version.held.content, part.version.held.seconds
            self.work[key] = replace(held, content=content, seconds=held.seconds or seconds)
            return
        seconds = seconds_of(self._corpus, key)
        self.work[key] = identified(held, key, self._contents[key], seconds)
        for said in (part.version.now.theirs, part.version.now.ours):
            for rows, inside in zip(said.kinds[:2], within(said, seconds).kinds, strict=False):
                if 2 * len(inside) < len(set(rows)):
                    cause = f"the annotations run to {max(row.end for row in rows):,.1f} s"
                    cause += f", but their recording lasts {seconds:,.1f} s"
                    raise InputError(cause, self._reader.file)
                if len(inside) < len(set(rows)):
                    self._reader.remark("annotations past the end of their recording are left out")


def _loosely(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name.rpartition("/")[2].casefold())


def _summary(annotations: Annotations) -> str:
    held = annotations.recordings.values()
    utterances = [utterance for each in held for utterance in each.utterances]
    marks = Counter(mark.kind for each in held for mark in each.marks)
    counts = {
        "word(s) with times": sum(len(each.words) for each in held),
        "rejected word(s)": sum(len(each.rejected) for each in held),
        "transcribed utterance(s)": sum(bool(utterance.text) for utterance in utterances),
        "utterance(s) without text": sum(not utterance.text for utterance in utterances),
        "translation(s)": sum(len(each.translations) for each in held),
        "in another language": marks["foreign"],
        "not speech": marks["noise"],
        "to leave alone": marks["unclear"],
        "to draft": marks["speech"],
    }
    found = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return f"{found or 'nothing to hold'}, in {sum(any(x.kinds) for x in held):,} recording(s)"


def _changes(before: Mapping[str, Statements], read: Annotations) -> list[str]:
    """What a slip could have done unnoticed."""
    work = read.everything
    kinds = "utterance(s)", "word(s)", "rejection(s)", "gloss(es)", "translation(s)", "mark(s)"
    ended = [
        sum(len(set(held.kinds[kind]) - set(work[key].kinds[kind])) for key, held in before.items())
        for kind in range(len(kinds))
    ]
    counts = [f"{count:,} {kind}" for count, kind in zip(ended, kinds, strict=True) if count]
    senses = defaultdict(set)
    for gloss in (gloss for held in work.values() for gloss in held.glosses):
        senses[gloss.name].add(gloss.text)
    several = [f"{name} ({'; '.join(sorted(x))})" for name, x in senses.items() if len(x) > 1]
    findings = {"changed or taken back": counts, "words with several senses": several}
    return [f"{what}: {listed(items)}" for what, items in findings.items() if items]
