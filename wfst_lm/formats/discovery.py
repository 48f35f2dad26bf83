"""From the files and folders that a user names to the files that hold utterances."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading, listed
from wfst_lm.formats.files.access import utterance_id
from wfst_lm.formats.files.folders import walk
from wfst_lm.formats.files.head import plain_name
from wfst_lm.formats.kaldi_scp import DATA_LISTS, list_of_data_folder
from wfst_lm.formats.registry import (
    FORMATS,
    SYMBOL_TABLE,
    TEXT,
    Format,
    Kind,
    detect_format,
    readable_format,
)
from wfst_lm.formats.writing import POSTERIORS_FILE

_COMPANION = re.compile(
    r"(readme|licen[cs]e|copying|notes?|utt2spk|spk2utt|num_jobs)(\.(txt|rst))?"
    r"|.*\.(ref|words|ctm|textgrid|eaf|md|html|scp|log|bak|py|sh)"
    r"|[wc]er_\d.*|(ali|trans|pre_trans|fsts)\.\d+|cmvn.*\.ark|.*\.(tra|mdl|occs)"  # Kaldi's
)


class InputFile(NamedTuple):
    path: Path
    format: Format | None
    """None where the content did not tell."""
    named: bool
    """Whether the user named the file, and not just its folder."""

    @property
    def kind(self) -> Kind | None:
        return self.format.kind if self.format else None

    @property
    def suffix(self) -> str:
        return re.sub(r"\d+$", "0", Path(plain_name(self.path)).suffix)


def find_input_files(inputs: Sequence[Path], reading: Reading) -> tuple[Kind, list[InputFile]]:
    """The corpus's kind and its files. A file that should be of that kind but is not stays in."""
    forced = readable_format(reading.options.format) if reading.options.format else None
    files, strays = _detect_all(inputs, reading)
    if not files:
        found = f", only {listed([path.name for path in strays])}" if strays else ""
        raise InputError(f"no input files were found here{found}", listed(inputs))
    if forced and all(_is_certain(file) and file.kind != forced.kind for file in files):
        reading.note(f"Ignored --format {forced.name}, since the input is {files[0].kind}.")
        forced = None
    kind = forced.kind if forced and forced.kind else _kind_of(files)
    suffixes = {file.suffix for file in files if file.kind == kind}
    expected = suffixes | _usual_suffixes(kind)

    def belongs(file: InputFile) -> bool:
        beside_lattices = not forced and (file.kind, kind) == ("matrices", "lattices")
        return file.named or file.suffix in expected or not suffixes or beside_lattices

    strays += [file.path for file in files if not belongs(file)]
    if kind == "text":  # Text needs no symbol table, so one found here may be text.
        strays += [table for tables in reading.tables.in_folder.values() for table in tables]
    if strays:
        names = listed([path.name for path in strays])
        reading.note(f"Left out files that are not {kind}: {names}.")
    files = list(filter(belongs, files))
    if forced:
        files = [file if _is_certain(file) else file._replace(format=forced) for file in files]
    reading.files = [file.path for file in files]
    if kind in ("audio", "matrices"):
        _tell_namesakes_apart(reading)
    return kind, files


def _detect_all(inputs: Sequence[Path], reading: Reading) -> tuple[list[InputFile], list[Path]]:
    files, strays = [], []
    given = {
        Path(path).resolve() for path in (reading.options.symbols, reading.options.utt2spk) if path
    }
    for top in inputs:
        if not top.exists():
            raise InputError("no such file or folder", top)
        named = not top.is_dir()
        paths, companions = ([top], []) if named else _members(top, reading)
        strays += companions
        for path in paths:
            if not (given and path.resolve() in given):
                files.append(InputFile(path, _format_or_none(path, reading), named))

    if not files:  # A CTM file is usually about the input, but here there is nothing else.
        files = [InputFile(x, _format_or_none(x, reading), False) for x in strays if _is_ctm(x)]
        files = [file for file in files if file.kind]
        strays = [path for path in strays if path not in {file.path for file in files}]
    if len(files) == 1 and files[0].named and files[0].format is SYMBOL_TABLE:
        files = [files[0]._replace(format=TEXT)]
    for file in files:
        if file.format is SYMBOL_TABLE:
            reading.tables.in_folder.setdefault(file.path.parent, []).append(file.path)
    files = [file for file in files if file.format is not SYMBOL_TABLE]
    lists = [path for path in strays if plain_name(path).endswith(".scp")]
    indexes = {path.parent: path for path in lists if path.name in DATA_LISTS}
    # Lists of utterances serve only where the utterances are not there themselves.
    if all(file.path.parent in indexes and file.kind in (None, "text") for file in files):
        lists = [list_of_data_folder(home, reading) or indexes[home] for home in indexes] or lists
        strays = [path for path in (*strays, *(file.path for file in files)) if path not in lists]
        files = [InputFile(path, _format_or_none(path, reading), False) for path in lists]
    return files, strays


def _is_ctm(path: Path) -> bool:
    return plain_name(path).endswith(".ctm")


def _members(folder: Path, reading: Reading) -> tuple[list[Path], list[Path]]:
    """The files of a folder that may be input, and their companions."""
    if index := list_of_data_folder(folder, reading):
        return [index], []
    members: list[Path] = []
    companions: list[Path] = []
    for path in walk(folder):
        if path.name != POSTERIORS_FILE:
            (companions if _COMPANION.fullmatch(plain_name(path)) else members).append(path)
    return members, companions


def _format_or_none(path: Path, reading: Reading) -> Format | None:
    try:
        return detect_format(path, reading.options.encoding)
    except InputError:
        return None  # Reading the file meets the error again, and reports it with the others.


def _is_certain(file: InputFile) -> bool:
    return file.format is not None and file.format.certain


def _usual_suffixes(kind: Kind) -> set[str]:
    return {suffix for row in FORMATS if row.kind == kind for suffix in row.suffixes}


def _kind_of(files: list[InputFile]) -> Kind:
    # Anything legible is text, so text yields to the other kinds, however much of it there is.
    counts = Counter(file.kind for file in files if file.kind and file.kind != "text")
    if not counts:
        suffixes = _usual_suffixes("audio")
        return (
            "audio" if all(plain_name(it.path).endswith((*suffixes,)) for it in files) else "text"
        )
    if counts.keys() == {"lattices", "matrices"}:  # A CTC model's matrices become lattices.
        return "lattices"
    kind = counts.most_common(1)[0][0]
    suffixes = {file.suffix for file in files if file.kind == kind}
    for file in files:
        if file.kind in counts and file.suffix not in suffixes:
            cause = f"the input mixes {kind} with {file.kind}; separate them or pass --format"
            raise InputError(cause, file.path)
    return kind


def _tell_namesakes_apart(reading: Reading) -> None:
    """`anna/01.wav` and `ben/01.wav` are `anna/01` and `ben/01`, by two speakers."""
    folders = {path: os.path.abspath(path.parent) for path in reading.files}  # noqa: PTH100
    places = {(folder, utterance_id(path)) for path, folder in folders.items()}
    if len({name for _, name in places}) < len(places):
        top = os.path.commonpath(list(folders.values()))
        for path, folder in folders.items():
            reading.folder_names[path] = "/".join(Path(folder).relative_to(top).parts)
