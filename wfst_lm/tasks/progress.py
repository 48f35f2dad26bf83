"""The progress of a run: its preparation, the compiling of kernels, and its sweeps."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from wfst_lm.compiled import on_compiling
from wfst_lm.progress import announce, muted, stage
from wfst_lm.sampling.records import TraceRow
from wfst_lm.search.warm_up import start_warming_up
from wfst_lm.workers import usable_cores

Progress = Callable[[TraceRow, int, int], None]
"""Called after each sweep of any chain, with the sweeps done and the sweeps in all."""

_COMPILING = "compiling the fast parts; this happens only once, and takes up to a minute"


@contextmanager
def progress_bar(*, shown: bool) -> Iterator[Progress | None]:
    """A stage for a whole run, which counts its sweeps. Unless it is `shown`, no stage is."""
    if not shown:
        with muted():
            yield None
        return

    def compiling() -> None:
        announce(_COMPILING)
        if usable_cores() > 1:
            helper = helpers.enter_context(start_warming_up())
            helpers.callback(helper.terminate)

    with stage("learning") as learning, ExitStack() as helpers, on_compiling(compiling):

        def update(row: TraceRow, done: int, total: int) -> None:
            learning.name = f"sweep {done}/{total}, {row.vocabulary:,} words"
            if learning.total is None:  # The time so far went into preparing, or an earlier run.
                learning.restart(total - done)
            else:
                learning.advance(learning.total - (total - done) - learning.done)

        yield update
