"""Remarks that stand in place of a transcript, such as `[music]`, `[Spanish]` and `xxx`."""

from functools import cache
from typing import Literal

import regex
from babel import Locale

Kind = Literal["speech", "foreign", "noise", "unclear"]

LABELS: dict[Kind, str] = {
    "speech": "[draft this]",
    "foreign": "[another language]",
    "noise": "[not speech]",
    "unclear": "[leave alone]",
}
"""How our files show each kind of region."""
REMARK = (
    r"^[\s.,;:!?]*(?:(?:\[[^\]]*\]|<+[^>]*>+|\{[^}]*\}|\(+[^)]*\)+|[%*#][^%*#]+[%*#]|&[=~]\S+"
    r"|[xX]{3,})[\s.,;:!?]*)+$|^\?{2,}$"
)
"""A label that holds nothing else. The page uses this too, so it must suit JavaScript."""
_WORDS: dict[Kind, str] = {
    "foreign": "language foreign interviewer idioma lengua langue língua sprache taal bahasa язык",
    "noise": "noise noises music musique música musik muziek музыка ruido ruído bruit geräusch "
    "lärm ruis шум laugh laughs laughter laughing risa risas rire rires cough coughs coughing tos "
    "toux breath breathing applause rain wind static silence nonspeech nsn",
}
_NAMED_IN = ("en", "es", "fr", "pt", "de", "nl", "ru", "id")
_SHORTEST_NAME = 4
"""Shorter names of languages, such as Ga and Lao, are ordinary words in too many others."""


@cache
def remark_words() -> dict[str, Kind]:
    """The words, in small letters, that give a remark its kind. Most are names of languages."""
    names = (name.lower() for code in _NAMED_IN for name in Locale(code).languages.values())
    kinds: dict[str, Kind] = {x: "foreign" for x in names if len(x) >= _SHORTEST_NAME}
    kinds |= {word: kind for kind, words in _WORDS.items() for word in words.split()}
    kinds |= {label.strip("[]"): kind for kind, label in LABELS.items()}
    return kinds | {"draft": "speech", "speech": "speech"}


def kind_of_remark(label: str) -> Kind | None:
    """What a label says is heard, or None if it is a transcript."""
    if not regex.search(REMARK, label):
        return None
    words = regex.findall(r"[\p{L}\p{M}]+", label.lower())
    kinds = remark_words()
    # "Speech" alone asks for a draft, but "[unclear speech]" does not.
    named = (kinds.get(word) for word in words if kinds.get(word) != "speech")
    return kinds.get(" ".join(words)) or next(filter(None, named), "unclear")
