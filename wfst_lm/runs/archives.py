"""Snapshots and checkpoints as NumPy archives, which hold no pickles."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfst_lm.acoustic.units import arrays_under
from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import open_atomically
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.paths import STEP, Paths
from wfst_lm.sampling.records import Snapshot

Arrays = dict[str, NDArray[Any]]


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    # NumPy's own writer has no fast compression level, and this one dates nothing.
    with open_atomically(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, array in sorted(arrays.items()):
            content = io.BytesIO()
            np.lib.format.write_array(content, np.asarray(array), allow_pickle=False)
            member = zipfile.ZipInfo(f"{name}.npy")
            archive.writestr(member, content.getbuffer(), zipfile.ZIP_DEFLATED, compresslevel=1)


@contextmanager
def read_arrays(path: Path) -> Iterator[Arrays]:
    """The archive's arrays. A missing or misshapen one inside the block names the file."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            yield dict(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"the file is damaged ({error})", path) from None


def paths_arrays(paths: Paths) -> Arrays:
    """Compact paths. Times are left out where there are none."""
    timed = not np.isnan(paths.steps["begin"]).all()
    names = ("symbol", "closes", "begin", "end") if timed else ("symbol", "closes")
    arrays = {name: paths.steps[name].copy() for name in names}
    return {"lengths": paths.lengths, "costs": paths.costs, **arrays}


def paths_from(arrays: Mapping[str, NDArray[Any]]) -> Paths:
    lengths = arrays["lengths"].astype(np.int64)
    offsets = offsets_of(lengths)
    if lengths.min() < 0 or offsets[-1] != len(arrays["symbol"]):
        raise ValueError("its paths do not add up")
    steps = np.zeros(offsets[-1], STEP)
    steps["symbol"], steps["closes"] = arrays["symbol"], arrays["closes"]
    steps["begin"], steps["end"] = arrays.get("begin", np.nan), arrays.get("end", np.nan)
    if not (steps["closes"][offsets[1:][lengths > 0] - 1] > 0).all():
        raise ValueError("a path ends inside a word")
    return Paths(offsets, lengths, arrays["costs"].astype(np.float64), steps)


def snapshot_arrays(snapshot: Snapshot) -> Arrays:
    parts = {"paths": paths_arrays(snapshot.paths), "words": snapshot.words}
    parts["source"] = snapshot.source
    arrays = {f"{part}.{name}": parts[part][name] for part in parts for name in parts[part]}
    place = np.array([snapshot.chain, snapshot.sweep], np.int64)
    return {"place": place, "log_probability": np.array(snapshot.log_probability), **arrays}


def snapshot_from(arrays: Arrays) -> Snapshot:
    paths, words, source = (arrays_under(arrays, part) for part in ("paths.", "words.", "source."))
    chain, sweep = arrays["place"].tolist()
    log_probability = float(arrays["log_probability"])
    return Snapshot(chain, sweep, log_probability, paths_from(paths), words, source)
