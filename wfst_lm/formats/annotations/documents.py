"""ELAN files and TextGrids, treated alike."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.corrections import our_tiers, separate
from wfst_lm.formats.annotations.elan import read_elan
from wfst_lm.formats.annotations.elan_writer import write_elan
from wfst_lm.formats.annotations.record import Annotation, Annotations
from wfst_lm.formats.annotations.textgrid import BINARY_MARK, read_textgrid, write_textgrid
from wfst_lm.formats.annotations.tiers import Document, Tier, Tiers
from wfst_lm.formats.files.access import open_bytes
from wfst_lm.formats.files.atomic import safe_file_name
from wfst_lm.formats.files.decoding import preview_lines
from wfst_lm.formats.sound.audio import audio_duration
from wfst_lm.notes import note

DOCUMENT_NAME = re.compile(r".*\.(textgrid|eaf)(\.gz)?", re.IGNORECASE)
_ELAN_START = re.compile(r"\s*<.*ANNOTATION_DOCUMENT", re.DOTALL)
_PRAAT_START = re.compile(".{0,200}(ooTextFile|Praat chronological)", re.DOTALL)


def is_document(path: Path, encoding: str | None = None) -> bool:
    return _program_of(path, encoding) is not None


def read_document(path: Path, encoding: str | None = None) -> Document:
    is_elan = _program_of(path, encoding) == "ELAN"
    return read_elan(path) if is_elan else read_textgrid(path, encoding)


def write_documents(
    folder: Path,
    found: Mapping[str, Tiers],
    audio: Mapping[str, str],
    home: Path,
    annotations: Annotations,
) -> None:
    """A TextGrid and an ELAN file for each recording, with the user's own tiers above ours.

    `home` is where the content of `folder` will be kept.
    """
    for name, tiers in found.items():
        held = annotations.recordings.get(name, Annotation())
        source, outdated, theirs = _tiers_to_keep(held.source)
        ours = our_tiers(tiers, held, annotations.glosses, theirs)
        sound = Path(audio[name]) if name in audio else None
        stem = safe_file_name(name)
        write_textgrid(folder / "textgrids" / f"{stem}.TextGrid", ours, _duration(sound), theirs)
        if source is None or _program_of(source) != "ELAN":
            ours, source, outdated = {**_for_elan(theirs), **ours}, None, []
        write_elan(folder / "elan" / f"{stem}.eaf", ours, sound, home / "elan", source, outdated)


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


def _tiers_to_keep(source: str) -> tuple[Path | None, list[str], list[Tier]]:
    """The user's file, the names of our earlier tiers in it, and their own tiers."""
    if not source:
        return None, [], []
    try:
        ours, theirs = separate(read_document(Path(source)).tiers)
    except InputError as error:
        note(f"{error}, so its tiers are not copied into the results")
        return None, [], []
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


def _duration(sound: Path | None) -> float:
    try:
        return audio_duration(sound) if sound else 0.0
    except InputError:  # A saved run may have outlived its recordings.
        return 0.0
