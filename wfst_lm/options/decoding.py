"""The options of decoding."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from wfst_lm.errors import InputError
from wfst_lm.notes import note
from wfst_lm.options.declaration import Options, option
from wfst_lm.options.search import SearchOptions
from wfst_lm.options.speech import ALL_SPEECH


@dataclass(frozen=True, kw_only=True)
class DecodeOptions(SearchOptions):
    combine: Literal["mbr", "rover", "best"] = option(
        "mbr", "Minimum Bayes risk, ROVER, or the best path under the most probable sample."
    )
    arpa: Path | None = option(
        None, "Decode with this ARPA model of symbols or of words, in place of the run's."
    )
    grammar: Path | None = option(
        None, "Decode with this OpenFst grammar G, in place of the run's."
    )
    lexicon: Path | None = option(
        None, "Decode with this OpenFst lexicon L, in place of the run's."
    )
    pronunciations: Path | None = option(
        None,
        "Lines of `word phone phone ...`, for the words of --arpa or --grammar.",
        displaced_by="lexicon",
    )
    all_speech: bool = option(False, ALL_SPEECH)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.arpa is not None and self.grammar is not None:
            raise InputError("--arpa and --grammar are both language models; give one")
        if self.arpa is not None and not isinstance(self.arpa, Path):
            raise InputError(f"--arpa must be a file, not {type(self.arpa).__name__}")
        if self.pronunciations and not self.gives_language_model:
            raise InputError("--pronunciations needs --arpa or --grammar")

    @property
    def gives_language_model(self) -> bool:
        return any(each is not None for each in (self.arpa, self.grammar, self.lexicon))

    def note_idle_search(self) -> None:
        """For text and lattices. On speech these options also shape the lattices."""
        if self.seed and self.combine == "rover":
            note("--seed does nothing with --combine rover, which draws no paths")
        if self.engine == "openfst" and self.gives_language_model:
            note("--engine does nothing with a language model of your own")
        composes = self.grammar is not None or self.lexicon is not None
        if self.beam and (composes or (self.engine == "openfst" and not self.arpa)):
            note("--beam does nothing where OpenFst composes, which is exact")


@dataclass(frozen=True, kw_only=True)
class DecodeRequests(Options):
    """What `wfst-lm decode` does besides finding the words."""

    nbest: int = option(
        0, "Write this many best paths of each utterance to nbest.tsv.", low=0, high=100_000
    )
    lattices: str | None = option(
        None,
        "Write the lattices with each arc's posterior in place of its cost, in a format such as "
        "slf or kaldi; `wfst-lm formats` lists them.",
    )
    acoustic_lattices: str | None = option(
        None, "Write the lattices as they were before the language model, in such a format."
    )
    word_lattices: Literal["slf", "kaldi"] | None = option(
        None, "Write lattices of words, with acoustic and language-model scores apart."
    )
    ref: Path | None = option(None, "References, to print the phone error before and after.")
    dev: Path | None = option(None, "Development input, on which to tune the scale and the bonus.")
    dev_ref: Path | None = option(None, "The references of the development input.", needs="dev")

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.dev is None) != (self.dev_ref is None):
            raise InputError("--dev and --dev-ref go together")
