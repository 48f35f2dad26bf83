"""Options are dataclass fields: keywords in Python and flags on the command line."""

import dataclasses
from typing import Any


def option(default: Any, topic: str, description: str) -> Any:
    """A field whose flag is listed under `topic` in `--help`."""
    return dataclasses.field(default=default, metadata={"topic": topic, "help": description})
