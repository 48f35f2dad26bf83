"""The files of a folder that a user means."""

import re
from collections.abc import Iterator
from pathlib import Path

from wfst_lm.formats.files.access import utterance_id
from wfst_lm.formats.files.output import SET_ASIDE

_LITTER = re.compile(
    r"\..*|~\$.*|.*~|#.*#|__MACOSX|__pycache__|Thumbs\.db|desktop\.ini|Icon\r"
    rf"|{SET_ASIDE}-\d+",
    re.I,
)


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
