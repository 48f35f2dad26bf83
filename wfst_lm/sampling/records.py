"""The records of a chain: its trace, its samples and its checkpoints."""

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
    """One sample: a chain's paths, word model and source after a sweep."""

    chain: int
    sweep: int
    log_probability: float
    paths: Paths
    words: Arrays
    source: Arrays


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The state from which a chain is resumed."""

    latest: Snapshot
    kept: tuple[Snapshot, ...]
    trace: tuple[TraceRow, ...]
