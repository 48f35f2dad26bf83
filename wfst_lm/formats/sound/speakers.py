"""Kaldi's `utt2spk`: lines of `id speaker`."""

from collections.abc import Sequence
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading, listed
from wfst_lm.formats.files.decoding import read_lines


def read_speakers(path: Path, ids: Sequence[str], reading: Reading) -> tuple[str, ...]:
    """The speaker of each of `ids`. The file may cover other recordings too."""
    speakers = read_speaker_table(path, reading)
    if missing := [name for name in ids if name not in speakers]:
        raise InputError(f"no speaker is given for {listed(missing)}", path)
    return tuple(speakers[name] for name in ids)


def read_speaker_table(path: Path, reading: Reading) -> dict[str, str]:
    speakers: dict[str, str] = {}
    for number, line in enumerate(read_lines(path, reading.options.encoding), 1):
        if not (line := line.strip()):
            continue
        # An id comes from a file's name, so it may have spaces.
        fields = [field.strip() for field in line.rsplit("\t" if "\t" in line else None, 1)]
        if len(fields) != 2:
            raise InputError("a line of utt2spk must be an id and a speaker", path, number)
        if fields[0] in speakers:
            raise InputError(f"duplicate id {fields[0]}", path, number)
        speakers[fields[0]] = fields[1]
    reading.record(path)
    return speakers
