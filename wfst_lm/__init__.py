"""Learn a language's words from phone lattices, unsegmented text or raw audio.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wfst_lm.errors import InputError
from wfst_lm.version import __version__

if TYPE_CHECKING:
    from wfst_lm.acoustic.hsmm.parameters import GaussianUnits
    from wfst_lm.api.commands import align, compare, spot, write_report
    from wfst_lm.api.inputs import read
    from wfst_lm.api.learning import learn, load
    from wfst_lm.api.model import Model
    from wfst_lm.api.phones import PhoneModel, load_phones, train_phones
    from wfst_lm.api.projects import draft, serve
    from wfst_lm.api.sampler import Sampler
    from wfst_lm.api.scoring import read_transcripts, score_alignments, score_transcripts
    from wfst_lm.fst.channel import TransducerArc
    from wfst_lm.fst.lattices import corpus_from_fsts, lattice_to_fst
    from wfst_lm.fst.paths import FstPath, best_path, sample_paths, total_cost
    from wfst_lm.lattice.words import Word
    from wfst_lm.tasks.decode.rescoring import Hypothesis
    from wfst_lm.tasks.spot.hits import Hit

__all__ = [
    "FstPath",
    "GaussianUnits",
    "Hit",
    "Hypothesis",
    "InputError",
    "Model",
    "PhoneModel",
    "Sampler",
    "TransducerArc",
    "Word",
    "__version__",
    "align",
    "best_path",
    "compare",
    "corpus_from_fsts",
    "draft",
    "lattice_to_fst",
    "learn",
    "load",
    "load_phones",
    "read",
    "read_transcripts",
    "sample_paths",
    "score_alignments",
    "score_transcripts",
    "serve",
    "spot",
    "total_cost",
    "train_phones",
    "write_report",
]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "FstPath": "fst.paths",
    "GaussianUnits": "acoustic.hsmm.parameters",
    "Hit": "tasks.spot.hits",
    "Hypothesis": "tasks.decode.rescoring",
    "Model": "api.model",
    "PhoneModel": "api.phones",
    "Sampler": "api.sampler",
    "TransducerArc": "fst.channel",
    "Word": "lattice.words",
    "align": "api.commands",
    "best_path": "fst.paths",
    "compare": "api.commands",
    "corpus_from_fsts": "fst.lattices",
    "draft": "api.projects",
    "lattice_to_fst": "fst.lattices",
    "learn": "api.learning",
    "load": "api.learning",
    "load_phones": "api.phones",
    "read": "api.inputs",
    "read_transcripts": "api.scoring",
    "sample_paths": "fst.paths",
    "score_alignments": "api.scoring",
    "score_transcripts": "api.scoring",
    "serve": "api.projects",
    "spot": "api.commands",
    "total_cost": "fst.paths",
    "train_phones": "api.phones",
    "write_report": "api.commands",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
