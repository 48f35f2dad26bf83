"""Kaldi's `utt2spk`: lines of `id speaker`."""

import re
from collections.abc import Sequence
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading, listed
from wfst_lm.formats.text.spreadsheet import read_cells

_HEADER = re.compile(r"(id|utt|file|rec|name)[a-z_ ]* (speaker|spk|participant)[a-z_ ]*", re.I)


def read_speakers(path: Path, ids: Sequence[str], reading: Reading) -> tuple[str, ...]:
    """The speaker of each of `ids`. The file may cover other recordings too."""
    speakers = read_speaker_table(path, reading)
    if missing := [name for name in ids if name not in speakers]:
        raise InputError(f"no speaker is given for {listed(missing)}", path)
    return tuple(speakers[name] for name in ids)


def read_speaker_table(path: Path, reading: Reading) -> dict[str, str]:
    speakers: dict[str, str] = {}
    rows = read_cells(path, reading.options.encoding)
    if rows and _HEADER.fullmatch(" ".join(rows[min(rows)])):
        del rows[min(rows)]
    for number, cells in rows.items():
        # An id comes from a file's name, so it may have spaces.
        fields = list(filter(None, cells)) if cells[1:] else cells[0].rsplit(None, 1)
        if len(fields) != 2:
            raise InputError("a line of utt2spk must be an id and a speaker", path, number)
        if fields[0] in speakers:
            raise InputError(f"duplicate id {fields[0]}", path, number)
        speakers[fields[0]] = fields[1]
    reading.record(path)
    return speakers
