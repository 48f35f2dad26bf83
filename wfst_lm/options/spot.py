"""Search by example."""

from dataclasses import dataclass

from wfst_lm.options.declaration import Options, option


@dataclass(frozen=True, kw_only=True)
class SpotOptions(Options):
    top: int = option(100, "How many hits to keep for each word.", low=1)
    word_tier: str | None = option(
        None, "The tier that holds the examples: a name, or several with commas between."
    )
