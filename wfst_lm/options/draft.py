"""The few options of a round of work on a folder."""

from dataclasses import dataclass

from wfst_lm.options.declaration import Options, option


@dataclass(frozen=True, kw_only=True)
class DraftOptions(Options):
    spelled_like: str | None = option(None, "With no transcripts, spell as in this language.")
    interviewer_tier: str | None = option(None, "Your tier that is all in another language.")
    utterance_tier: str | None = option(None, "Your tiers of sentences.")
    word_tier: str | None = option(None, "Your tiers of words.")
    translation_tier: str | None = option(None, "Your tiers of translations.")
    encoder: str | None = option(None, "Another encoder than the default.")
    speech_model: str | None = option(None, "The acoustic model, as for `learn`.")
    jobs: int | None = option(None, "Threads. By default, one a core.", low=1, high=1024)
