"""A run's folder while it is being written: its lock, its checkpoints, and resuming."""

import math
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from wfst_lm.errors import InputError
from wfst_lm.formats.table import read_table, write_table
from wfst_lm.learning.archives import read_arrays, snapshot_arrays, snapshot_from, write_arrays
from wfst_lm.learning.description import FILE_NAME, Description, plain_options
from wfst_lm.learning.records import Checkpoint, Snapshot, TraceRow

LOCK = ".lock"
CHECKPOINTS = "checkpoints"
SAMPLES = "samples"
TRANSDUCER = f"{SAMPLES}/transducer.fst"
_WRITTEN = (
    f"{FILE_NAME} answer.npz segmentation.txt words.tsv lexicon.tsv trace.tsv agreement.tsv "
    f"words.ctm units.ctm zerospeech.class nbest.tsv results.tsv report.html "
    f"{CHECKPOINTS} {SAMPLES} textgrids elan rescored"
)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system lifts the lock when its process ends, however it ends."""
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, where a folder is needed", folder)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / LOCK).acquire(blocking=False)
    except Timeout:
        raise InputError("another process is writing to this folder", folder) from None
    with lock:
        for partial in folder.rglob(".*.partial"):
            partial.unlink()
        yield


def is_empty(folder: Path) -> bool:
    return all(entry.name == LOCK for entry in folder.iterdir())


def require_empty(folder: Path, *, overwrite: bool, advice: str = "--overwrite") -> None:
    if not overwrite and folder.is_dir() and not is_empty(folder):
        raise InputError(f"already exists; choose another output, or pass {advice}", folder)


def clear(folder: Path) -> None:
    """Remove what an earlier run or decoding wrote, and leave the user's own files."""
    for path in (folder / name for name in _WRITTEN.split()):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def check_unchanged(saved: Description, new: Description, folder: Path) -> None:
    """Refuse to resume with anything that could change the result."""
    old, now = (plain_options(each.settings) | plain_options(each.recipe) for each in (saved, new))
    # Files count by their content, so that they can move.
    files = {name for name, value in vars(new.settings).items() if isinstance(value, Path)}
    changes = [
        f"--{name.replace('_', '-')} was {old[name]} and is now {now[name]}"
        for name in old
        if old[name] != now[name] and not (name in files and old[name])
    ]
    if sorted(saved.inputs.values()) != sorted(new.inputs.values()):
        paths = {path for path, _ in saved.inputs.items() ^ new.inputs.items()}
        changes = [f"the input has changed: {', '.join(sorted(paths)[:5])}"]
    elif saved.content != new.content and not changes:
        changes = ["the input has changed, or is read with other options"]
    if saved.version != new.version:
        changes.append(f"it was started by wfst-lm {saved.version}, and this is {new.version}")
    if changes:
        raise InputError(f"cannot resume: {'; '.join(changes)}", folder)


def sample_path(folder: Path, chain: int, sweep: int) -> Path:
    return folder / SAMPLES / f"chain{chain}-sweep{sweep}.npz"


def write_samples(folder: Path, samples: Iterable[Snapshot]) -> None:
    for sample in samples:
        if not (path := sample_path(folder, sample.chain, sample.sweep)).exists():
            write_arrays(path, snapshot_arrays(sample))


def read_sample(folder: Path, chain: int, sweep: int) -> Snapshot:
    with read_arrays(sample_path(folder, chain, sweep)) as arrays:
        return snapshot_from(arrays)


def write_trace(folder: Path, trace: Iterable[TraceRow]) -> None:
    rows = sorted(trace)
    columns = len(TraceRow._fields) - math.isnan(rows[0].dev_score)
    cells = (
        (row.sweep, row.chain, f"{row.seconds:.4f}", f"{row.log_probability:.3f}", *row[4:columns])
        for row in rows
    )
    write_table(folder / "trace.tsv", TraceRow._fields[:columns], cells)


def read_trace(folder: Path) -> tuple[TraceRow, ...]:
    path = folder / "trace.tsv"
    rows = [[row.get(name, "nan") for name in TraceRow._fields] for row in read_table(path)]
    try:
        return _trace_from(np.array(rows, np.float64))
    except ValueError as error:
        raise InputError(f"the file is damaged ({error})", path) from None


def _trace_from(table: np.ndarray) -> tuple[TraceRow, ...]:
    return tuple(
        TraceRow(int(sweep), int(chain), seconds, log_probability, int(vocabulary), dev_score)
        for sweep, chain, seconds, log_probability, vocabulary, dev_score in table.tolist()
    )


def save_checkpoint(folder: Path, checkpoints: dict[int, Checkpoint], index: int) -> None:
    """Samples go first: a checkpoint must never name one that is not on disk."""
    checkpoint = checkpoints[index]
    write_samples(folder, checkpoint.kept)
    arrays = snapshot_arrays(checkpoint.latest)
    arrays["kept"] = np.array([sample.sweep for sample in checkpoint.kept], np.int64)
    arrays["trace"] = np.array(checkpoint.trace, np.float64)
    write_arrays(folder / CHECKPOINTS / f"chain{index}.npz", arrays)
    write_trace(folder, (row for each in checkpoints.values() for row in each.trace))
    kept = {sample_path(folder, index, sample.sweep) for sample in checkpoint.kept}
    for dropped in set((folder / SAMPLES).glob(f"chain{index}-*.npz")) - kept:
        dropped.unlink()


def read_checkpoints(folder: Path) -> dict[int, Checkpoint]:
    checkpoints = {}
    for path in (folder / CHECKPOINTS).glob("chain*.npz"):
        with read_arrays(path) as arrays:
            latest, trace, sweeps = (
                snapshot_from(arrays),
                _trace_from(arrays["trace"]),
                arrays["kept"],
            )
        kept = tuple(read_sample(folder, latest.chain, sweep) for sweep in sweeps.tolist())
        checkpoints[latest.chain] = Checkpoint(latest, kept, trace)
    return checkpoints
