"""ELAN files and TextGrids, treated alike."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import call
from pathlib import Path

from wfst_lm.annotations.corrections import (
    MEMORY,
    ORIGINAL,
    originals_in,
    our_tiers,
    separate,
    units_in,
)
from wfst_lm.annotations.interpreting import interpret, interpret_ours
from wfst_lm.annotations.record import Annotation, Annotations, Seen, Statements, Utterance
from wfst_lm.annotations.rounds.memory import Memory, digest_of, memory_tier
from wfst_lm.annotations.rounds.statements import difference
from wfst_lm.annotations.sentences import sentence_tiers, speaker_in
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.programs.elan import origin_of, parse_elan, read_elan
from wfst_lm.formats.annotations.programs.elan_writer import write_elan
from wfst_lm.formats.annotations.programs.textgrid import BINARY_MARK, read_textgrid, write_textgrid
from wfst_lm.formats.annotations.tiers import Document, Tier, Tiers, tidy, without_overlaps
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import open_bytes
from wfst_lm.formats.files.atomic import file_stems
from wfst_lm.formats.files.decoding import preview_lines
from wfst_lm.formats.sound.audio import audio_duration, file_names
from wfst_lm.lattice.words import Interval
from wfst_lm.notes import note
from wfst_lm.workers import thread_map

DOCUMENT_NAME = re.compile(r".*\.(textgrid|eaf)(\.gz)?", re.IGNORECASE)
_WRITERS = 4
_ELAN_START = re.compile(r"\s*<.*ANNOTATION_DOCUMENT", re.DOTALL)
_PRAAT_START = re.compile(".{0,200}(ooTextFile|Praat chronological)", re.DOTALL)


def is_document(path: Path, encoding: str | None = None) -> bool:
    return _program_of(path, encoding) is not None


def read_document(
    path: Path, encoding: str | None = None, recordings: Collection[str] = ()
) -> Document:
    is_elan = _program_of(path, encoding) == "ELAN"
    return read_elan(path, recordings) if is_elan else read_textgrid(path, encoding)


def write_documents(
    folder: Path,
    found: Mapping[str, Tiers],
    audio: Mapping[str, str],
    contents: Mapping[str, str],
    home: Path,
    annotations: Annotations,
    is_spelled: Callable[[str], bool],
    sentences: Mapping[str, Sequence[Utterance]] | None = None,
    encoding: str | None = None,
) -> None:
    """A TextGrid and an ELAN file for each recording, with the user's own tiers above ours.

    `home` is where the content of `folder` will be kept, and `encoding` is that of their TextGrids.
    """
    stems = file_stems(found)

    def writers(name: str, tiers: Tiers) -> Iterator[Callable[[], None]]:
        sound = Path(audio[name]) if name in audio else None
        seconds = known_duration(sound)
        blank = Annotation(content=contents.get(name, ""), seconds=seconds, names=(name,))
        held = annotations.recordings.get(name, blank)
        source, outdated, theirs = _tiers_to_keep(held.source, file_names([sound]), encoding)
        drafted = (sentences or {}).get(name, ())
        ours = our_tiers({**tiers, **sentence_tiers(drafted, held, theirs)}, held, theirs)
        spelled = frozenset(tidy(row.label) for row in ours[ORIGINAL] if is_spelled(row.label))
        memory = Memory(held, Seen(), len(annotations.respellings), spelled, "", drafted)
        end = max([seconds, *(row.end for row in ours[ORIGINAL])])
        for_praat = ours | _remembering(memory, ours, theirs, "Praat", end)
        path = document_path(folder, stems[name], for_elan=False)
        yield partial(write_textgrid, path, for_praat, seconds, theirs)
        is_copy = source is not None and _program_of(source) == "ELAN"
        if source and is_copy:  # ELAN cannot show what comes before its clock starts.
            start = origin_of(parse_elan(source, file_names([sound]))) / 1000
            ours = {title: _from(start, rows) for title, rows in ours.items()}
        ours |= _remembering(memory, ours, theirs, "ELAN", end)
        if not is_copy:
            ours, source, outdated = {**_for_elan(theirs), **ours}, None, []
        path = document_path(folder, stems[name], for_elan=True)
        speakers = {title: speaker for title in ours if (speaker := speaker_in(title))}
        place = home / path.parent.name
        yield partial(write_elan, path, ours, sound, place, source, outdated, speakers)

    # On threads, since each file waits for the disk.
    with thread_map(_WRITERS) as on_threads:
        list(on_threads(call, (each for pair in found.items() for each in writers(*pair))))


def document_path(folder: Path, stem: str, *, for_elan: bool) -> Path:
    return folder / (f"elan/{stem}.eaf" if for_elan else f"textgrids/{stem}.TextGrid")


def _from(start: float, rows: Sequence[Interval]) -> list[Interval]:
    return [row._replace(begin=max(row.begin, start)) for row in rows if row.end > start]


def released_memory(
    path: Path, held: Annotation, theirs: Sequence[Tier], tiers: tuple[str | None, ...]
) -> Seen:
    """What a release wrote in the file at `path`, which now has `theirs`, given its record."""
    try:
        is_apart = held.source and Path(held.source) != path.resolve()
        copied = separate(read_document(Path(held.source)).tiers)[1] if is_apart else None
    except InputError:
        copied = None
    ours = our_tiers({"words": []}, held, theirs if copied is None else copied)
    written = _as_written(
        ours, (), held, theirs if copied is None else copied, tiers, _program_of(path)
    )
    if copied is None:  # Only what the record has can be known to be old.
        known = difference(written.theirs, difference(written.theirs, held))
        return written._replace(theirs=known)
    return written


def _remembering(
    memory: Memory, ours: Tiers, theirs: Sequence[Tier], program: str, end: float
) -> dict[str, list[Interval]]:
    read = [file for file in memory.held.files if file.path == memory.held.source and file.path]
    last = read[-1] if read and theirs else Seen()
    written = _as_written(ours, memory.sentences, memory.held, theirs, last.tiers, program)
    now = _said_in(theirs, last.tiers)
    if last.path and any(difference(now, last.theirs).kinds + difference(last.theirs, now).kinds):
        note(f"{last.path} has changed since it was read; give it, or its copy, to --annotations")
        written = written._replace(theirs=last.theirs)
    units = digest_of(units_in(_as_read(ours, program)))
    return {MEMORY: memory_tier(memory._replace(written=written, units=units), end)}


def _as_written(
    ours: Tiers,
    sentences: Sequence[Utterance],
    held: Statements,
    theirs: Sequence[Tier],
    tiers: tuple[str | None, ...],
    program: str | None,
) -> Seen:
    """What these tiers will say when they are read from that program's file."""
    for_praat, read = program == "Praat", _as_read(ours, program)
    if any(tier.blanks_are_gaps != for_praat for tier in theirs):
        rows = {x.name: x.intervals for x in theirs} if for_praat else _for_elan(theirs)
        theirs = list(_as_read(rows, program).values())
    said = interpret_ours(read, originals_in(read, ()), sentences, held, [])
    return Seen(_said_in(theirs, tiers), said, str(program), tiers=tiers)


