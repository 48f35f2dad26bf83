"""The dictionary and the texts that `export` writes."""

import re
from dataclasses import dataclass

from wfst_lm.errors import InputError
from wfst_lm.options.declaration import Options, flag_of, option

TEXTS = ("txt", "srt", "vtt", "flextext")


@dataclass(frozen=True, kw_only=True)
class DictionaryOptions(Options):
    texts: str | None = option(
        None,
        f"Write the draft of each recording instead, as any of {','.join(TEXTS)}. With "
        "--dictionary-only, the dictionary is written too.",
    )
    dictionary_only: bool = option(False, "Write the dictionary, and no transducers.")
    named_only: bool = option(False, "Keep only the words that you have named in the dictionary.")
    language: str = option(
        "qaa",
        "The code of the language's writing system, as in your FieldWorks project. If the run was "
        "given a LIFT file, that one's is the default.",
    )
    gloss_language: str = option("en", "The code of the language that the glosses are in.")

    @property
    def kinds_of_text(self) -> list[str]:
        parts = self.texts.split(",") if isinstance(self.texts, str) else self.texts or ()
        return list(dict.fromkeys(str(each).strip().lower() for each in parts))

    def __post_init__(self) -> None:
        super().__post_init__()
        if unknown := [each or "nothing" for each in self.kinds_of_text if each not in TEXTS]:
            raise InputError(f"--texts takes any of {','.join(TEXTS)}, not {unknown[0]}")
        for name in ("language", "gloss_language"):
            if not re.fullmatch("[A-Za-z]{2,3}(-[A-Za-z0-9]+)*", code := getattr(self, name)):
                raise InputError(f"{flag_of(name)} must be a code such as mdw or fr, not {code}")
