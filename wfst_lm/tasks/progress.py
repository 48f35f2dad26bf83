"""Showing how far a run has come, and how long it has left."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

from wfst_lm.compiled import on_compiling
from wfst_lm.sampling.records import TraceRow
from wfst_lm.search.warm_up import start_warming_up
from wfst_lm.workers import usable_cores

Progress = Callable[[TraceRow, int, int], None]
"""Called after each sweep of any chain, with the sweeps done and the sweeps in all."""

_LINES_IN_A_LOG = 10
_COMPILING = "compiling the fast parts; this happens only once, and takes up to a minute"


@contextmanager
def progress_bar(*, shown: bool) -> Iterator[Progress | None]:
    """A bar on standard error, or an occasional line where that is not a terminal."""
    if not shown:
        yield None
        return
    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    first: list[tuple[float, int]] = []
    bar = Bar(BarColumn(20), TextColumn("{task.description}"), console=console, disable=not live)

    def compiling() -> None:
        console.print(f"note: {_COMPILING}", highlight=False)
        if usable_cores() > 1:
            helper = helpers.enter_context(start_warming_up())
            helpers.callback(helper.terminate)

    with bar, ExitStack() as helpers, on_compiling(compiling):
        task = bar.add_task("preparing", total=None)

        def update(row: TraceRow, done: int, total: int) -> None:
            first[:] = first or [(time.monotonic(), done)]
            left = _time_left(*first[0], done, total)
            status = f"sweep {done}/{total}  {row.vocabulary:,} words{left}"
            bar.update(task, description=status, completed=done, total=total)
            if not live and done * _LINES_IN_A_LOG // total > (done - 1) * _LINES_IN_A_LOG // total:
                console.print(status, highlight=False)

        yield update


def _time_left(since: float, done_then: int, done: int, total: int) -> str:
    if not done_then < done < total:
        return ""
    seconds = (time.monotonic() - since) / (done - done_then) * (total - done)
    return f"  {seconds / 60:.0f} min left" if seconds > 100 else f"  {seconds:.0f} s left"
