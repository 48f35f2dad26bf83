"""Options are dataclass fields: keywords in Python and flags on the command line."""

import dataclasses
from typing import Any


def option(default: Any, description: str) -> Any:
    """A field with the sentence that `--help` shows for it."""
    return dataclasses.field(default=default, metadata={"help": description})
