"""Kaldi's data folders, and its `.scp` lists: lines of an id and where that utterance is."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import Any, NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Entry, Reading
from wfst_lm.formats.files.access import open_bytes
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.head import Head, read_head
from wfst_lm.formats.files.limits import MAX_STREAM_BYTES
from wfst_lm.formats.lattices.arc_lines import parse_reals
from wfst_lm.formats.lattices.kaldi import read_lattice_here
from wfst_lm.formats.sound import audio
from wfst_lm.formats.sound.kaldi_matrix import BINARY_MATRIX, read_matrix_here
from wfst_lm.formats.sound.matrix import NUMPY_MAGIC, as_matrix, read_matrix
from wfst_lm.formats.text.speakers import read_speaker_table
from wfst_lm.lattice.record import Floats, Lattice

DATA_LISTS = ("wav.scp", "feats.scp")

_TARGET = re.compile(
    r"(?P<file>.+?)(:(?P<offset>\d{1,18}))?"
    r"(\[(?P<rows>\d{1,18}:\d{1,18})?:?(,(?P<columns>\d{1,18}:\d{1,18}))?\])?"
)
_LISTED = re.compile(
    rf"\S+\s+(\S+\.ark:\d+\S*|\S+({'|'.join(map(re.escape, audio.SUFFIXES))})|\w\S+ .*/.*\|)",
    re.IGNORECASE,
)
_OVERSHOOT = 0.5
"""Seconds by which a segment may run past its recording's end, as in Kaldi."""


class _Row(NamedTuple):
    id: str
    target: str
    line: int


def list_of_data_folder(folder: Path, reading: Reading) -> Path | None:
    """The list to read if this is a Kaldi data folder: the recordings, or else the features."""
    lists = [path for name in DATA_LISTS if (path := folder / name).is_file()]
    if reading.options.format in ("features", "ctc"):
        lists.reverse()
    usable = [path for path in lists if _first_bytes(read_head(path, reading.options.encoding))]
    holds_input = (".ark", ".npy", *audio.SUFFIXES)
    if not usable and (
        not lists or any(it.suffix.lower() in holds_input for it in folder.iterdir())
    ):
        return None
    chosen = (usable or lists)[0]
    reading.note(f"Read {folder} as a Kaldi data folder, through {chosen.name}.")
    return chosen


def is_list(head: Head) -> bool:
    if head.name.endswith(".scp"):
        return bool(head.rows)
    return bool(head.rows) and all(map(_LISTED.fullmatch, head.rows))


def lists_recordings(head: Head) -> bool:
    if not is_list(head):
        return False
    first = _first_bytes(head)
    return (
        head.name == "wav.scp"
        or head.rows[0].lower().endswith(audio.SUFFIXES)
        or audio.is_audio(Head(head.path, first, [], is_text=False))
    )


def lists_matrices(head: Head) -> bool:
    if not is_list(head):
        return False
    first = _first_bytes(head)
    is_matrix = BINARY_MATRIX.match(first) or first.lstrip().startswith((b"[", NUMPY_MAGIC))
    return bool(is_matrix) or head.name == "feats.scp"


def read_recordings(path: Path, reading: Reading) -> Iterator[Entry]:
    """Whole recordings, or the stretches of them that a `segments` file beside the list names."""
    durations: dict[Path, float] = {}

    def check(target: str) -> Path:
        if (found := _TARGET.fullmatch(target)) and found["offset"]:
            raise InputError("sound inside an archive is not read; write it out with wav-copy")
        file = _find(target, path)
        durations[file] = audio.check_audio(file, reading.note)
        reading.record(file)
        return file

    segments = path.with_name("segments")
    if not segments.is_file():
        return _with_speakers(_entries(path, check, reading), path, reading)
    stretches = _read_segments(segments, reading)
    wanted = {recording for _, recording, _, _ in stretches}
    recordings = {it.id: it.content for it in _entries(path, check, reading, wanted.__contains__)}
    entries = [Entry(name, bad) for name, bad in recordings.items() if isinstance(bad, InputError)]
    for row, recording, start, end in stretches:
        if recording not in recordings:
            cause = (
                f"{segments}, line {row.line}, names the recording {recording}, which is not here"
            )
            entries.append(Entry(row.id, InputError(cause)))
        elif isinstance(file := recordings[recording], Path):
            length = durations[file]
            end = length if end == -1 else end
            if 0 <= start < min(end, length) and end <= length + _OVERSHOOT:
                entries.append(Entry(row.id, audio.excerpt(file, start, min(end, length))))
            else:
                cause = f"{segments}, line {row.line}, is no stretch of {file} ({length:.2f} s)"
                entries.append(Entry(row.id, InputError(cause)))
    return _with_speakers(iter(entries), path, reading)


