"""From the files and folders that a user names to the files that hold utterances."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading, listed
from wfst_lm.formats.files.access import utterance_id
from wfst_lm.formats.files.output import SET_ASIDE
from wfst_lm.formats.registry import KINDS, NUMPY, SYMBOL_TABLE, detect_format
from wfst_lm.formats.sound.matrix import matrix_format

_LITTER = re.compile(
    r"\..*|~\$.*|.*~|#.*#|__MACOSX|__pycache__|Thumbs\.db|desktop\.ini|Icon\r"
    rf"|{SET_ASIDE}-\d+",
    re.I,
)
_COMPANION = re.compile(
    r"((readme|licen[cs]e|copying|notes?|utt2spk|spk2utt|num_jobs)(\.(txt|rst))?"
    r"|.*\.(ref|words|ctm|textgrid|eaf|md|html|scp|log|bak|py|sh))(\.gz)?",
    re.IGNORECASE,
)
_USUAL_SUFFIXES = {
    "audio": {".wav", ".flac", ".ogg", ".mp3", ".m4a", ".opus", ".sph"},
    "features": {".npy"},
    "lattices": {".fst", ".lat", ".slf", ".ark"},
    "text": {".txt"},
}


class InputFile(NamedTuple):
    path: Path
    format: str | None
    """None where the content did not tell."""
    named: bool
    """Whether the user named the file, and not just its folder."""

    @property
    def kind(self) -> str | None:
        return KINDS.get(self.format or "")

    @property
    def suffix(self) -> str:
        return re.sub(r"\d+$", "0", Path(self.path.name.lower().removesuffix(".gz")).suffix)


def find_input_files(inputs: Sequence[Path], reading: Reading) -> tuple[str, list[InputFile]]:
    """The corpus's kind and its files. A file that should be of that kind but is not stays in."""
    files, strays = _detect_all(inputs, reading)
    kind = _kind_of(files, reading.options.format)
    suffixes = {file.suffix for file in files if file.kind == kind}
    expected = suffixes | _USUAL_SUFFIXES[kind]

    def belongs(file: InputFile) -> bool:
        return file.named or file.suffix in expected or not suffixes

    strays += [file.path for file in files if not belongs(file)]
    if kind == "text":  # Text needs no symbol table, so one found here may be text.
        strays += [table for tables in reading.folder_tables.values() for table in tables]
    if strays:
        names = listed([path.name for path in strays])
        reading.note(f"Left out files that are not {kind}: {names}.")
    if not files:
        raise InputError("no input files were found here", listed(inputs))
    if forced := reading.options.format:
        files = [file._replace(format=forced) for file in files]
    return kind, list(filter(belongs, files))


def _detect_all(inputs: Sequence[Path], reading: Reading) -> tuple[list[InputFile], list[Path]]:
    files, strays = [], []
    given = {
        Path(path).resolve() for path in (reading.options.symbols, reading.options.utt2spk) if path
    }
    for top in inputs:
        if not top.exists():
            raise InputError("no such file or folder", top)
        named = not top.is_dir()
        for path in [top] if named else walk(top):
            if not named and _COMPANION.fullmatch(path.name):
                strays.append(path)
            elif not (given and path.resolve() in given):
                files.append(InputFile(path, _format_or_none(path, reading), named))

    if len(files) == 1 and files[0].named and files[0].format == SYMBOL_TABLE:
        files = [files[0]._replace(format="text")]
    for file in files:
        if file.format == SYMBOL_TABLE:
            reading.folder_tables.setdefault(file.path.parent, []).append(file.path)
    files = [file for file in files if file.format != SYMBOL_TABLE]
    # Matrices are told apart last, since a symbol table of their width is evidence.
    return [_tell_matrix(file, reading) if file.format == NUMPY else file for file in files], strays


def walk(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """The files under `folder` in the order of their ids, without litter and saved runs."""
    above |= {folder.resolve()}
    for path in sorted(folder.iterdir(), key=lambda path: (utterance_id(path), path.name)):
        if _LITTER.fullmatch(path.name):
            continue
        if not path.is_dir():
            yield path
        elif path.resolve() not in above and not (path / "run.json").exists():
            yield from walk(path, above)


def _format_or_none(path: Path, reading: Reading) -> str | None:
    try:
        return detect_format(path, reading.options.encoding)
    except InputError:
        return None  # Reading the file meets the error again, and reports it with the others.


def _tell_matrix(file: InputFile, reading: Reading) -> InputFile:
    if reading.options.format in ("features", "ctc"):
        return file._replace(format=reading.options.format)
    return file._replace(format=matrix_format(file.path, reading.table_for(file.path)))


def _kind_of(files: list[InputFile], forced: str | None) -> str:
    if forced:
        return KINDS[forced]
    # Anything legible is text, so text yields to the other kinds, however much of it there is.
    counts = Counter(file.kind for file in files if file.kind and file.kind != "text")
    if not counts:
        recordings = [file for file in files if file.suffix in _USUAL_SUFFIXES["audio"]]
        return "audio" if recordings and len(recordings) == len(files) else "text"
    kind = counts.most_common(1)[0][0]
    suffixes = {file.suffix for file in files if file.kind == kind}
    for file in files:
        if file.kind in counts and file.suffix not in suffixes:
            cause = f"the input mixes {kind} with {file.kind}; separate them or pass --format"
            raise InputError(cause, file.path)
    return kind
