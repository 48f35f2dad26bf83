"""ELAN annotation files."""

import mimetypes
import os
import re
import tempfile
from pathlib import Path

from pympi.Elan import Eaf

from wfst_lm.formats.annotations.textgrid import Tiers, without_overlaps
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import write_atomically

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_elan(path: StrPath, tiers: Tiers, audio: Path | None, home: Path) -> None:
    """Write independent, time-aligned tiers, linked to their recording if there is one.

    The link is relative to `home`, the folder in which the file will be kept.
    """
    document = Eaf(author="wfst-lm")
    document.adocument["DATE"] = "1970-01-01T00:00:00Z"  # The same result gives the same bytes.
    document.remove_tier("default")
    if audio is not None:
        relative = Path(os.path.relpath(audio, home)).as_posix()
        is_wave = audio.suffix.lower() == ".wav"
        kind = "audio/x-wav" if is_wave else mimetypes.guess_type(audio)[0] or "audio/*"
        document.add_linked_file(audio.resolve().as_uri(), f"./{relative}", kind)
    for name, intervals in tiers.items():
        document.add_tier(name)
        for begin, end, label in without_overlaps(intervals, digits=3):
            text = _NOT_XML.sub("\ufffd", label)
            document.add_annotation(name, round(1000 * begin), round(1000 * end), text)
    with tempfile.TemporaryDirectory() as folder:  # pympi writes only to a name, and in place.
        draft = Path(folder) / "draft.eaf"
        document.to_file(str(draft))
        write_atomically(path, draft.read_bytes())
