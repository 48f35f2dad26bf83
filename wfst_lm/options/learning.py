"""The options of learning and decoding. Light, so that `--help` can import it."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from wfst_lm.errors import InputError
from wfst_lm.options.declaration import option
from wfst_lm.options.reading import LATTICE_FORMATS
from wfst_lm.options.speech import SpeechOptions, UnitModelName
from wfst_lm.options.word_models import WordModelName, WordModelOptions, refuse_foreign_options

Engine = Literal["fused", "openfst"]
LengthModel = Literal["none", "poisson", "bigram"]
Combination = Literal["mbr", "rover", "best"]


def check_range(options: Any, name: str, low: float, high: float = 2**31) -> None:
    value = getattr(options, name)
    if value is not None and not low <= value <= high:
        limits = f"at least {low:g}" if high >= 2**31 else f"from {low:g} to {high:g}"
        raise InputError(f"--{name.replace('_', '-')} must be {limits}, not {value}")


def check_choice(options: Any, name: str, choices: Any) -> None:
    if (value := getattr(options, name)) not in get_args(choices):
        allowed = ", ".join(get_args(choices))
        raise InputError(f"--{name.replace('_', '-')} must be one of {allowed}, not {value}")


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """What learning and decoding share. None is the input kind's default, or follows the run."""

    seed: int = option(0, "The same seed gives the same result.")
    acoustic_scale: float | None = option(None, "What lattice costs are multiplied by.")
    insertion_bonus: float | None = option(None, "Nats added for each symbol on a path.")
    beam: float | None = option(None, "The search beam in nats; inf for exact search.")
    engine: Engine = option("fused", "Compiled search, or real transducers composed by OpenFst.")
    transducer: Path | None = option(
        None, "An OpenFst transducer of your own, to go between the input and the lexicon."
    )

    def __post_init__(self) -> None:
        check_range(self, "seed", 0, math.inf)
        check_range(self, "acoustic_scale", 1e-6, 1e3)
        check_range(self, "insertion_bonus", -100, 100)
        check_range(self, "beam", 0.01, math.inf)
        check_choice(self, "engine", Engine)


@dataclass(frozen=True, kw_only=True)
class Settings(WordModelOptions, SpeechOptions, SearchOptions):
    sweeps: int | None = option(None, "Sweeps of each chain, burn-in included.")
    burn_in: int | None = option(None, "Sweeps before any sample is kept.")
    anneal: int | None = option(None, "Sweeps at a raised temperature, at the start of burn-in.")
    samples: int | None = option(None, "Samples kept from each chain.")
    chains: int | None = option(None, "Independent chains.")
    order: int | None = option(None, "The word n-gram order, from 1 to 3.")
    spelling_order: int | None = option(None, "The spelling n-gram order; 0 for a variable order.")
    length_model: LengthModel = option(
        "none", "Word lengths: the Poisson correction, or a bigram of lengths (NPYLM-D)."
    )
    classes: int = option(1, "Latent word classes; more than one is the PYHSMM.")
    max_word_length: int | None = option(
        None, "No limit by default, or 16 symbols with a length model or classes."
    )
    batch_size: int | None = option(None, "Utterances that are resampled together, in parallel.")
    metropolis: bool = option(False, "Make the sampler exact by a Metropolis-Hastings step.")
    shards: int = option(1, "Sweep this many parts of the corpus apart, merging counts each sweep.")
    known_words: Path | None = option(None, "A word list: one word a line, with optional counts.")
    segmented: Path | None = option(None, "A transcript file of utterances with known words.")
    transcribed: Path | None = option(None, "A transcript file of utterances with known symbols.")
    continue_from: Path | None = option(None, "A saved run whose words this run starts from.")
    dev_ref: Path | None = option(
        None, "References for a few of the utterances, to choose the sweeps that are kept."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("sweeps", "samples", "chains", "max_word_length", "batch_size", "shards"):
            check_range(self, name, 1)
        for name in ("burn_in", "anneal"):
            check_range(self, name, 0)
        check_range(self, "order", 1, 3)
        check_range(self, "spelling_order", 0, 1000)
        check_range(self, "classes", 1, 100)
        check_range(self, "max_word_length", 1, 1000)
        check_choice(self, "length_model", LengthModel)
        check_range(self, "max_units", 1, 1000)
        check_choice(self, "unit_model", UnitModelName)
        check_choice(self, "word_model", WordModelName)
        check_range(self, "max_words", 1, 1000)
        check_range(self, "letter_duration", 0.001, 100)
        refuse_foreign_options(self.word_model, self)
        if self.classes > 1 and self.order == 3:
            raise InputError("--classes needs --order 1 or 2")
        exact = self.batch_size in (None, 1) and self.beam in (None, math.inf) and self.shards == 1
        if self.metropolis and not exact:
            raise InputError("--metropolis is exact, so it takes no batch size, beam or shards")


@dataclass(frozen=True, kw_only=True)
class DecodeOptions(SearchOptions):
    combine: Combination = option(
        "mbr", "Minimum Bayes risk, ROVER, or the best path under the most probable sample."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice(self, "combine", Combination)


@dataclass(frozen=True, kw_only=True)
class DecodeRequests:
    """What `wfst-lm decode` does besides finding the words."""

    nbest: int = option(0, "Write this many best paths of each utterance to nbest.tsv.")
    lattices: str | None = option(
        None, f"Write rescored lattices, as one of {', '.join(LATTICE_FORMATS)}."
    )
    ref: Path | None = option(None, "References, to print the phone error before and after.")
    dev: Path | None = option(None, "Development input, on which to tune the scale and the bonus.")
    dev_ref: Path | None = option(None, "The references of the development input.")

    def __post_init__(self) -> None:
        check_range(self, "nbest", 0, 100_000)
        if self.lattices not in (None, *LATTICE_FORMATS):
            raise InputError(f"--lattices must be one of {', '.join(LATTICE_FORMATS)}")
        if (self.dev is None) != (self.dev_ref is None):
            raise InputError("--dev and --dev-ref go together")


@dataclass(frozen=True, kw_only=True)
class Execution:
    """Where work runs. It never changes a result."""

    jobs: int | None = option(None, "Threads. By default, one a core.")
    scheduler: str | None = option(None, "The address of a Dask scheduler to run on.")

    def __post_init__(self) -> None:
        check_range(self, "jobs", 1, 1024)