def _as_read(tiers: Tiers, program: str | None) -> dict[str, Tier]:
    for_praat = program == "Praat"
    return {
        name: Tier(
            name,
            tuple(without_overlaps(rows, digits=6 if for_praat else 3)),
            blanks_are_gaps=for_praat,
        )
        for name, rows in tiers.items()
    }


def _said_in(theirs: Sequence[Tier], tiers: tuple[str | None, ...]) -> Statements:
    try:
        return interpret(theirs, *tiers).said
    except InputError:  # The user will have to name the tiers, and then they are all news.
        return Statements()


def _program_of(path: Path, encoding: str | None = None) -> str | None:
    with open_bytes(path) as stream:
        head = stream.read(4096)
    text = "\n".join(preview_lines(head, encoding) or [])
    if _ELAN_START.match(text):
        return "ELAN"
    if head.startswith(BINARY_MARK) or _PRAAT_START.match(text):
        return "Praat"
    named = DOCUMENT_NAME.fullmatch(path.name)
    return None if named is None else "ELAN" if named[1].lower() == "eaf" else "Praat"


def with_readable_sources(annotations: Annotations, encoding: str | None) -> Annotations:
    """The record, once it is sure that the user's tiers can be copied into the results.

    Work that was saved elsewhere may name a file that is not here, and then has no tiers to copy.
    """
    recordings, gone = dict(annotations.recordings), []
    just_read = {str(Path(file).resolve()) for file in annotations.checksums}
    for name, held in annotations.recordings.items():
        if held.source and not Path(held.source).exists():
            recordings[name] = replace(held, source="")
            gone.append(held.source)
        elif held.source not in just_read:
            _tiers_to_keep(held.source, (), encoding)
    if gone:
        note(
            f"to have these files' tiers in the results, give them to --annotations: {listed(gone)}"
        )
    return replace(annotations, recordings=recordings)


def _tiers_to_keep(
    source: str, recordings: Collection[str], encoding: str | None
) -> tuple[Path | None, list[str], list[Tier]]:
    """The user's file, the names of our earlier tiers in it, and their own tiers."""
    if not source:
        return None, [], []
    try:
        ours, theirs = separate(read_document(Path(source), encoding, recordings).tiers)
    except InputError as error:
        advice = "its tiers belong in the results, so mend it or put it back; without the file, "
        advice += "--continue-from takes the copy of them that the earlier run has"
        raise InputError(f"{error.cause}; {advice}", source, error.line) from None
    return Path(source), list(ours), theirs


def _for_elan(tiers: Sequence[Tier]) -> Tiers:
    """ELAN needs no intervals for gaps, and allows a name only once."""
    uses: Counter[str] = Counter()
    converted = {}
    for tier in tiers:
        uses[tier.name] += 1
        name = tier.name if uses[tier.name] == 1 else f"{tier.name}-{uses[tier.name]}"
        converted[name] = [row for row in tier.intervals if row.label.strip()]
    return converted


def known_duration(sound: Path | None) -> float:
    try:
        return audio_duration(sound) if sound else 0.0
    except InputError:  # A saved run may have outlived its recordings.
        return 0.0
