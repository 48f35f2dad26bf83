"""Measure how fast each lattice format is read, or the memory that many hours of them take.

    python tools/benchmark_reading.py DATA [--hours 100]

The large corpus is the LibriSpeech training lattices over and over, as links to const FSTs.
Peak memory includes the pages of the memory-mapped lattices that the process has touched.
"""

import argparse
import math
import resource
import tempfile
import time
from pathlib import Path

import pywrapfst

from wfst_lm.formats.input_options import InputOptions
from wfst_lm.formats.openfst import lattice_symbol_table, to_transducer
from wfst_lm.formats.openfst_binary import serialize_fst
from wfst_lm.formats.read import read_lattices
from wfst_lm.formats.symbols import write_symbol_table
from wfst_lm.formats.write import write_lattices
from wfst_lm.lattice.summary import summarise

TRAIN_HOURS = 80 / 60


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--hours", type=float)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.hours is None:
            compare_formats(arguments.data / "librispeech/test", Path(scratch))
        else:
            read_many_hours(arguments.data / "librispeech/train", arguments.hours, Path(scratch))


def compare_formats(lattices: Path, scratch: Path) -> None:
    corpus = read_lattices([lattices], InputOptions())
    for to in ("openfst", "openfst-text", "slf", "kaldi", "kaldi-binary"):
        write_lattices(corpus, scratch / to, to)
        began = time.process_time()
        arcs = len(read_lattices([scratch / to], InputOptions()).pack.arcs.cost)
        print(f"{to:<14}{(time.process_time() - began) / arcs * 1e6:5.1f} s for a million arcs")


def read_many_hours(lattices: Path, hours: float, scratch: Path) -> None:
    once, many = read_lattices([lattices], InputOptions()), scratch / "many"
    write_symbol_table(many / "phones.syms", lattice_symbol_table(once.symbols))
    for name, lattice in zip(once.ids, once, strict=True):
        fst = pywrapfst.Fst.read_from_string(serialize_fst(to_transducer(lattice)))
        pywrapfst.convert(fst, "const").write(str(first := many / f"0-{name}.fst"))
        for copy in range(1, math.ceil(hours / TRAIN_HOURS)):
            (many / f"{copy}-{name}.fst").hardlink_to(first)

    began = time.process_time()
    corpus = read_lattices([many], InputOptions())
    print(f"{corpus!r} read in {time.process_time() - began:.0f} s, peak {peak_gigabytes():.2f} GB")
    summarise(corpus)
    print(f"after finding every best path, peak {peak_gigabytes():.2f} GB")


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # Linux counts KiB.


if __name__ == "__main__":
    main()
