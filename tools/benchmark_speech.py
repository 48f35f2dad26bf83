"""The speech table: joint against frozen learning, and the HSMM against the DHDPHMM.

    python tools/benchmark_speech.py DATA [--corpora aioi murakami] [--systems joint frozen]

Each row is the median over seeds of real `wfst-lm` commands. Flags after `--` go to `learn`.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from wfst_lm.formats.annotations.labels import read_alignments
from wfst_lm.metrics.alignments import score_alignments

SYSTEMS = {
    "joint": [],
    "frozen": ["--freeze-units"],
    "dhdphmm": ["--unit-model", "dhdphmm"],
}


class Corpus(NamedTuple):
    train: str
    test: str
    seeds: int


CORPORA = {
    "aioi": Corpus("aioi", "aioi", 3),
    "murakami": Corpus("murakami", "murakami", 3),
    "mboshi": Corpus("mboshi/train", "mboshi/dev", 1),
}


def run(*arguments: object) -> dict[str, float]:
    """Run one command, and return what it cost."""
    command, began = [sys.executable, "-m", "wfst_lm", *map(str, arguments)], time.monotonic()
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            output.seek(0)
            sys.exit(output.read().decode())
    return {
        "seconds": time.monotonic() - began,
        "CPU seconds": usage.ru_utime + usage.ru_stime,
        "MB": usage.ru_maxrss / 1024,
    }


def recordings(folder: Path) -> list[object]:
    speakers = folder / "utt2spk"
    return [folder / "audio", *(["--utt2spk", speakers] if speakers.exists() else [])]


def measure(data: Path, corpus: Corpus, flags: list[str], folder: Path) -> dict[str, float]:
    result = folder / "run"
    costs = run("learn", *recordings(data / corpus.train), "-o", result, *flags)
    if corpus.test != corpus.train:
        result = folder / "decoded"
        run("decode", folder / "run", *recordings(data / corpus.test), "-o", result)
    found = read_alignments(result / "units.ctm")
    units = score_alignments(found, read_alignments(data / corpus.test / "phones.ctm"))
    words = score_alignments(
        read_alignments(result / "words.ctm"), read_alignments(data / corpus.test / "words.ctm")
    )
    return {
        "letter ARI": units["ari"],
        "word ARI": words["ari"],
        "NMI with silence": units["nmi_with_silence"],
        "phone boundary F": units["boundary_f"],
        "word boundary F": words["boundary_f"],
        "units": len({unit.label for intervals in found.values() for unit in intervals}),
        **costs,
    }


def cell(values: list[float]) -> str:
    """The median, and for scores their range over seeds."""
    if max(values) > 1:
        return f"{statistics.median(values):.0f}"
    spread = f" ({min(values):.2f}–{max(values):.2f})" if len(values) > 1 else ""
    return f"{statistics.median(values):.3f}{spread}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--corpora", nargs="+", choices=CORPORA, default=list(CORPORA))
    parser.add_argument("--systems", nargs="+", choices=SYSTEMS, default=list(SYSTEMS))
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the runs")
    own = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    options, flags = parser.parse_args(sys.argv[1:own]), sys.argv[own + 1 :]

    cases = [(name, system) for name in options.corpora for system in options.systems]
    with tempfile.TemporaryDirectory() as scratch:
        for name, system in cases:
            rows = [
                measure(
                    options.data,
                    CORPORA[name],
                    [*SYSTEMS[system], "--seed", str(seed), *flags],
                    Path(options.keep or scratch, f"{name}-{system}-{seed}"),
                )
                for seed in range(CORPORA[name].seeds)
            ]
            if (name, system) == cases[0]:
                print("| corpus | system |", " | ".join(rows[0]), "|")
                print("|---" * (2 + len(rows[0])) + "|")
            cells = (cell([row[column] for row in rows]) for column in rows[0])
            print(f"| {name} | {system} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
