"""Telling the user something that is no error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collector: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(*texts: str) -> None:
    """Give these to whoever is collecting in this thread, or else print them."""
    collected = _collector.get()
    for text in texts:
        if collected is None:
            print(f"note: {text}", file=sys.stderr)
        elif text not in collected:
            collected.append(text)


def notes_so_far() -> list[str]:
    """Those that have been collected. An error may quote them, since it stops their showing."""
    return list(_collector.get() or ())


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """The block's notes, each once, to be saved or shown in another way than by printing."""
    collected: list[str] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


@contextmanager
def showing_notes() -> Iterator[None]:
    """Collect the block's notes, so that it can save them, and show each once when it ends."""
    with collecting_notes() as collected:
        yield
    note(*collected)
