"""What both kinds of search give, and the words that they are asked for."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from wfst_lm.annotations.record import Annotations
from wfst_lm.errors import InputError
from wfst_lm.formats.text.word_list import listed_words, read_word_list
from wfst_lm.options.reading import TextOptions


class Hit(NamedTuple):
    """A place where a word may be said. Times are seconds."""

    word: str
    id: str
    start: float
    end: float
    score: float
    """How like the word it sounds, which is at most 1."""


class Spotting(NamedTuple):
    hits: list[Hit]
    """Word by word, with each word's best hit first."""
    annotations: Annotations


def wanted_words(words: Path | Iterable[str], options: TextOptions) -> list[str]:
    found = read_word_list(words, options) if isinstance(words, Path) else listed_words(words)
    if not found:
        raise InputError("no word was given to search for")
    return list(dict.fromkeys("".join(word.written) for word in found))
