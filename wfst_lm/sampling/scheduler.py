"""Running the chains in parallel, on threads or a cluster, with checkpoints."""

import dataclasses
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import ExitStack

from wfst_lm.sampling.chain import Chain, Visitor, visit_all, wanted_sweeps
from wfst_lm.sampling.plan import Plan
from wfst_lm.sampling.protocols import Material
from wfst_lm.sampling.records import Checkpoint, TraceRow
from wfst_lm.sampling.shards import Shards
from wfst_lm.workers import Workers, thread_pool

Monitor = Callable[[TraceRow], None]

_MOST_SECONDS_AT_RISK = 60.0
_SHARE_AT_RISK = 0.1


def advance(
    plan: Plan,
    material: Material,
    index: int,
    checkpoint: Checkpoint | None,
    seconds: float,
    threads: int,
    visit: Visitor,
    monitor: Monitor | None,
) -> Checkpoint:
    """Advance a chain from a checkpoint by one sweep or more, for up to about `seconds`."""
    deadline = time.perf_counter() + seconds
    chain = Chain(plan, material, index, checkpoint, threads)
    while True:
        row = chain.sweep(visit=visit)
        if monitor:
            monitor(row)
        if row.sweep == plan.schedule.sweeps or time.perf_counter() + 1.5 * row.seconds > deadline:
            return chain.checkpoint()


def run_chains(
    plan: Plan,
    material: Material,
    checkpoints: dict[int, Checkpoint],
    workers: Workers,
    save: Callable[[dict[int, Checkpoint], int], None] | None,
    monitor: Monitor,
) -> list[Checkpoint]:
    """Run every chain to its end. `save` is given all the checkpoints and the new one's index."""
    checkpoints, sharded = dict(checkpoints), plan.schedule.shards > 1
    at_once = 1 if sharded else min(workers.slots, plan.schedule.chains)
    in_process = sharded or workers.is_local
    threads = max(workers.threads // at_once, 1)
    visit: Visitor = visit_all
    stopping = threading.Event()

    def watch(row: TraceRow) -> None:
        if stopping.is_set():
            raise CancelledError
        monitor(row)

    def sweeps_done(index: int) -> int:
        return len(checkpoints[index].trace) if index in checkpoints else 0

    def stretch() -> float:
        if save is None and in_process:
            return math.inf
        done = sum(row.seconds for each in checkpoints.values() for row in each.trace)
        return min(_SHARE_AT_RISK * done, _MOST_SECONDS_AT_RISK) / at_once

    with ExitStack() as stack:
        submit: Callable[..., Future[Checkpoint]] = workers.submit
        shared = (plan, material) if in_process else (workers.share(plan), workers.share(material))
        if sharded:
            visit = Shards(plan, material, workers).visit
            submit = stack.enter_context(thread_pool(1)).submit
        stack.callback(stopping.set)
        running: dict[Future[Checkpoint], int] = {}
        unsaved: list[int] = []
        while True:
            waiting = [
                index
                for index in range(plan.schedule.chains)
                if sweeps_done(index) < plan.schedule.sweeps and index not in running.values()
            ]
            for index in sorted(waiting, key=sweeps_done)[: at_once - len(running)]:
                # A checkpoint's kept samples stay here, so that they need not travel again.
                old = checkpoints.get(index)
                light = old and dataclasses.replace(old, kept=())
                watcher = watch if in_process else None
                task = submit(advance, *shared, index, light, stretch(), threads, visit, watcher)
                running[task] = index
            while save and unsaved:  # Only now, so that no worker waits for the disk.
                save(checkpoints, unsaved.pop())
            if not running:
                return [checkpoints[index] for index in range(plan.schedule.chains)]
            for task in wait(running, return_when=FIRST_COMPLETED).done:
                index, new = running.pop(task), task.result()
                for row in () if in_process else new.trace[sweeps_done(index) :]:
                    monitor(row)
                earlier = checkpoints[index].kept if index in checkpoints else ()
                wanted = wanted_sweeps(plan, new.trace)
                kept = tuple(sample for sample in earlier + new.kept if sample.sweep in wanted)
                checkpoints[index] = dataclasses.replace(new, kept=kept)
                unsaved.append(index)
