"""A run's folder while it is being written: its checkpoints, resuming, and the final move."""

import json
import math
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from wfst_lm.annotations.record import Annotations
from wfst_lm.annotations.saved import RECORD, read_saved
from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.arrays import read_arrays, write_arrays
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.output import PRIVATE, OutputFolder
from wfst_lm.formats.files.table import read_table, write_table
from wfst_lm.options.declaration import flag_of
from wfst_lm.runs.archives import snapshot_arrays, snapshot_from
from wfst_lm.runs.description import FILE_NAME, Description, plain_options
from wfst_lm.sampling.records import Checkpoint, Snapshot, TraceRow

UNFINISHED = f"{PRIVATE}/unfinished"
"""Where a run keeps its checkpoints, so that an earlier result stays whole until it ends."""
CHECKPOINTS = "checkpoints"
SAMPLES = "samples"
ANSWER = "answer.npz"
QUALITY = "quality.json"
TRANSDUCER = f"{SAMPLES}/transducer.fst"
_WRITTEN_WITHOUT_A_LEDGER = (
    f"{FILE_NAME} {ANSWER} segmentation.txt words.tsv lexicon.tsv trace.tsv agreement.tsv "
    "words.ctm units.ctm zerospeech.class nbest.tsv results.tsv curve.tsv report.html "
    f"{CHECKPOINTS} {SAMPLES} textgrids elan rescored hypotheses"
)


class ResultFolder(OutputFolder):
    """The output of a command."""

    def __init__(self, path: StrPath, copies: Mapping[str, str] | None = None) -> None:
        super().__init__(path, "results", copies)

    def require_no_model(self) -> None:
        if (self.path / ANSWER).exists() or (self.path / UNFINISHED).exists():
            raise InputError("this folder holds a learned model; choose another output", self.path)

    @classmethod
    def free(cls, path: StrPath, *, overwrite: bool) -> "ResultFolder":
        """For a result that must never take a model's place."""
        (output := cls(path)).require_no_model()
        output.require_free(overwrite=overwrite)
        return output

    def replacing(
        self, inputs: Iterable[StrPath], annotations: Annotations | None = None
    ) -> AbstractContextManager[Path]:
        """A draft that takes the place of the earlier result.

        Nothing tells which files of a result with no ledger are unchanged, so all are set aside.
        So is a record of work that `annotations` knows nothing of.
        """
        self.recover()
        unlisted = not self.lists(FILE_NAME) and _is_our_record(self.path / FILE_NAME)
        outdated = _WRITTEN_WITHOUT_A_LEDGER.split() if unlisted else []
        if self.lists(RECORD) and not _is_carried_on(self.path / RECORD, annotations):
            outdated.append(RECORD)
        return self.drafting(inputs=inputs, replace_all=True, outdated=outdated, last=FILE_NAME)


def _is_carried_on(path: Path, annotations: Annotations | None) -> bool:
    try:
        earlier = read_saved(path).record.everything.values()
    except InputError:
        return False
    later = (annotations or Annotations()).everything.values()
    known = {row for held in later for rows in held.kinds + held.past.kinds for row in rows}
    return all(row in known for held in earlier for rows in held.kinds for row in rows)


def _is_our_record(path: Path) -> bool:
    try:
        return {"format", "version", "kind", "settings"} <= json.loads(path.read_bytes()).keys()
    except (OSError, ValueError, AttributeError):
        return False


def differences(saved: Description, new: Description) -> list[str]:
    """Whatever could change the result, and so forbids resuming."""
    old, now = (plain_options(each.settings) for each in (saved, new))
    # Files count by their content, so that they can move.
    files = {name for name, value in vars(new.settings).items() if isinstance(value, Path)}
    changes = [
        f"{flag_of(name)} was {old[name]} and is now {now[name]}"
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
    return changes


def sample_path(folder: Path, chain: int, sweep: int) -> Path:
    return folder / SAMPLES / f"chain{chain}-sweep{sweep}.npz"


def write_samples(folder: Path, samples: Iterable[Snapshot]) -> None:
    for sample in samples:
        if not (path := sample_path(folder, sample.chain, sample.sweep)).exists():
            write_arrays(path, snapshot_arrays(sample))


def copy_samples(origin: Path, folder: Path, samples: Iterable[Snapshot]) -> None:
    for sample in samples:
        saved, copy = (sample_path(x, sample.chain, sample.sweep) for x in (origin, folder))
        write_atomically(copy, saved.read_bytes())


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
