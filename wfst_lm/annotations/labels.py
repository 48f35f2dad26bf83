"""One tier of labels with times: from a CTM, TextGrid, ELAN or class file, or from a folder."""

import re
from pathlib import Path

from wfst_lm.annotations.choosing import tier_error, tiers_named
from wfst_lm.annotations.corrections import separate
from wfst_lm.annotations.documents import DOCUMENT_NAME, is_document, read_document
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.tiers import Tier
from wfst_lm.formats.annotations.zerospeech import is_class_file, read_classes
from wfst_lm.formats.ctm import read_ctm
from wfst_lm.formats.files.access import StrPath, blame, utterance_id
from wfst_lm.formats.files.folders import walk
from wfst_lm.formats.silence import is_silence
from wfst_lm.lattice.words import SILENCE, Alignments, Interval

_PHONE_TIER = re.compile(r"phon|unit|segment|^mau$|^ph(@|$)", re.IGNORECASE)


def read_alignments(
    path: StrPath, encoding: str | None = None, tier: str | None = None
) -> Alignments:
    """Intervals by recording, with every name for silence changed to `SILENCE`.

    Without `tier`, a file gives its only tier or its phone tier.
    """
    path = Path(path)
    if path.is_dir():
        alignments = _read_documents(_documents_in(path), encoding, tier)
    elif is_document(path, encoding):
        alignments = _read_documents([path], encoding, tier)
    elif is_class_file(path, encoding):
        alignments = read_classes(path, encoding)
    else:
        alignments = read_ctm(path, encoding)
    return {
        name: [row._replace(label=SILENCE) if is_silence(row.label) else row for row in rows]
        for name, rows in alignments.items()
    }


def _documents_in(folder: Path) -> list[Path]:
    """Where a recording has both kinds of file, as in a run, its TextGrid is read."""
    files = [file for file in walk(folder) if DOCUMENT_NAME.fullmatch(file.name)]
    if not files:
        raise InputError("the folder holds no TextGrid files and no ELAN files", folder)
    grids = {file: utterance_id(file) for file in files if ".textgrid" in file.name.lower()}
    covered = set(grids.values())
    return [file for file in files if file in grids or utterance_id(file) not in covered]


def _read_documents(files: list[Path], encoding: str | None, tier: str | None) -> Alignments:
    alignments: Alignments = {}
    for file in files:
        if (name := utterance_id(file)) in alignments:
            raise InputError(f"duplicate id {name}", file)
        with blame(file):
            alignments[name] = _labels(read_document(file, encoding).tiers, tier)
    return alignments


def _labels(tiers: tuple[Tier, ...], request: str | None) -> list[Interval]:
    if request is None:
        usable = [tier for tier in tiers if not tier.points]
        chosen = [tier for tier in usable if len(usable) == 1 or _PHONE_TIER.search(tier.name)]
        ours = separate(tiers)[0]
        chosen = [tier for tier in chosen if tier.name in ours] or chosen
        if len(chosen) != 1:
            raise tier_error("choose a tier with --tier", tiers)
    elif not (chosen := tiers_named(tiers, request)):
        raise tier_error(f"no tier is named {request}", tiers)
    if len({tier.name for tier in chosen}) < len(chosen):
        raise InputError(f"two tiers are named {request}; rename one of them")
    for tier in chosen:
        if untimed := [row for row in tier.untimed if row.label.strip()]:
            cause = f"{len(untimed):,} labels of the tier {tier.name} have no times of their own"
            raise InputError(f"{cause}, the first near {min(untimed).begin:.1f} s")
    return sorted(row for tier in chosen for row in tier.labelled)
