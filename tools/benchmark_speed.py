"""Measure speed and memory, beside latticelm where it can do the same job.

    python tools/benchmark_speed.py DATA sweeps runs --peer PATH/TO/latticelm
    python tools/benchmark_speed.py DATA scaling startup hours

Every figure to judge by is a ratio taken in this one run. Each measurement has a process of its
own. It needs Linux, for `/proc` and `taskset`.
"""

import argparse
import dataclasses
import math
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measuring import Cost, print_table, run

from wfst_lm.formats.corpus import read_lattices
from wfst_lm.formats.writing import SYMBOLS_FILE, write_lattices
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.pack import LatticePack, offsets_of
from wfst_lm.lattice.record import EPSILON, Lattice
from wfst_lm.models.nested.source import FixedSource
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.options.reading import InputOptions
from wfst_lm.sampling.chain import Chain
from wfst_lm.tasks.learn import prepare_job
from wfst_lm.workers import open_workers

CORPORA = {"Brent": "text/brent.txt", "LibriSpeech": "librispeech/train"}
RACES = {"Brent": ("Brent", 1.0), "300 LibriSpeech lattices": ("LibriSpeech", 300 / 1052)}
LIBRARIES = "import numba, scipy.special, scipy.linalg, matplotlib.figure"
LIBRISPEECH_HOURS = 80 / 60
FIRST_TIMED_SWEEP, PEER_SWEEPS, OUR_SWEEPS = 12, 3, 10
SHORT_TURNS = 3
Rows = Iterator[list[str]]


class Sweep(NamedTuple):
    """The mean sweep once the first ones are over, and the process's memory in megabytes."""

    cpu_seconds: float
    peak: float
    idle: float
    """Before the corpus is read, with the kernels loaded."""
    arcs: int


@dataclasses.dataclass
class Bench:
    options: argparse.Namespace
    scratch: Path
    peer_times: dict[Path, list[float]] = dataclasses.field(default_factory=dict)

    def prepare(self, name: str, *, share: float = 1.0, joined: int = 1) -> Path:
        """Files that both programs read: a share of a corpus, with utterances joined in groups."""
        origin, target = (
            self.options.data / CORPORA[name],
            self.scratch / f"{name}-{share}-{joined}",
        )
        if target.exists():
            return target
        corpus = read_lattices([origin], InputOptions())
        count = max(round(len(corpus) * share), joined)
        chosen = np.linspace(0, len(corpus), count, endpoint=False).astype(int).tolist()
        groups = [chosen[start : start + joined] for start in range(0, count, joined)]
        if corpus.kind == "text":
            lines = origin.read_text().splitlines()
            target.write_text("".join(" ".join(lines[at] for at in each) + "\n" for each in groups))
        else:
            pack = LatticePack.from_lattices([join([corpus[at] for at in each]) for each in groups])
            ids = tuple(f"{index:06}" for index in range(pack.size))
            write_lattices(dataclasses.replace(corpus, ids=ids, pack=pack), target, "openfst")
        return target

    def ours(self, path: Path) -> Sweep:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            return pool.apply(time_sweeps, (path,))

    def peer(self, path: Path) -> float:
        """CPU seconds for a bigram sweep, once latticelm's own annealing is over."""
        last = FIRST_TIMED_SWEEP + PEER_SWEEPS
        flags = f"-knownn 2 -unkn 3 -samps {last} -burnin {last + 1} -prefix x"
        inputs = [str(path)]
        if path.is_dir():
            inputs = ["-input", "fst", "-cacheinput", "-symbolfile", str(path / SYMBOLS_FILE)]
            inputs += sorted(map(str, path.glob("*.fst")))
        command, marks = [str(self.options.peer.resolve()), *flags.split(), *inputs], []
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=self.scratch) as peer:
            for line in peer.stderr or ():
                if line.startswith("Finished iteration"):
                    marks.append(cpu_seconds(peer.pid))
                if len(marks) == last:
                    peer.kill()
                    seconds = (marks[-1] - marks[FIRST_TIMED_SWEEP - 1]) / PEER_SWEEPS
                    self.peer_times.setdefault(path, []).append(seconds)
                    return seconds
        raise SystemExit(f"latticelm stopped early, with status {peer.returncode}")


