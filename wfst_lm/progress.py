"""Progress on standard error: which stage is at work, how far it has come, and the time left."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

Item = TypeVar("Item")

_TICK = 0.5
_BEFORE_A_BAR = 1.0
"""Seconds. Work that ends sooner shows nothing."""
_BETWEEN_LINES = 6.0
"""Seconds, where there is no terminal to draw a bar on."""
_WIDTH = 20


@dataclass(eq=False)
class Stage:
    """A piece of work. Any thread may advance it."""

    name: str
    total: float | None
    done: float = 0.0
    began: float = field(default_factory=time.monotonic)
    seconds_a_unit: float = 0.0

    def advance(self, amount: float = 1.0) -> None:
        with _LOCK:
            self.done += amount
            self.seconds_a_unit = (time.monotonic() - self.began) / (self.done or 1)

    def restart(self, total: float) -> None:
        self.total, self.done, self.began = total, 0.0, time.monotonic()

    def status(self) -> str:
        elapsed = time.monotonic() - self.began
        if not (self.total and self.done):
            return f"{self.name}: {_duration(elapsed)} so far"
        left = max(self.seconds_a_unit * self.total - elapsed, 1)
        return f"{self.name}: {min(self.done / self.total, 1):.0%}, {_duration(left)} left"


_LOCK = threading.Lock()
_STAGES: list[Stage] = []
"""Those that are open, in any thread. The outermost comes first."""
_MUTED: list[None] = []


@contextmanager
def stage(name: str, total: float | None = None) -> Iterator[Stage]:
    """Show the block as a stage of `total` units of work, or of an unknown amount.

    With an empty name, it takes that of the stage around it.
    """
    ended = threading.Event()
    display = threading.Thread(target=_show, args=[ended.wait], daemon=True)
    with _LOCK:
        is_outermost = not _STAGES
        _STAGES.append(own := Stage(name or (_STAGES[-1].name if _STAGES else "working"), total))
    if is_shown := is_outermost and not _MUTED:
        display.start()
    try:
        yield own
    finally:
        with _LOCK:  # An error can leave a generator's stage open, which the outermost then ends.
            _STAGES[:] = [] if is_outermost else [each for each in _STAGES if each is not own]
        ended.set()
        if is_shown:
            display.join()


def tracked(name: str, items: Iterable[Item], total: int) -> Iterator[Item]:
    """The items, as a stage that advances with each."""
    with stage(name, total) as own:
        for item in items:
            yield item
            own.advance()


def announce(text: str) -> None:
    """Say at once what is about to happen. A `note` may be collected, and shown only later."""
    print(f"note: {text}", file=sys.stderr, flush=True)


@contextmanager
def muted() -> Iterator[None]:
    """Show no stage that begins in the block."""
    _MUTED.append(None)
    try:
        yield
    finally:
        _MUTED.pop()


def _show(has_ended: Callable[[float], bool]) -> None:
    if has_ended(_BEFORE_A_BAR):
        return
    if not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        while not has_ended(_BETWEEN_LINES):
            if shown := _shown():
                print("; ".join(each.status() for each in shown), file=sys.stderr, flush=True)
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table

    console = Console(stderr=True)
    with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:
        while not has_ended(_TICK):
            rows = Table.grid(padding=(0, 1))
            for each in _shown():
                rows.add_row(ProgressBar(each.total, each.done, _WIDTH), each.status())
            live.update(rows, refresh=True)


def _shown() -> list[Stage]:
    """The outermost stage if it knows its size, and the innermost, unless that has just begun."""
    stages, now = list(_STAGES), time.monotonic()
    inner = [each for each in stages[1:] if now - each.began > _BEFORE_A_BAR][-1:]
    return [each for each in stages[:1] if each.total or not inner] + inner


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} min" if seconds > 100 else f"{seconds:.0f} s"
