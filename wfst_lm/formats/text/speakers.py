"""Who speaks in each recording: Kaldi's `utt2spk`, or a table of ids and speakers."""

from collections.abc import Sequence
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.context import Reading, listed
from wfst_lm.formats.text.ids import Ids
from wfst_lm.formats.text.tables import Layout, read_user_table


class _SpeakerLayout(Layout):
    required = "id", "speaker"

    def __init__(self, ids: Ids) -> None:
        self._ids = ids

    def knows(self, cell: str) -> bool:
        return self._ids.find(cell) is not None


def read_speakers(path: Path, ids: Sequence[str], reading: Reading) -> tuple[str, ...]:
    """The speaker of each of `ids`. The file may cover other recordings too."""
    speakers = read_speaker_table(path, reading, ids)
    if missing := [name for name in ids if name not in speakers]:
        cause = f"no speaker is given for {listed(missing)}"
        if len(missing) == len(ids):
            cause += f"; its first id is {next(iter(speakers))} (see --columns)"
        raise InputError(cause, path)
    return tuple(speakers[name] for name in ids)


def read_speaker_table(path: Path, reading: Reading, ids: Sequence[str] = ()) -> dict[str, str]:
    """Each id's speaker. A file's name or path becomes its recording's id, if that is in `ids`."""
    speakers, known = dict[str, str](), Ids(ids)
    table = read_user_table(path, _SpeakerLayout(known), reading.options)
    for row in table.rows:
        fields = [table.cell(row, "id"), table.cell(row, "speaker")]
        if len(table.columns) == 1 or len(row.cells) == 1:
            fields = row.filled[0].rsplit(
                None, 1
            )  # An id comes from a file's name, spaces and all.
        if len(list(filter(None, fields))) != 2:
            raise InputError("a line of utt2spk must be an id and a speaker", path, row.line)
        if (name := known.find(fields[0]) or fields[0]) in speakers:
            raise InputError(f"duplicate id {name}", path, row.line)
        speakers[name] = fields[1]
    reading.note(*table.notes)
    reading.record(path)
    return speakers