def read_matrices(path: Path, reading: Reading) -> Iterator[Entry]:
    def read(target: str) -> Floats:
        with _open_target(target, path) as (file, stream):
            is_numpy = stream.peek(len(NUMPY_MAGIC)).startswith(NUMPY_MAGIC)
            matrix = read_matrix(file, reading) if is_numpy else read_matrix_here(stream)
        reading.record(file)
        found = _TARGET.fullmatch(target)
        assert found
        return as_matrix(matrix[_range(found["rows"]), _range(found["columns"])])

    return _with_speakers(_entries(path, read, reading), path, reading)


def read_lattices(path: Path, reading: Reading) -> Iterator[Entry]:
    def read(target: str) -> Lattice:
        with _open_target(target, path) as (file, stream):
            beside = path if reading.tables.for_labels(path) else file
            lattice = read_lattice_here(stream, beside, reading)
        reading.record(file)
        return lattice

    return _entries(path, read, reading)


def _rows(path: Path, reading: Reading) -> Iterator[_Row]:
    for number, line in enumerate(read_lines(path, reading.options.encoding), 1):
        if len(fields := line.strip().split(None, 1)) == 2:
            yield _Row(fields[0], fields[1], number)
        elif fields:
            cause = "a line must begin with an id; for a bare list of files, pass the files"
            raise InputError(cause, path, number)


def _entries(
    path: Path,
    read: Callable[[str], Any],
    reading: Reading,
    is_wanted: Callable[[str], bool] = bool,
) -> Iterator[Entry]:
    for name, target, line in _rows(path, reading):
        if not is_wanted(name):
            continue
        try:
            if target.endswith("|") or target.startswith("|"):
                raise InputError(
                    f"this is a command ({target:.80}), and commands are never run; "
                    "run it yourself, and list the file that it writes"
                )
            yield Entry(name, read(target))
        except InputError as error:
            yield Entry(name, InputError(f"{name}: {error}", line=line))


def _read_segments(path: Path, reading: Reading) -> list[tuple[_Row, str, float, float]]:
    stretches = []
    for row in _rows(path, reading):
        try:
            recording, *times = row.target.split()
            start, end = parse_reals(times, [row.line] * len(times), "a time").tolist()
        except ValueError:
            raise InputError("a line must be `id recording start end`", path, row.line) from None
        stretches.append((row, recording, start, end))
    reading.record(path)
    return stretches


def _with_speakers(entries: Iterator[Entry], path: Path, reading: Reading) -> Iterator[Entry]:
    table = path.with_name("utt2spk")
    if reading.options.utt2spk is not None or not table.is_file():
        return entries
    speakers = read_speaker_table(table, reading)
    reading.note(f"Took the speakers from {table} (see --utt2spk).")
    return (
        entry._replace(speaker=speakers.get(entry.id, ""))
        if entry.id in speakers or isinstance(entry.content, InputError)
        else Entry(entry.id, InputError(f"{table} gives no speaker for {entry.id}"))
        for entry in entries
    )


def _find(name: str, listing: Path) -> Path:
    """Kaldi's paths start at the recipe's folder: the working one, or one above the list."""
    homes = (Path(), listing.parent, *listing.absolute().parents[1:4])
    try:
        return next((file for home in homes if (file := home / name).exists()), Path(name))
    except OSError as error:
        raise InputError(str(error.strerror).lower(), name[:200]) from None


@contextmanager
def _open_target(target: str, listing: Path) -> Iterator[tuple[Path, BufferedReader]]:
    found = _TARGET.fullmatch(target)
    assert found
    file = _find(found["file"], listing)
    with open_bytes(file, MAX_STREAM_BYTES) as stream:
        if offset := int(found["offset"] or 0):
            if not stream.seekable():
                raise InputError("an offset cannot point into a gzipped file; pass that file")
            if offset >= file.stat().st_size:
                raise InputError(f"the file ends before the offset {offset:,}")
            stream.seek(offset)
        yield file, stream


def _first_bytes(head: Head) -> bytes:
    """What the list's first line points at; nothing if that cannot be opened."""
    try:
        with _open_target(head.rows[0].split(None, 1)[1], head.path) as (_, stream):
            return stream.read(64)
    except (InputError, IndexError):
        return b""


def _range(text: str | None) -> slice:
    """Kaldi's ranges include their ends."""
    first, _, last = (text or "").partition(":")
    return slice(int(first), int(last) + 1) if text else slice(None)
