"""What `compare` is asked for."""

from dataclasses import dataclass
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.options.declaration import Options, option


@dataclass(frozen=True, kw_only=True)
class CompareRequests(Options):
    train_ref: Path | None = option(
        None,
        "Transcripts of TRAIN, for the supervised rows alone. Without them those are left out.",
    )
    dev: Path | None = option(
        None,
        "Development lattices, on which each row tunes its own scale and bonus. --dev-ref then "
        "holds their transcripts.",
    )
    curve: bool = option(False, "Also learn from a half, a quarter, an eighth and a sixteenth.")
    seeds: int = option(
        1,
        "Learn each row with so many seeds. The tests then allow for their spread.",
        low=1,
        high=100,
    )
    arpa: list[Path] | None = option(
        None, "Add a row: an ARPA model of phones or words. Repeatable."
    )
    fst: list[Path] | None = option(None, "Add a row: a grammar as an OpenFst file. Repeatable.")
    latticelm: list[Path] | None = option(
        None, "Add a row: a latticelm run, by the -prefix that it was given. Repeatable."
    )
    run: list[Path] | None = option(None, "Add a row: a run that `learn` saved. Repeatable.")
    rows: str | None = option(
        None,
        "The built-in rows to make, by default all: names with commas between them, in which * "
        "stands for any letters.",
    )
    pronunciations: Path | None = option(
        None, "Lines of `word phone phone ...`, for the words of --arpa and --fst models."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pronunciations and not (self.arpa or self.fst):
            raise InputError("--pronunciations needs --arpa or --fst")
