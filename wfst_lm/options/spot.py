"""Search by example."""

from dataclasses import dataclass

from wfst_lm.options.declaration import Options, option


@dataclass(frozen=True, kw_only=True)
class SpotOptions(Options):
    encoder: str | None = option(
        None,
        "Compare the features of a pretrained speech encoder, such as openai/whisper-small, "
        "which finds far more: a Hugging Face name or a folder. By default MFCCs are compared.",
    )
    top: int = option(100, "How many hits to keep for each word.", low=1)
    jobs: int | None = option(
        None, "Threads for the encoder. By default, one a core.", low=1, high=1024
    )
    word_tier: str | None = option(
        None, "The tier that holds the examples: a name, or several with commas between."
    )
