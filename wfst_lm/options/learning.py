"""The settings of learning."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from wfst_lm.errors import InputError
from wfst_lm.options.declaration import BY_INPUT, Options, option
from wfst_lm.options.search import SearchOptions
from wfst_lm.options.speech import SpeechOptions
from wfst_lm.options.word_models import WordModelOptions


@dataclass(frozen=True, kw_only=True)
class Schedule(SearchOptions):
    """All that the Gibbs loop itself reads."""

    sweeps: int = option(BY_INPUT, "Sweeps of each chain, burn-in included.", low=1)
    burn_in: int = option(BY_INPUT, "Sweeps before any sample is kept.", low=0)
    anneal: int = option(
        BY_INPUT, "Sweeps at a raised temperature, at the start of burn-in.", low=0
    )
    samples: int = option(BY_INPUT, "Samples kept from each chain.", low=1)
    chains: int = option(BY_INPUT, "Independent chains.", low=1)
    batch_size: int = option(BY_INPUT, "Utterances that are resampled together.", low=1)
    shards: int = option(
        1, "Sweep this many parts of the corpus apart, merging counts each sweep.", low=1
    )


@dataclass(frozen=True, kw_only=True)
class LanguageModelOptions(Options):
    order: int = option(BY_INPUT, "The word n-gram order, from 1 to 3.", low=1, high=3)
    spelling_order: int = option(
        BY_INPUT, "The spelling n-gram order; 0 for a variable order.", low=0, high=1000
    )
    unigram_sweeps: int = option(
        BY_INPUT,
        "Sweeps under a word unigram before the others, to join fragments of long words.",
        low=0,
        before=0,
    )
    length_model: Literal["none", "poisson", "bigram"] = option(
        "none", "Word lengths: the Poisson correction, or a bigram of lengths (NPYLM-D)."
    )
    classes: int = option(1, "Latent word classes; more than one is the PYHSMM.", low=1, high=100)
    max_word_length: int | None = option(
        None, "No limit by default, or 16 symbols with a length model or classes.", low=1, high=1000
    )
    metropolis: bool = option(False, "Make the sampler exact by a Metropolis-Hastings step.")


@dataclass(frozen=True, kw_only=True)
class KnowledgeOptions(Options):
    known_words: Path | None = option(
        None, "A word list, with one word a line and optional counts or glosses; or a LIFT file."
    )
    segmented: Path | None = option(
        None,
        "A transcript file of utterances with known words. For speech it may be ordinary text.",
    )
    transcribed: Path | None = option(None, "A transcript file of utterances with known symbols.")
    continue_from: Path | None = option(None, "A saved run whose words this run starts from.")
    learn_transducer: bool = option(
        False, "Learn the weights of --transducer too, on text or lattices.", before=False
    )
    dev_ref: Path | None = option(
        None, "References for a few of the utterances, to choose the sweeps that are kept."
    )


@dataclass(frozen=True, kw_only=True)
class ModelOptions(
    WordModelOptions, SpeechOptions, KnowledgeOptions, LanguageModelOptions, Schedule
):
    """The settings that `compare` takes too."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.classes > 1 and self.order == 3:
            raise InputError("--classes needs --order 1 or 2")
        if self.learn_transducer and self.transducer is None:
            raise InputError("--learn-transducer needs --transducer")
        if self.learn_transducer and self.shards > 1:
            raise InputError("--learn-transducer does not go with --shards")
        exact = self.batch_size in (None, 1) and self.beam in (None, math.inf) and self.shards == 1
        if self.metropolis and not exact:
            raise InputError("--metropolis is exact, so it takes no batch size, beam or shards")


@dataclass(frozen=True, kw_only=True)
class Settings(ModelOptions):
    """As the user gives them or, once the input is prepared, with every value filled in."""

    arpa: Path | None = option(
        None, "An ARPA model of words to start from, for text or lattices.", before=None
    )
    pronunciations: Path | None = option(
        None, "Lines of `word phone phone ...`, for the words of --arpa.", before=None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pronunciations and not self.arpa:
            raise InputError("--pronunciations needs --arpa")
        for path in (self.arpa, self.pronunciations):
            if not isinstance(path, Path | None):
                raise InputError(
                    f"--arpa and --pronunciations are files, not {type(path).__name__}"
                )
        if self.arpa and self.classes > 1:
            raise InputError("an ARPA model has no classes, so --arpa does not go with --classes")
