"""The progress bar."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeRemainingColumn
from rich.progress import Progress as Bar

from wfst_lm.sampling.records import TraceRow
from wfst_lm.tasks.learn import Progress

_LINES_IN_A_LOG = 10


@contextmanager
def progress_bar(*, shown: bool) -> Iterator[Progress | None]:
    """A bar on standard error, or an occasional line where that is not a terminal."""
    if not shown:
        yield None
        return
    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    columns = BarColumn(20), TextColumn("{task.description}"), TimeRemainingColumn(True, True)
    with Bar(*columns, console=console, disable=not live) as bar:
        task = bar.add_task("starting (the first run also compiles)", total=None)

        def update(row: TraceRow, done: int, total: int) -> None:
            status = (
                f"sweep {done}/{total}  log probability {row.log_probability:,.0f}  "
                f"vocabulary {row.vocabulary:,}"
            )
            bar.update(task, description=status, completed=done, total=total)
            if not live and done * _LINES_IN_A_LOG // total > (done - 1) * _LINES_IN_A_LOG // total:
                console.print(status, highlight=False)

        yield update
