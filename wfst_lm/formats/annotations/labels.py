"""Time-aligned labels from a CTM file, a TextGrid or a folder of TextGrids."""

import re
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.ctm import read_ctm
from wfst_lm.formats.annotations.textgrid import read_textgrid
from wfst_lm.formats.context import listed
from wfst_lm.formats.discovery import walk
from wfst_lm.formats.files.access import StrPath, open_bytes, utterance_id
from wfst_lm.formats.files.decoding import preview_lines
from wfst_lm.lattice.words import Alignments, Interval

_TEXTGRID_NAME = re.compile(r".*\.textgrid(\.gz)?", re.IGNORECASE)
_PHONE_TIER = re.compile(r"phon|unit|segment|^mau$", re.IGNORECASE)


def read_alignments(
    path: StrPath, encoding: str | None = None, tier: str | None = None
) -> Alignments:
    """Intervals by recording. Without `tier`, a TextGrid gives its only tier or its phone tier."""
    path = Path(path)
    if path.is_dir():
        grids = [file for file in walk(path) if _TEXTGRID_NAME.fullmatch(file.name)]
        if not grids:
            raise InputError("the folder holds no TextGrid files", path)
    elif _is_textgrid(path, encoding):
        grids = [path]
    else:
        return read_ctm(path, encoding)
    alignments: Alignments = {}
    for grid in grids:
        if (name := utterance_id(grid)) in alignments:
            raise InputError(f"duplicate id {name}", grid)
        alignments[name] = _read_tier(grid, encoding, tier)
    return alignments


def _is_textgrid(path: Path, encoding: str | None = None) -> bool:
    with open_bytes(path) as stream:
        lines = preview_lines(stream.read(1024), encoding) or []
    return bool(_TEXTGRID_NAME.fullmatch(path.name)) or any("ooTextFile" in line for line in lines)


def _read_tier(path: Path, encoding: str | None, tier: str | None) -> list[Interval]:
    tiers = read_textgrid(path, encoding)
    if tier is not None:
        names = [name for name in tiers if name == tier]
    else:
        names = [name for name in tiers if len(tiers) == 1 or _PHONE_TIER.search(name)]
    if len(names) != 1:
        problem = "choose a tier with --tier" if tier is None else f"no tier is named {tier}"
        raise InputError(f"{problem}; the interval tiers are: {listed(tiers) or 'none'}", path)
    return tiers[names[0]]
