"""What a chain leaves behind: trace rows, kept samples and checkpoints."""

from dataclasses import dataclass
from typing import NamedTuple

from wfst_lm.formats.files.arrays import Arrays
from wfst_lm.lattice.paths import Paths


class TraceRow(NamedTuple):
    sweep: int
    chain: int
    seconds: float
    """How long this sweep took."""
    log_probability: float
    vocabulary: int
    dev_score: float
    """Token F, or minus the symbol error rate; NaN without a development set."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A chain as it stood after one sweep."""

    chain: int
    sweep: int
    log_probability: float
    paths: Paths
    words: Arrays
    source: Arrays


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """All that is needed to go on with a chain."""

    latest: Snapshot
    kept: tuple[Snapshot, ...]
    trace: tuple[TraceRow, ...]