def time_sweeps(path: Path) -> Sweep:
    def start(inputs: list[Path]) -> Chain:
        given = Settings(order=2, spelling_order=3, sweeps=10**6)
        with open_workers(Execution(jobs=1)) as workers:
            job = prepare_job(read_lattices(inputs, InputOptions()), given, workers)
        return Chain(job.plan, job.material, 0)

    with tempfile.NamedTemporaryFile("w", suffix=".txt") as tiny:
        print("a b\nb a", file=tiny, flush=True)
        start([min(path.glob("*.fst")) if path.is_dir() else Path(tiny.name)]).sweep()
    idle, chain = megabytes(os.getpid(), "VmRSS"), start([path])
    assert isinstance(chain.source, FixedSource)
    for _ in range(FIRST_TIMED_SWEEP):
        chain.sweep()
    began = time.process_time()
    for _ in range(OUR_SWEEPS):
        chain.sweep()
    seconds = (time.process_time() - began) / OUR_SWEEPS
    return Sweep(
        seconds, megabytes(os.getpid(), "VmHWM"), idle, len(chain.source.material.pack.arcs.cost)
    )


def join(lattices: list[Lattice]) -> Lattice:
    """The lattices one after another, each ending joined to the next start by an ε arc."""
    firsts, parts = offsets_of([len(lattice.final_cost) for lattice in lattices]), []
    for lattice, first, following in zip(lattices, firsts, firsts[1:], strict=False):
        source, target, label, cost = lattice.arcs
        parts.append((source + first, target + first, label, cost))
        if following < firsts[-1]:
            ends = np.flatnonzero(np.isfinite(lattice.final_cost))
            links = ends + first, following, EPSILON, lattice.final_cost[ends]
            parts.append(tuple(np.broadcast_arrays(*links)))
    final_cost = np.append(np.full(firsts[-2], np.inf), lattices[-1].final_cost)
    columns = map(np.concatenate, zip(*parts, strict=True))
    return build_lattice(*columns, final_cost, start=0, symbols=lattices[0].symbols)


def megabytes(process: int, field: str) -> float:
    status = Path(f"/proc/{process}/status").read_text()
    return int(re.findall(rf"{field}:\s*(\d+)", status)[0]) / 1024


def cpu_seconds(process: int) -> float:
    return int(Path(f"/proc/{process}/schedstat").read_text().split()[0]) / 1e9


def sweeps(bench: Bench) -> Rows:
    """The programs take turns. Targets: 70 times faster on text, and 60 on lattices."""
    yield ["corpus", "latticelm, s", "wfst-lm, s", "times faster"]
    for name, (corpus, share) in RACES.items():
        path = bench.prepare(corpus, share=share)
        turns = range(bench.options.repeats)
        peer, ours = np.array([(bench.peer(path), bench.ours(path).cpu_seconds) for _ in turns]).T
        yield [
            name,
            *(f"{each.min():.3g} to {each.max():.3g}" for each in (peer, ours, peer / ours)),
        ]


def runs(bench: Bench) -> Rows:
    """Whole default runs. Targets: 12, 18 and 15 units, and 1.6 times faster on two cores."""
    yield ["input", "units", "one core, s", "two cores, s", "times faster", "memory, MB"]
    brent = bench.prepare("Brent")
    unit = np.mean(bench.peer_times.get(brent) or bench.peer(brent))
    data = bench.options.data
    inputs = {name: [data / place] for name, place in CORPORA.items()} | {
        "CTC posteriors": [data / "libri3/ctc"],
    }
    for name, arguments in inputs.items():
        learn = "learn", *arguments, "-o", bench.scratch / "run", "--overwrite"
        # A short run feels every change in the machine's load, so they take turns.
        costs = [[cold(learn, cores) for cores in (1, 2)] for _ in range(SHORT_TURNS)]
        one, two = (Cost(*each) for each in np.median(costs, axis=0))
        seconds = (f"{each.wall_seconds:.0f}" for each in (one, two))
        gain = f"{one.wall_seconds / two.wall_seconds:.2f}"
        yield [name, f"{one.cpu_seconds / unit:.1f}", *seconds, gain, f"{two.megabytes:.0f}"]


