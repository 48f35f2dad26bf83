"""What the benchmarks share: running a command, and printing a table."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import tee
from pathlib import Path
from typing import NamedTuple

import wfst_lm
from wfst_lm.lattice.words import Transcripts


class Cost(NamedTuple):
    cpu_seconds: float
    wall_seconds: float
    megabytes: float


def run(*arguments: object, environment: dict[str, str] | None = None, cores: int = 0) -> Cost:
    """Run `wfst-lm` quietly, in a process of its own that has so many cores, or else all."""
    command, began = [sys.executable, "-m", "wfst_lm", *map(str, arguments)], time.perf_counter()
    if cores:
        allowed = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
        command = ["taskset", "--cpu-list", allowed, *command]
    # An installed package has its bytecode, so a checkout must be allowed to keep that too.
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | (environment or {})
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


def print_chosen_tables(
    about: str,
    bench_type: Callable[[Path, Path], object],
    tables: Sequence[Callable],
    sets: Sequence[str],
    plots: Mapping[Callable, Callable],
) -> None:
    """The command line of a benchmark on speech. A plot takes its table's rows, and a folder."""
    parser = argparse.ArgumentParser(
        description=about, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    by_name = {table.__name__: table for table in tables}
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=by_name, default=list(by_name))
    parser.add_argument("--sets", nargs="+", default=sets)
    parser.add_argument("--figures", type=Path, help="a folder for the plot")
    parser.add_argument("--keep", type=Path, help="a folder in which runs are kept for next time")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        (scratch := (options.keep or Path(temporary)).resolve()).mkdir(parents=True, exist_ok=True)
        for table in map(by_name.get, options.only):
            shown, rows = tee(table(bench_type(options.data, scratch), options.sets))
            print_table([f"{x:.3f}" if isinstance(x, float) else x for x in row] for row in shown)
            if table in plots and options.figures:
                plots[table](list(rows)[1:], options.figures)
