"""Measure how fast each lattice format is read, or the memory that many hours of them take.

    python tools/benchmark_reading.py DATA [--hours 100 [--skip-parsing]]

The large corpus is the LibriSpeech training lattices over and over, as links to const FSTs.
Peak memory includes the pages of the memory-mapped lattices that the process has touched.
"""

import argparse
import dataclasses
import math
import resource
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pywrapfst
from measuring import print_table

from wfst_lm.formats.corpus import read_lattices
from wfst_lm.formats.lattices.openfst import lattice_symbol_table, to_transducer
from wfst_lm.formats.lattices.openfst_binary import serialize_fst
from wfst_lm.formats.symbols import write_symbol_table
from wfst_lm.formats.writing import write_lattices
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.spool import PackWriter
from wfst_lm.options.reading import InputOptions

TRAIN_HOURS = 80 / 60
Rows = Iterator[tuple[str, str]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--hours", type=float)
    parser.add_argument("--skip-parsing", action="store_true", help="copy in memory, for speed")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.hours is None:
            print_table(compare_formats(arguments.data / "librispeech/test", Path(scratch)))
        else:
            folder = None if arguments.skip_parsing else Path(scratch)
            print_table(
                hold_many_hours(arguments.data / "librispeech/train", arguments.hours, folder)
            )


def compare_formats(lattices: Path, scratch: Path) -> Rows:
    yield "format", "CPU seconds for a million arcs"
    corpus = read_lattices([lattices], InputOptions())
    for to in ("openfst", "openfst-text", "slf", "kaldi", "kaldi-binary"):
        write_lattices(corpus, scratch / to, to)
        began = time.process_time()
        arcs = len(read_lattices([scratch / to], InputOptions()).pack.arcs.cost)
        yield f"`{to}`", f"{(time.process_time() - began) / arcs * 1e6:.1f}"


def hold_many_hours(lattices: Path, hours: float, scratch: Path | None) -> Rows:
    yield "stage", "peak resident memory"
    once, copies = read_lattices([lattices], InputOptions()), math.ceil(hours / TRAIN_HOURS)
    corpus = pack_copies(once, copies) if scratch is None else read_copies(once, copies, scratch)
    yield "the corpus is packed into memory-mapped files", f"{peak_gigabytes():.2f} GB"
    for column in (*corpus.pack.arcs, corpus.pack.final_cost, corpus.pack.times):
        column.max()
    yield "every arc and state has been touched", f"{peak_gigabytes():.2f} GB"


def read_copies(once: LatticeCorpus, copies: int, scratch: Path) -> LatticeCorpus:
    write_symbol_table(scratch / "phones.syms", lattice_symbol_table(once.symbols))
    for name, lattice in zip(once.ids, once, strict=True):
        fst = pywrapfst.Fst.read_from_string(serialize_fst(to_transducer(lattice)))
        pywrapfst.convert(fst, "const").write(str(first := scratch / f"0-{name}.fst"))
        for copy in range(1, copies):
            (scratch / f"{copy}-{name}.fst").hardlink_to(first)
    return read_lattices([scratch], InputOptions())


def pack_copies(once: LatticeCorpus, copies: int) -> LatticeCorpus:
    writer = PackWriter()
    for lattice in list(once) * copies:
        writer.append(lattice)
    ids = tuple(f"{copy}-{name}" for copy in range(copies) for name in once.ids)
    return dataclasses.replace(once, ids=ids, pack=writer.finish())


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # Linux counts KiB.


if __name__ == "__main__":
    main()
