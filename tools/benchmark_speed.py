"""Measure speed and memory, beside latticelm where it can do the same job.

    python tools/benchmark_speed.py DATA --peer PATH/TO/latticelm
    python tools/benchmark_speed.py DATA --parts threads startup --share 0.1

DATA holds `text/brent.txt` and `librispeech/train`. Every figure to judge by is a ratio taken in
this one run. Each measurement has a process of its own. It needs Linux, for `/proc`.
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
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wfst_lm.formats.corpus import read_lattices
from wfst_lm.formats.writing import SYMBOLS_FILE, write_lattices
from wfst_lm.lattice.build import build_lattice
from wfst_lm.lattice.pack import LatticePack, offsets_of
from wfst_lm.lattice.record import EPSILON, Lattice
from wfst_lm.models.nested.first_words import find_first_words
from wfst_lm.models.nested.source import FixedSource, fixed_source
from wfst_lm.options.learning import Settings
from wfst_lm.options.reading import InputOptions
from wfst_lm.sampling.chain import Chain
from wfst_lm.tasks.learn import prepare_job

CORPORA = {"Brent": "text/brent.txt", "LibriSpeech": "librispeech/train"}
LIBRISPEECH_HOURS = 80 / 60
PROGRAM = [sys.executable, "-m", "wfst_lm"]
Rows = Iterator[list[str]]


class Sweep(NamedTuple):
    """The mean sweep once the first ones are over, and the process's memory in megabytes."""

    cpu_seconds: float
    wall_seconds: float
    peak: float
    idle: float = 0.0
    """Before the corpus is read, with the kernels loaded."""
    arcs: int = 0


@dataclasses.dataclass
class Bench:
    options: argparse.Namespace
    scratch: Path

    def prepare(self, name: str, *, share: float = 1.0, joined: int = 1) -> Path:
        """Files that both programs read: a share of a corpus, with utterances joined in groups."""
        origin, target = (
            self.options.data / CORPORA[name],
            self.scratch / f"{name}-{share}-{joined}",
        )
        if target.exists():
            return target
        corpus = read_lattices([origin], InputOptions())
        count = max(round(len(corpus) * share * self.options.share), joined)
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

    def ours(self, path: Path, *, threads: int = 1, chains: int = 1, **settings: Any) -> Sweep:
        arguments = path, self.options.warm_up, self.options.sweeps, threads, chains, settings
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            return pool.apply(time_sweeps, arguments)

    def peer(self, path: Path, order: int) -> Sweep:
        warm_up, last = self.options.warm_up, self.options.warm_up + self.options.peer_sweeps
        flags = f"-annealsteps 1 -knownn {order} -unkn 3 -samps {last} -burnin {last + 1} -prefix x"
        inputs = [str(path)]
        if path.is_dir():
            inputs = ["-input", "fst", "-cacheinput", "-symbolfile", str(path / SYMBOLS_FILE)]
            inputs += sorted(map(str, path.glob("*.fst")))
        command, marks = [str(self.options.peer.resolve()), *flags.split(), *inputs], []
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=self.scratch) as peer:
            for line in peer.stderr or ():
                if line.startswith("Finished iteration"):
                    marks.append((cpu_seconds(peer.pid), time.perf_counter()))
                if len(marks) == last:
                    peak = megabytes(peer.pid, "VmHWM")
                    peer.kill()
                    cpu, wall = np.subtract(marks[-1], marks[warm_up - 1]) / (last - warm_up)
                    return Sweep(cpu, wall, peak)
        raise SystemExit(f"latticelm stopped early, with status {peer.returncode}")


