"""The options of decoding."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from wfst_lm.errors import InputError
from wfst_lm.options.declaration import Options, option
from wfst_lm.options.reading import LATTICE_FORMATS
from wfst_lm.options.search import SearchOptions
from wfst_lm.options.word_models import PITMAN_YOR


@dataclass(frozen=True, kw_only=True)
class DecodeOptions(SearchOptions):
    combine: Literal["mbr", "rover", "best"] = option(
        "mbr", "Minimum Bayes risk, ROVER, or the best path under the most probable sample."
    )


@dataclass(frozen=True, kw_only=True)
class DecodeRequests(Options):
    """What `wfst-lm decode` does besides finding the words."""

    nbest: int = option(
        0,
        "Write this many best paths of each utterance to nbest.tsv.",
        low=0,
        high=100_000,
        word_models=PITMAN_YOR,
    )
    lattices: str | None = option(
        None,
        f"Write rescored lattices, as one of {', '.join(LATTICE_FORMATS)}.",
        word_models=PITMAN_YOR,
    )
    ref: Path | None = option(
        None, "References, to print the phone error before and after.", word_models=PITMAN_YOR
    )
    dev: Path | None = option(None, "Development input, on which to tune the scale and the bonus.")
    dev_ref: Path | None = option(None, "The references of the development input.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lattices not in (None, *LATTICE_FORMATS):
            raise InputError(f"--lattices must be one of {', '.join(LATTICE_FORMATS)}")
        if (self.dev is None) != (self.dev_ref is None):
            raise InputError("--dev and --dev-ref go together")
