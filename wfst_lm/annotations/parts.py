"""What each annotation file says of each recording."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from wfst_lm.annotations.choosing import tier_error
from wfst_lm.annotations.corrections import (
    MEMORY,
    has_words,
    originals_in,
    separate,
    units_in,
)
from wfst_lm.annotations.documents import is_document, read_document, released_memory
from wfst_lm.annotations.interpreting import (
    apart,
    interpret,
    interpret_ours,
    non_words,
    words_of,
)
from wfst_lm.annotations.record import Annotation, Annotations, HeldWord, Seen, Statements
from wfst_lm.annotations.rewording import with_corrected_words
from wfst_lm.annotations.rounds.memory import digest_of, read_memory
from wfst_lm.annotations.rounds.revising import Version
from wfst_lm.annotations.rounds.statements import difference
from wfst_lm.annotations.saved import RECORD, UNPLACED, Saved, is_saved, read_saved
from wfst_lm.annotations.sentences import MARKS, SENTENCES, has_tier, speaker_in
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.tiers import Document, Tier, Timeline
from wfst_lm.formats.context import listed
from wfst_lm.formats.ctm import read_channels
from wfst_lm.formats.files.access import blame, utterance_id
from wfst_lm.formats.symbols import unescape_whitespace

_ANY, _NO_TIER = "*", "none"
_NO_EVIDENT_TIER = "no tier is plainly of words or utterances (see --word-tier, --utterance-tier)"
_UNITS_ARE_OURS = "changes to our units tier are not kept; move the edges of words instead"


class Part(NamedTuple):
    names: tuple[str, ...]
    """What the recording may be called, the likeliest first."""
    version: Version


def is_a_result(ctm: Path) -> bool:
    return ctm.with_name("words.tsv").exists() and ctm.with_name("run.json").exists()


class PartReader:
    def __init__(
        self,
        record: Annotations,
        tiers: tuple[str | None, ...],
        encoding: str | None,
        recordings: Collection[str],
    ) -> None:
        self.record = record
        """It gains what saved files say of no one recording."""
        self.pages: dict[Path, Saved] = {}
        """The files that a page saved."""
        self.interviewers: dict[str, bool] = {}
        """What the tiers' names, or the user's request, newly say of speakers."""
        self.file = Path()
        """The one that remarks are about."""
        self._tiers, self._encoding, self._recordings = tiers, encoding, recordings
        self._earlier = {x.path: x for held in record.everything.values() for x in held.files}
        self._released: dict[Path, Mapping[str, Annotation]] = {}
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)
        self._lacking: dict[str, InputError] = {}
        self._found: set[str] = set()

    def parts_of(self, file: Path, checksum: str) -> list[Part]:
        self.file, now = file, Seen(path=str(file.resolve()), checksums=(checksum,))
        with blame(file):
            if is_document(file, self._encoding):
                return [self._document(now)]
            self._found.add(_ANY)
            return self._saved(now) if is_saved(file) else self._ctm(now)

    def remark(self, *remarks: str) -> None:
        for remark in remarks:
            self._remarks[remark][self.file.name] = None

    def notes(self) -> list[str]:
        return [f"{listed(files)}: {remark}" for remark, files in self._remarks.items()]

    def require_named_tiers(self) -> None:
        """Some files of a folder may lack a tier, but not all."""
        for request, error in self._lacking.items():
            if request not in self._found:
                raise error

    def _document(self, now: Seen) -> Part:
        document = read_document(self.file, self._encoding, self._recordings)
        ours, theirs = separate(document.tiers)
        memory = read_memory(ours[MEMORY]) if MEMORY in ours else None
        remembered = self._earlier.get(now.path) or (memory.written if memory else now)
        *named, translated, asking = self._tiers
        tiers = *(named if any(named) else remembered.tiers[:2]), translated or remembered.tiers[2]
        tiers += (asking or remembered.tiers[3],)
        read = interpret(theirs, *tiers)
        for speaker, is_one in read.interviewers.items():
            if asking or (is_one and speaker not in self.record.interviewers):
                self.interviewers[speaker] = is_one or self.interviewers.get(speaker, False)
        found = [is_there or bool(ours) for is_there in read.has_tiers]
        found[3] |= asking == _NO_TIER
        for request, is_there in zip(self._tiers, found, strict=True):
            self._expect(document, request, is_there)
        if not any(named):
            # A file that has been read before may since have been emptied.
            is_known = bool(ours) or now.path in self._earlier
            self._expect(document, _ANY, any(read.has_tiers) or is_known)
        if ours:
            read.remarks.append("of what wfst-lm wrote, only what was changed or marked + is held")
        originals = originals_in(ours, memory.spelled if memory else None)
        sentences, held = (memory.sentences, memory.held) if memory else (None, Annotation())
        said = interpret_ours(ours, originals, sentences, held, read.remarks)
        if sentences:
            said = with_corrected_words(said, held, originals)
        # A draft that was deleted, and typed in one's own tier instead, is not to be left alone.
        moved = Timeline(
            difference(read.said, (memory.written if memory else now).theirs).utterances
        )
        marks = (x for x in said.marks if x.kind != "unclear" or not moved.coinciding(x))
        said = replace(said, marks=tuple(marks))
        self.remark(*read.remarks)
        words = Timeline((*originals, *said.words, *read.said.words))
        if not all(map(words.coinciding, said.glosses)):
            self.remark("glosses that are beneath no word are left out")
        now = now._replace(theirs=read.said, ours=said, tiers=tiers)
        version = Version(now, shown=originals, is_document=True, is_source=bool(theirs))
        if memory:
            if units_in(ours) and digest_of(units_in(ours)) != memory.units:
                self.remark(_UNITS_ARE_OURS)
            version = version._replace(
                now=now._replace(stamp=memory.written.stamp),
                written=memory.written,
                held=memory.held,
                respellings=memory.respellings,
                is_source=bool(theirs or memory.held.source),
            )
        elif ours:
            version = self._of_a_release(version, theirs)
        if ours and not has_words(ours):
            self.remark("our tier of words is gone, which takes nothing back")
            said = replace(version.written.ours, utterances=said.utterances, marks=said.marks)
        speakers = {speaker_in(name) for name in ours if name.startswith(SENTENCES)}
        spoken = Timeline(said.utterances)
        if {each.speaker for each in sentences or ()} - speakers and "" not in speakers:
            self.remark("a tier of our sentences is gone, which takes nothing back")
        lost = [
            each
            for each in version.written.ours.utterances
            if each.speaker not in speakers and not spoken.coinciding(each)
        ]
        # Releases put every speaker's sentences on one tier.
        if not (memory and memory.is_on_one_tier and speakers):
            said = replace(said, utterances=tuple(sorted((*said.utterances, *lost))))
        if held.marks and not has_tier(ours, MARKS):
            self.remark("our tier of marks is gone, which takes nothing back")
            said = replace(said, marks=tuple(sorted({*said.marks, *version.written.ours.marks})))
        version = version._replace(now=version.now._replace(ours=said))
        own, media = utterance_id(self.file), (utterance_id(Path(x)) for x in document.media)
        return Part((f"{self.file.parent.name}/{own}", own, *media), version)

    def _of_a_release(self, version: Version, theirs: Sequence[Tier]) -> Version:
        """Such a file remembers little, but the run that it lies in has the rest."""
        self.remark(_UNITS_ARE_OURS)
        path = self.file.resolve().parent.parent / RECORD
        if path not in self._released:
            saved = read_saved(path) if path.is_file() and is_saved(path) else None
            self._released[path] = (
                saved.record.recordings if saved and saved.is_first_version else {}
            )
        if not (held := self._released[path].get(utterance_id(self.file))):
            self.remark(f"without the tier {MEMORY}, earlier work cannot be taken back here")
            return version
        written = released_memory(self.file, held, theirs, version.now.tiers)
        return version._replace(written=written, held=held)

    def _expect(self, document: Document, request: str | None, found: bool) -> None:
        if request and found:
            self._found.add(request)
        elif request:
            problem = _NO_EVIDENT_TIER if request == _ANY else f"no tier is named {request}"
            self.remark(problem)
            error = InputError(tier_error(problem, document.tiers).cause, self.file)
            self._lacking.setdefault(request, error)

    def _saved(self, now: Seen) -> list[Part]:
        saved, record = read_saved(self.file), self.record
        known, work, parts = record.respellings, saved.record.everything, []
        self.record = replace(
            record,
            symbols=tuple(sorted({*record.symbols, *saved.record.symbols})),
            respellings=(*known, *(x for x in saved.record.respellings if x not in known)),
            unplaced={**record.unplaced, **saved.record.unplaced},
            graphemes=record.graphemes or saved.record.graphemes,
            interviewers={**saved.record.interviewers, **record.interviewers},
        )
        if saved.is_first_version and saved.record.unplaced:
            self.remark(f"{UNPLACED}: {listed(saved.record.unplaced)}")
        if saved.stamp:
            self.pages[self.file] = saved
        # The page's stamp says which file this is, wherever the browser has put it.
        page = Seen(stamp=saved.stamp, checksums=("0", str(saved.saves)))
        for name in dict.fromkeys([*work, *saved.edited]):
            edited = saved.edited.get(name) or work[name]
            held = work.get(name, Annotation(content=edited.content, seconds=edited.seconds))
            held, remarks = replace(held, words=apart(held.words, [])), list[str]()
            said = Statements(*replace(edited, words=apart(edited.words, remarks)).kinds)
            self.remark(*remarks)
            if saved.is_first_version:
                version = Version(now._replace(ours=said), held=Annotation(source=held.source))
            elif saved.stamp:
                written, count = Seen(ours=Statements(*held.kinds)), len(saved.record.respellings)
                shown = [HeldWord(*use) for use in edited.uses]
                version = Version(page._replace(ours=said), written, held, count, shown)
                version = version._replace(is_exact=saved.has_edits)
            else:
                version = Version(Seen(), held=held)
            parts.append(Part((name,), version))
        return parts

    def _ctm(self, now: Seen) -> list[Part]:
        parts, everything, remarks = [], [], list[str]()
        for name, channels in read_channels(self.file, self._encoding).items():
            rows = [
                row._replace(label=unescape_whitespace(row.label))
                for channel in channels.values()
                for row in channel
            ]
            said = Statements(words=apart(words_of(rows), remarks))
            parts.append(Part((name, utterance_id(Path(name))), Version(now._replace(theirs=said))))
            everything += rows
        remarks += non_words(everything)
        if is_a_result(self.file):
            remarks.append("this is a result of wfst-lm, yet every word in it is held as yours")
        self.remark(*remarks)
        # A recording whose last line was deleted has had its words withdrawn too.
        named = {name for part in parts for name in part.names}
        for held in self.record.everything.values():
            if named.isdisjoint(held.names) and any(x.path == now.path for x in held.files):
                parts.append(Part(held.names, Version(now, held=Annotation(content=held.content))))
        return parts
