"""Learn a language's words from phone lattices, unsegmented text or raw audio.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wfst_lm.errors import InputError
from wfst_lm.version import __version__

if TYPE_CHECKING:
    from wfst_lm.formats.read import read
    from wfst_lm.formats.transcripts import read_transcripts
    from wfst_lm.lattice.words import Word
    from wfst_lm.learning.api import learn, load
    from wfst_lm.learning.model import Model

__all__ = [
    "InputError",
    "Model",
    "Word",
    "__version__",
    "learn",
    "load",
    "read",
    "read_transcripts",
]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "Model": "learning.model",
    "Word": "lattice.words",
    "learn": "learning.api",
    "load": "learning.api",
    "read": "formats.read",
    "read_transcripts": "formats.transcripts",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
