"""Telling what each file in a project's folder is."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from wfst_lm.annotations.documents import DOCUMENT_NAME
from wfst_lm.annotations.saved import is_saved
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import utterance_id
from wfst_lm.formats.files.folders import walk
from wfst_lm.formats.files.output import PRIVATE
from wfst_lm.formats.sound.audio import SUFFIXES
from wfst_lm.formats.text.transcripts import read_transcript_file
from wfst_lm.notes import collecting_notes
from wfst_lm.options.reading import TextOptions
from wfst_lm.runs.edited import edited_documents

RUN, CORRECTIONS = "draft", "corrections"
"""The folders that we make in a project: its run, and the edits that were made in the browser."""
_TABLES = (".tsv", ".csv", ".txt", ".tab")
_NAMED = {
    "dictionary": re.compile(r"dictionar|lexicon|wordlist|vocabulary|\bwords\b"),
    "orthography": re.compile(r"orthograph|alphabet|\bletters\b"),
    "transcripts": re.compile(r"transcript|translation|sentences"),
    "unused": re.compile(r"speaker|utt2spk"),
}
_EXPORTED = ("dictionary.lift", "dictionary.tsv", "audio")


@dataclass(frozen=True)
class Project:
    folder: Path
    recordings: list[Path]
    annotations: list[Path]
    """ELAN files, TextGrids and saved corrections, those that were edited in the run among them."""
    transcripts: list[Path]
    """One table, or a file for each of some recordings."""
    dictionary: list[Path]
    orthography: list[Path]
    unused: list[Path]

    @property
    def files(self) -> list[Path]:
        given = *self.annotations, *self.transcripts, *self.dictionary, *self.orthography
        return [*self.recordings, *given]

    def name(self, file: Path) -> str:
        return file.relative_to(self.folder).as_posix()

    def describe(self) -> list[str]:
        """A line for each kind of file that was found."""
        kinds = {name: files for name, files in vars(self).items() if isinstance(files, list)}
        return [
            f"{'not used' if kind == 'unused' else kind} ({len(files):,}): "
            + listed([self.name(file) for file in files])
            for kind, files in kinds.items()
            if files
        ]


def find_project(folder: Path) -> Project:
    if not folder.is_dir():
        raise InputError("no such folder; give the folder that holds your recordings", folder)
    if (folder / "run.json").exists():
        raise InputError("this is a run; give the folder that holds your recordings", folder)
    files = [file for file in walk(folder) if not _is_in_a_result(file, folder)]
    recordings = _recordings(files)
    if not recordings:
        raise InputError("there are no recordings in this folder", folder)
    found: defaultdict[str, list[Path]] = defaultdict(list)
    taken, ids = set(recordings), set(map(utterance_id, recordings))
    for file in (each for each in files if each not in taken):
        found[_role(file, ids)].append(file)
    tables = [file for file in found["transcripts"] if utterance_id(file) not in ids]
    rivals = {role: found[role] for role in ("dictionary", "orthography")}
    for role, own in (rivals | {"transcripts": found["transcripts"] if tables else []}).items():
        if own[1:]:
            names = listed([file.relative_to(folder).as_posix() for file in own])
            cause = f"each of these may be your {role}: {names}"
            raise InputError(f"{cause}; join them, or move all but one out of the folder", folder)
    annotations = [*found["annotations"], *edited_documents(folder / RUN)]
    others = (found[role] for role in ("transcripts", "dictionary", "orthography", "unused"))
    return Project(folder, recordings, annotations, *others)


def _is_in_a_result(file: Path, folder: Path) -> bool:
    """An exported dictionary, say, has clips that are no recordings."""
    homes = (folder / parent for parent in file.relative_to(folder).parents[:-1])
    return any(
        (home / PRIVATE).is_dir() or all((home / name).exists() for name in _EXPORTED)
        for home in homes
    )


def _recordings(files: list[Path]) -> list[Path]:
    """Of a video and its sound, or any two files that differ only in their format, one is taken."""
    sounds = [file for file in files if file.suffix.lower() in SUFFIXES]
    best: dict[Path, Path] = {}
    for file in sorted(sounds, key=lambda file: SUFFIXES.index(file.suffix.lower())):
        best.setdefault(file.with_suffix(""), file)
    return [file for file in sounds if best[file.with_suffix("")] == file]


def _role(file: Path, ids: set[str]) -> str:
    suffix = file.suffix.lower()
    if DOCUMENT_NAME.fullmatch(file.name) or (suffix == ".json" and is_saved(file)):
        return "annotations"
    if suffix == ".lift":
        return "dictionary"
    if suffix in (".txt", ".lab") and utterance_id(file) in ids:
        return "transcripts"
    if suffix not in _TABLES:
        return "unused"
    name = re.sub(r"[\W_]+", " ", file.stem.lower())
    named = next((role for role, pattern in _NAMED.items() if pattern.search(name)), None)
    return named or ("transcripts" if _lists_recordings(file, ids) else "unused")


def _lists_recordings(file: Path, ids: set[str]) -> bool:
    """Whether a file reads as a table of transcripts, and one of them is of a recording."""
    try:
        with collecting_notes():
            return not ids.isdisjoint(read_transcript_file(file, TextOptions(), ids).fields)
    except InputError:
        return False
