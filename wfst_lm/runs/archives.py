"""Paths and snapshots as named arrays."""

from typing import Any

import numpy as np

from wfst_lm.formats.files.arrays import Arrays, arrays_under, prefixed
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.paths import STEP, Paths
from wfst_lm.sampling.records import Snapshot


def paths_arrays(paths: Paths) -> dict[str, Any]:
    """Compact paths. Times are left out where there are none."""
    timed = not np.isnan(paths.steps["begin"]).all()
    names = ("symbol", "closes", "begin", "end") if timed else ("symbol", "closes")
    arrays = {name: paths.steps[name].copy() for name in names}
    return {"lengths": paths.lengths, "costs": paths.costs, **arrays}


def paths_from(arrays: Arrays) -> Paths:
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


def snapshot_arrays(snapshot: Snapshot) -> dict[str, Any]:
    arrays = prefixed(
        paths=paths_arrays(snapshot.paths), words=snapshot.words, source=snapshot.source
    )
    place = np.array([snapshot.chain, snapshot.sweep], np.int64)
    return {"place": place, "log_probability": np.array(snapshot.log_probability), **arrays}


def snapshot_from(arrays: Arrays) -> Snapshot:
    paths, words, source = (arrays_under(arrays, part) for part in ("paths.", "words.", "source."))
    chain, sweep = arrays["place"].tolist()
    log_probability = float(arrays["log_probability"])
    return Snapshot(chain, sweep, log_probability, paths_from(paths), words, source)