def cold(command: Sequence[object], cores: int) -> Cost:
    with tempfile.TemporaryDirectory() as cache:
        return run(*command, environment={"WFST_LM_CACHE": cache}, cores=cores)


def scaling(bench: Bench) -> Rows:
    """A bigram sweep; memory is the peak less the idle program's. Target: ratios of at most 2."""
    yield ["corpus", "ten times the", "µs an arc", "ratio", "bytes an arc", "ratio"]
    for name in CORPORA:
        tenth, whole, long = (
            bench.ours(bench.prepare(name, **shape))
            for shape in ({"share": 0.1}, {}, {"joined": 10})
        )
        for grown, pair in (("corpus", (tenth, whole)), ("utterance length", (whole, long))):
            times = [1e6 * each.cpu_seconds / each.arcs for each in pair]
            sizes = [2**20 * max(each.peak - each.idle, 0.1) / each.arcs for each in pair]
            cells = (f"{a:.3g} to {b:.3g} | {b / a:.2f}" for a, b in (times, sizes))
            yield [name, grown, *cells]


def startup(bench: Bench) -> Rows:
    """`--help`, and a tiny run with an empty cache of compiled code and then with a full one."""
    yield ["--help, s", "first run, s", "a warm run, s", "the libraries' import, s", "ratio"]
    helping = np.median([run("--help").wall_seconds for _ in range(5)])
    learn = learn_command(bench.prepare("LibriSpeech", share=0.02), bench.scratch / "started")
    cache = {"NUMBA_CACHE_DIR": str(bench.scratch / "cache")}
    first, pairs = run(*learn, environment=cache).wall_seconds, []
    for _ in range(5):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", LIBRARIES], check=True)
        pairs.append((time.perf_counter() - began, run(*learn, environment=cache).wall_seconds))
    importing, warm = np.median(pairs, axis=0)
    yield [f"{each:.2g}" for each in (helping, first, warm, importing, warm / importing)]


def hours(bench: Bench) -> Rows:
    """`wfst-lm learn` for one sweep, on LibriSpeech repeated. Target: 100 hours in under 4 GB."""
    yield ["hours", "lattices", "CPU seconds", "peak MB, mapped files included"]
    path, folder = bench.prepare("LibriSpeech"), bench.scratch / "hours"
    copies = math.ceil(bench.options.hours / LIBRISPEECH_HOURS)
    folder.mkdir()
    for copy in range(copies):
        for lattice in path.glob("*.fst"):
            (folder / f"{copy}-{lattice.name}").hardlink_to(lattice)
    cost = run(*learn_command(folder, bench.scratch / "hours-run"))
    figures = len(list(folder.iterdir())), cost.cpu_seconds, cost.megabytes
    yield [f"{copies * LIBRISPEECH_HOURS:.3g}", *(f"{each:,.0f}" for each in figures)]


def learn_command(inputs: Path, output: Path) -> list[object]:
    return ["learn", inputs, "-o", output, "--sweeps", 1, "--chains", 1, "--overwrite"]


PARTS = {part.__name__: part for part in (sweeps, runs, scaling, startup, hours)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--peer", type=Path, help="the latticelm program")
    parser.add_argument("--repeats", type=int, default=2, help="of each timed sweep (2)")
    parser.add_argument("--hours", type=float, default=100, help="of lattices (100)")
    options = parser.parse_args()
    if {"sweeps", "runs"} & set(options.parts) and options.peer is None:
        parser.error("the parts 'sweeps' and 'runs' need --peer")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options, Path(scratch))
        # Compiling must not count against the first measurement.
        run(*learn_command(bench.prepare("LibriSpeech", share=0.02), bench.scratch / "warm"))
        for part in options.parts:
            print_table(PARTS[part](bench))


if __name__ == "__main__":
    main()
