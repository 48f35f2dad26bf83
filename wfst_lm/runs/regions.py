"""`regions.tsv`: what is heard in each stretch of a recording, and who speaks there."""

from collections import defaultdict
from pathlib import Path

from wfst_lm.annotations.remarks import LABELS
from wfst_lm.annotations.saved import refusing_damage
from wfst_lm.formats.files.access import blame
from wfst_lm.formats.files.table import read_table, write_table
from wfst_lm.lattice.words import Region, Regions

_FILE_NAME = "regions.tsv"


def write_regions(folder: Path, regions: Regions) -> None:
    rows = [
        (name, round(begin, 3), round(end, 3), kind, speaker)
        for name, own in regions.items()
        for begin, end, kind, speaker in own
    ]
    if rows:
        write_table(folder / _FILE_NAME, ("id", "start", "end", "kind", "speaker"), rows)


def read_regions(folder: Path) -> Regions:
    """A result with no such file has none."""
    path, regions = folder / _FILE_NAME, defaultdict(list)
    kinds = {str(kind): kind for kind in LABELS}
    with blame(path), refusing_damage("the file is damaged"):
        for row in read_table(path) if path.exists() else ():
            span = float(row["start"]), float(row["end"])
            regions[row["id"]].append(Region(*span, kinds[row["kind"]], row["speaker"]))
    return dict(regions)
