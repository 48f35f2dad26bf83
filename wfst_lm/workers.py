"""Where tasks run: this machine's threads, or an existing Dask cluster."""

import logging
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import threadpool_limits

from wfst_lm.errors import InputError
from wfst_lm.notes import note
from wfst_lm.options.execution import Execution
from wfst_lm.progress import tracked

Result = TypeVar("Result")
Shared = TypeVar("Shared")
_WATCH_SECONDS = 2.0
_THREAD = threading.local()
"""Its `endings` are the events of the pool that owns this thread, and of the pools around that."""


class Hardware(NamedTuple):
    """What a pretrained network may use."""

    threads: int
    device: str | None
    cluster: "Workers | None" = None


ONE_THREAD = Hardware(1, None)
Map = Callable[..., Iterable[Any]]
"""The built-in `map`, or one like it that runs on several threads."""


class Workers:
    """Runs module-level functions. A task must not use the `Workers` that runs it."""

    def __init__(
        self, executor: Executor, slots: int, device: str | None, client: Any = None
    ) -> None:
        self._executor, self._client = executor, client
        self.hardware = Hardware(slots, device, self if client else None)
        self.slots = slots
        """How many tasks can run at once."""

    @property
    def is_local(self) -> bool:
        return self._client is None

    @property
    def threads(self) -> int:
        """How many this process may keep busy."""
        return self.slots if self.is_local else 1

    def share(self, value: Shared) -> Shared:
        """A stand-in for a large argument of many tasks, which then travels only once."""
        if self._client is None:
            return value
        # Scattered data dies with its worker, where a task's result is made again.
        return self._client.submit(_Constant(value), pure=False)

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        if self._client is None:
            return self._executor.submit(function, *arguments)
        return self._executor.submit(_run_remotely, function, *arguments)

    def map(self, function: Callable[..., Result], *columns: Iterable[Any]) -> list[Result]:
        """Like the built-in `map`, in order."""
        futures = [self.submit(function, *row) for row in zip(*columns, strict=False)]
        return [future.result() for future in tracked("", futures, len(futures))]


class _Constant:
    def __init__(self, value: object) -> None:
        self._value = value

    def __call__(self) -> object:
        return self._value


def _run_remotely(function: Callable[..., Result], *arguments: Any) -> Result:
    threadpool_limits(1)
    return function(*arguments)


@contextmanager
def open_workers(execution: Execution) -> Iterator[Workers]:
    with ExitStack() as stack:
        # BLAS sums in another order with other threads, and results must not depend on those.
        stack.enter_context(threadpool_limits(1))
        if execution.scheduler is None:
            jobs = execution.jobs or usable_cores()
            workers = Workers(stack.enter_context(thread_pool(jobs)), jobs, execution.device)
        else:
            client = stack.enter_context(_watched_client(execution.scheduler))
            slots = max(sum(client.nthreads().values()), 1)
            workers = Workers(client.get_executor(pure=False), slots, execution.device, client)
        yield workers


@contextmanager
def thread_pool(threads: int) -> Iterator[Executor]:
    """Threads whose tasks are cancelled when the block ends. Ctrl-C does not wait for them."""
    ended, waits = threading.Event(), True
    endings = [*getattr(_THREAD, "endings", ()), ended]
    pool = ThreadPoolExecutor(threads, initializer=setattr, initargs=(_THREAD, "endings", endings))
    try:
        yield pool
    except KeyboardInterrupt:
        waits = False
        raise
    finally:
        ended.set()
        pool.shutdown(waits, cancel_futures=True)


def stop_if_cancelled() -> None:
    """Raise `CancelledError` if this thread's task is no longer wanted. Long loops call it."""
    if any(each.is_set() for each in getattr(_THREAD, "endings", ())):
        raise CancelledError


@contextmanager
def thread_map(threads: int) -> Iterator[Map]:
    """A `Map` for work inside one task, which cannot use the `Workers`."""
    with ExitStack() as stack:
        mapped: Map = map if threads == 1 else stack.enter_context(thread_pool(threads)).map
        yield lambda function, *columns: mapped(partial(_unless_cancelled, function), *columns)


def _unless_cancelled(function: Callable[..., Result], *arguments: Any) -> Result:
    stop_if_cancelled()
    return function(*arguments)


def even_shares(sizes: Sequence[int], count: int) -> list[list[int]]:
    """At most `count` shares of the items, of much the same size. Each joins the smallest."""
    totals, shares = [0] * count, [list[int]() for _ in range(min(count, len(sizes)))]
    for item in sorted(range(len(sizes)), key=lambda item: -sizes[item]):
        owner = totals.index(min(totals))
        totals[owner] += sizes[item] + 1
        shares[owner].append(item)
    return list(map(sorted, shares))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _watched_client(address: str) -> Iterator[Any]:
    """Dask would meet a lost scheduler with pages of tracebacks, and lost workers with silence."""
    log, done = logging.getLogger("distributed.client"), threading.Event()
    with _connect(address) as client:

        def watch() -> None:
            had_workers = True
            while not done.wait(_WATCH_SECONDS):
                with suppress(Exception):  # The tasks fail too, and that is reported.
                    has_workers = bool(client.nthreads())
                    if had_workers and not has_workers:
                        note(f"the Dask scheduler at {address} has no workers; waiting for one")
                    had_workers = has_workers

        threading.Thread(target=watch, daemon=True).start()
        log.addFilter(is_wanted := lambda _: client.status == "running")
        try:
            yield client
        except Exception:
            if _answers(client):
                raise
            cause = f"the Dask scheduler at {address} was lost; a run goes on with --resume"
            raise InputError(cause) from None
        finally:
            done.set()
            client.close()
            log.removeFilter(is_wanted)


def _answers(client: Any) -> bool:
    with suppress(Exception):
        return client.status == "running" and client.nthreads() is not None
    return False


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install wfst-lm's `cluster` extra") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
