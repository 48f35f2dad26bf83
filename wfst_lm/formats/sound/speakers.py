"""Kaldi's `utt2spk`: lines of `id speaker`."""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading, listed
from wfst_lm.formats.text.spreadsheet import read_cells

_SPEAKER = re.compile(r"(speaker|spk|participant)([ _-]?(id|name))?", re.IGNORECASE)


def read_speakers(path: Path, ids: Sequence[str], reading: Reading) -> tuple[str, ...]:
    """The speaker of each of `ids`. The file may cover other recordings too."""
    speakers = read_speaker_table(path, reading)
    if missing := [name for name in ids if name not in speakers]:
        swapped = "; put the ids first" * (missing[0] in speakers.values())
        raise InputError(f"no speaker is given for {listed(missing)}{swapped}", path)
    return tuple(speakers[name] for name in ids)


def read_speaker_table(path: Path, reading: Reading) -> dict[str, str]:
    speakers: dict[str, str] = {}
    rows = read_cells(path, reading.options.encoding)
    is_table = any(all(cells[:2]) and cells[1:] for cells in rows.values())
    if is_table and (titles := list(takewhile(lambda at: not any(rows[at][1:]), rows))):
        reading.note(f"{path}: these lines are titles: {listed(titles)}")
        rows = {at: cells for at, cells in rows.items() if at not in titles}
    header = rows[min(rows)] if rows else []
    column = next((at for at, name in enumerate(header) if at and _SPEAKER.fullmatch(name)), 0)
    for number, cells in list(rows.items())[bool(column) :]:
        # An id comes from a file's name, so it may have spaces.
        fields = [cells[0], *cells[column or 1 :][:1]] if cells[1:] else cells[0].rsplit(None, 1)
        if len(list(filter(None, fields))) != 2:
            raise InputError("a line of utt2spk must be an id and a speaker", path, number)
        if fields[0] in speakers:
            raise InputError(f"duplicate id {fields[0]}", path, number)
        speakers[fields[0]] = fields[1]
    reading.record(path)
    return speakers
