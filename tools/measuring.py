"""What the benchmarks share: running a command, and printing a table."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import wfst_lm
from wfst_lm.lattice.words import Transcripts


class Cost(NamedTuple):
    cpu_seconds: float
    wall_seconds: float
    megabytes: float


def run(*arguments: object, environment: dict[str, str] | None = None) -> Cost:
    """Run `wfst-lm` quietly, in a process of its own."""
    command, began = [sys.executable, "-m", "wfst_lm", *map(str, arguments)], time.perf_counter()
    variables = os.environ | (environment or {})
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=variables
    ) as process:
        log = process.stderr.read() if process.stderr else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(log)
    seconds = usage.ru_utime + usage.ru_stime, time.perf_counter() - began
    return Cost(*seconds, usage.ru_maxrss / 1024)


def scores(folder: Path, references: Transcripts) -> dict[str, float]:
    found = wfst_lm.read_transcripts(folder / "segmentation.txt")
    return wfst_lm.score_transcripts(found, references)


def print_table(rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, a row at a time. The first row is its header."""
    for index, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if index == 0:
            print("|---" * len(row) + "|")
    print()
