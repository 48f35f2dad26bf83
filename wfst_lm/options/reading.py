"""How input is read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from wfst_lm.errors import InputError
from wfst_lm.options.declaration import Options, option

ENCODING = "The encoding of text files that are not Unicode, such as cp1252 or shift_jis."
COLUMNS = (
    "The columns of a table whose header is missing or unknown, such as id,speaker,text. "
    "Those called id, text, translation, speaker, word, gloss, count and letter are read."
)
REPEATED = (
    *("encoding", "language", "labels", "ids", "frame_rate", "boundary_mark"),
    *("silence", "keep_positions", "lm_scale", "keep_delimiter", "posteriors"),
)
"""The options that a run saves if they are given, and that later input is read with too."""


@dataclass(frozen=True, kw_only=True)
class TextOptions(Options):
    """How any text file or table of the user's is read."""

    encoding: str | None = option(None, ENCODING)
    columns: str | None = option(None, COLUMNS)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_encoding(self.encoding)
        if self.columns is not None:
            names = [name.strip().lower() for name in self.columns.split(",")]
            object.__setattr__(self, "columns", ",".join(names))
            is_keyed = "id" in names and {"text", "speaker"} & {*names}
            repeats = any(names.count(name) > 1 for name in ("id", "text", "word", "letter"))
            if repeats or not (is_keyed or {"word", "letter"} & {*names}):
                raise InputError(
                    "--columns must name id and text, id and speaker, word, or letter, once "
                    f"each, as in id,speaker,text; not {self.columns}"
                )

    @staticmethod
    def among(choices: Mapping[str, Any]) -> "TextOptions":
        """Those that a corpus was read with."""
        return TextOptions(encoding=choices.get("encoding"), columns=choices.get("columns"))


@dataclass(frozen=True, kw_only=True)
class InputOptions(TextOptions):
    format: str | None = option(
        None,
        "The input's format, such as text, features or ctc; `wfst-lm formats` lists them all. "
        "By default it is told from the content.",
    )
    symbols: Path | None = option(
        None, "The symbol table for numbered labels. By default one beside the input is used."
    )
    fallback_symbols: Path | None = option(
        None, "The symbol table for input that has none beside it. `decode` takes the run's."
    )
    language: str | None = option(
        None, "The language, for a vocab.json or a --recognizer that has several, as MMS does."
    )
    labels: Literal["names", "numbers"] | None = option(
        None, "Whether OpenFst labels that are digits are names, or numbers in the symbol table."
    )
    split: Literal["characters", "spaces"] | None = option(
        None, "How a line of text becomes symbols. By default it is told from the text."
    )
    plain_graphemes: bool | None = option(
        None, "Make IPA's length, tone and other marks, and invisible characters, symbols too."
    )
    ids: Literal["tab", "first", "last", "none"] | None = option(
        None,
        "Where a line of text has its id: before a tab, as its first field, last in brackets, "
        "or nowhere. By default it is told from the text.",
    )
    utt2spk: Path | None = option(None, "Lines of `id speaker`, to normalise each speaker apart.")
    skip_bad: bool = option(False, "Skip and name unreadable utterances, and go on with the rest.")
    frame_rate: float | None = option(
        None, "Frames a second of features and Kaldi lattices (100) or CTC posteriors (50)."
    )
    boundary_mark: str | None = option(None, "A symbol that marks a known word boundary.")
    silence: str | None = option(
        None,
        "The lattice symbols that are pauses, separated by commas; '' for none. "
        "By default SIL, sp, +NSN+, [noise] and the like.",
    )
    keep_positions: bool | None = option(None, "Keep Kaldi's _B, _I, _E and _S suffixes on phones.")
    lm_scale: float | None = option(
        None,
        "The weight of a recogniser's own language-model scores in SLF and Kaldi lattices (0).",
    )
    blank: str | None = option(
        None,
        "The CTC blank, by name or column; none for a model that labels every frame. By default "
        "it is told from its name and how often it wins.",
    )
    keep_delimiter: bool | None = option(
        None,
        "CTC posteriors and --recognizer: end words where the model's own word delimiter is read, "
        "and nowhere else.",
    )
    posteriors: bool | None = option(
        None, "Take the lattices' costs for a CTC model's log posteriors."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.frame_rate is not None and not 0 < self.frame_rate < math.inf:
            raise InputError(f"--frame-rate must be positive, not {self.frame_rate}")
        if not 0 <= (self.lm_scale or 0) < math.inf:
            raise InputError(f"--lm-scale must be zero or more, not {self.lm_scale}")
        if self.boundary_mark is not None and self.boundary_mark.split() != [self.boundary_mark]:
            raise InputError("--boundary-mark must be one symbol, without spaces")


def check_encoding(name: str | None) -> None:
    try:
        b"a".decode("utf-8" if name is None else name, "replace")
    except (LookupError, ValueError):
        raise InputError(f"--encoding {name} is not a known encoding") from None
