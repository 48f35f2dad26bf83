"""Where tasks run: this machine's threads, or an existing Dask cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from wfst_lm.errors import InputError
from wfst_lm.options.execution import Execution

Result = TypeVar("Result")
Shared = TypeVar("Shared")


class Workers:
    """Runs module-level functions. A task must not use the `Workers` that runs it."""

    def __init__(self, executor: Executor, slots: int, client: Any = None) -> None:
        self._executor, self._client = executor, client
        self.slots = slots
        """How many tasks can run at once."""

    @property
    def is_local(self) -> bool:
        return self._client is None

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
        return [future.result() for future in futures]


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
            workers = Workers(pool := ThreadPoolExecutor(jobs), jobs)
            stack.callback(pool.shutdown, cancel_futures=True)
        else:
            client = stack.enter_context(_connect(execution.scheduler))
            slots = max(sum(client.nthreads().values()), 1)
            workers = Workers(client.get_executor(pure=False), slots, client)
        yield workers


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install wfst-lm's `cluster` extra") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