def time_sweeps(
    path: Path, warm_up: int, sweeps: int, threads: int, chains: int, settings: Any
) -> Sweep:
    def start(inputs: list[Path]) -> Chain:
        corpus = read_lattices(inputs, InputOptions())
        chosen = Settings(chains=1, anneal=0, spelling_order=3, sweeps=10**6, **settings)
        plan, source = prepare_job(corpus, chosen).plan, fixed_source(corpus)
        first_words = find_first_words(source, plan.recipe, plan.knowledge)
        return Chain(dataclasses.replace(plan, first_words=first_words), source, 0)

    with tempfile.NamedTemporaryFile("w", suffix=".txt") as tiny:
        print("a b\nb a", file=tiny, flush=True)
        start([min(path.glob("*.fst")) if path.is_dir() else Path(tiny.name)]).sweep()
    idle, chain = megabytes(os.getpid(), "VmRSS"), start([path])
    assert isinstance(chain.source, FixedSource)
    everyone = [chain, *(Chain(chain.plan, chain.source, index) for index in range(1, chains))]

    def run(count: int) -> None:
        """Threads take a chain each, or share a lone one, as in `learn`."""
        each = max(threads // chains, 1)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda one: [one.sweep(each) for _ in range(count)], everyone))

    run(warm_up)
    cpu, wall = time.process_time(), time.perf_counter()
    run(sweeps)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    peak, arcs = megabytes(os.getpid(), "VmHWM"), len(chain.source.pack.arcs.cost)
    return Sweep(cpu / sweeps, wall / sweeps, peak, idle, arcs)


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


def beside_peer(bench: Bench) -> Rows:
    """One core, a spelling trigram, no annealing. Targets: 50 times faster, under 1 GB."""
    yield ["corpus", "order", "search", "latticelm s", "MB", "wfst-lm s", "MB", "times faster"]
    for name in CORPORA:
        for order in (2, 3):
            path = bench.prepare(name)
            peer = bench.peer(path, order)
            for search, beam in (("default", None), ("exact", math.inf)):
                ours = bench.ours(path, order=order, beam=beam)
                both = (f"{each.cpu_seconds:.3g} | {each.peak:.0f}" for each in (peer, ours))
                yield [
                    name,
                    str(order),
                    search,
                    *both,
                    f"{peer.cpu_seconds / ours.cpu_seconds:.0f}",
                ]


def two_threads(bench: Bench) -> Rows:
    """Wall time of a bigram sweep of every chain. Target: 1.6 times faster."""
    yield ["corpus", "chains", "one thread s", "two threads s", "times faster"]
    for name, chains in product(CORPORA, (2, 1)):
        path = bench.prepare(name)
        one, two = (bench.ours(path, threads=count, chains=chains, order=2) for count in (1, 2))
        times = one.wall_seconds, two.wall_seconds, one.wall_seconds / two.wall_seconds
        yield [name, str(chains), *(f"{each:.3g}" for each in times)]


def scaling(bench: Bench) -> Rows:
    """A bigram sweep; memory is the peak less the idle program's. Target: ratios of at most 2."""
    yield ["corpus", "ten times the", "µs an arc", "ratio", "bytes an arc", "ratio"]
    for name in CORPORA:
        tenth, whole, long = (
            bench.ours(bench.prepare(name, **shape), order=2)
            for shape in ({"share": 0.1}, {}, {"joined": 10})
        )
        for grown, pair in (("corpus", (tenth, whole)), ("utterance length", (whole, long))):
            times = [1e6 * each.cpu_seconds / each.arcs for each in pair]
            sizes = [2**20 * max(each.peak - each.idle, 0.1) / each.arcs for each in pair]
            cells = (f"{a:.3g} to {b:.3g} | {b / a:.2f}" for a, b in (times, sizes))
            yield [name, grown, *cells]


def startup(bench: Bench) -> Rows:
    """Targets: `--help` in under half a second, and nothing compiled on a second start."""
    yield ["--help s", "kernels loaded on a second start", "kernels compiled"]
    times = []
    for _ in range(5):
        began = time.perf_counter()
        subprocess.run([*PROGRAM, "--help"], check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    learn = learn_command(bench.prepare("LibriSpeech", share=0.02), bench.scratch / "started")
    verbose = os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    for _ in range(2):
        log = subprocess.run(learn, check=True, capture_output=True, text=True, env=verbose).stdout
    yield [f"{np.median(times):.2f}", str(log.count("data loaded")), str(log.count("data saved"))]


def many_hours(bench: Bench) -> Rows:
    """`wfst-lm learn` for one sweep, on LibriSpeech repeated. Target: 100 hours in under 4 GB."""
    yield ["hours", "lattices", "wall s", "peak MB, mapped files included"]
    path, folder = bench.prepare("LibriSpeech"), bench.scratch / "hours"
    copies = math.ceil(bench.options.hours / LIBRISPEECH_HOURS)
    folder.mkdir()
    for copy in range(copies):
        for lattice in path.glob("*.fst"):
            (folder / f"{copy}-{lattice.name}").hardlink_to(lattice)
    began, command = time.perf_counter(), learn_command(folder, bench.scratch / "hours-run")
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as learner:
        _, status, usage = os.wait4(learner.pid, 0)
    if status:
        raise SystemExit(f"wfst-lm learn failed, with status {status}")
    hours, lattices = copies * LIBRISPEECH_HOURS * bench.options.share, len(list(folder.iterdir()))
    figures = lattices, time.perf_counter() - began, usage.ru_maxrss / 1024
    yield [f"{hours:.3g}", *(f"{each:,.0f}" for each in figures)]


def learn_command(inputs: Path, output: Path) -> list[str]:
    flags = ["--sweeps", "1", "--chains", "1", "--overwrite"]
    return [*PROGRAM, "learn", str(inputs), "-o", str(output), *flags]


PARTS = {
    "peer": beside_peer,
    "threads": two_threads,
    "scaling": scaling,
    "startup": startup,
    "hours": many_hours,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--peer", type=Path, help="the latticelm program")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--share", type=float, default=1.0, help="of each corpus (1)")
    parser.add_argument("--warm-up", type=int, default=3, help="sweeps that are not timed (3)")
    parser.add_argument("--sweeps", type=int, default=10, help="timed sweeps of wfst-lm (10)")
    parser.add_argument("--peer-sweeps", type=int, default=2, help="timed sweeps of latticelm (2)")
    parser.add_argument("--hours", type=float, default=100, help="before --share (100)")
    options = parser.parse_args()
    if "peer" in options.parts and options.peer is None:
        parser.error("the part 'peer' needs --peer")
    if min(options.warm_up, options.sweeps, options.peer_sweeps) < 1 or not 0 < options.share <= 1:
        parser.error("sweeps must be at least 1, and --share from 0 to 1")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options, Path(scratch))
        # Compiling takes memory, which must not count against the first measurement.
        bench.ours(bench.prepare("LibriSpeech", share=0.002))
        for part in options.parts:
            print(f"\n## {part}\n\n{PARTS[part].__doc__}\n")
            for index, row in enumerate(PARTS[part](bench)):
                print("|", " | ".join(row), "|" + ("\n" + "|---" * len(row) + "|") * (index == 0))
                sys.stdout.flush()


if __name__ == "__main__":
    main()
