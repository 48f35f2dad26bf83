"""Learn a language's words from phone lattices, unsegmented text or raw audio.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wfst_lm.errors import InputError
from wfst_lm.version import __version__

if TYPE_CHECKING:
    from wfst_lm.api.learning import learn, load
    from wfst_lm.api.model import Model
    from wfst_lm.formats.corpus import read
    from wfst_lm.formats.text.transcripts import read_transcripts
    from wfst_lm.fst.lattices import corpus_from_fsts, lattice_to_fst
    from wfst_lm.fst.paths import FstPath, best_path, sample_paths, total_cost
    from wfst_lm.lattice.words import Word
    from wfst_lm.metrics.transcripts import score_transcripts

__all__ = [
    "FstPath",
    "InputError",
    "Model",
    "Word",
    "__version__",
    "best_path",
    "corpus_from_fsts",
    "lattice_to_fst",
    "learn",
    "load",
    "read",
    "read_transcripts",
    "sample_paths",
    "score_transcripts",
    "total_cost",
]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "FstPath": "fst.paths",
    "Model": "api.model",
    "Word": "lattice.words",
    "best_path": "fst.paths",
    "corpus_from_fsts": "fst.lattices",
    "lattice_to_fst": "fst.lattices",
    "learn": "api.learning",
    "load": "api.learning",
    "read": "formats.corpus",
    "read_transcripts": "formats.text.transcripts",
    "sample_paths": "fst.paths",
    "score_transcripts": "metrics.transcripts",
    "total_cost": "fst.paths",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
