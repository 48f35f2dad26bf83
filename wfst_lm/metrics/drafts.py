"""How far a draft in ordinary letters is from a transcript, and whether it is worth correcting."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from wfst_lm.lattice.words import Spelling

Texts = Mapping[str, Sequence[str]]
"""Each utterance's words, by id."""

_OPEN_VOWELS = str.maketrans("εω", "eo")
"""Greek letters that stand for vowels in some Latin alphabets."""
_MOST_LETTER_ERROR = 0.25
"""With more letters wrong, nearly every word is, and typing afresh is quicker than correcting."""


class Quality(NamedTuple):
    """Errors are fractions. A letter is a character here, and spaces are not counted."""

    letter_error: float
    word_error: float
    sentences: int
    words: int

    @classmethod
    def of(cls, pairs: Iterable[tuple[Sequence[Spelling], Sequence[Spelling]]]) -> "Quality":
        """From each sentence's drafted words and its true ones."""
        texts = [[list(map("".join, words)) for words in pair] for pair in pairs]
        letters = [["".join(words) for words in pair] for pair in texts]
        return cls(_error(letters), _error(texts), len(texts), sum(len(x) for _, x in texts))

    def describe(self) -> str:
        return (
            f"About {self.letter_error:.0%} of the draft's letters and {self.word_error:.0%} of "
            f"its words are wrong, judging by {self.sentences:,} of your sentences "
            f"({self.words:,} words) that were held out."
        )

    def warning(self) -> str:
        if self.letter_error <= _MOST_LETTER_ERROR:
            return ""
        return (
            "The draft is probably not worth correcting yet: typing afresh would be quicker. "
            "Transcribe more sentences first."
        )


def score_drafts(found: Texts, wanted: Texts, given: Texts | None = None) -> dict[str, float]:
    """Over the ids of `wanted`. New words are those that `given` lacks."""
    pairs = [(found.get(name, []), words) for name, words in wanted.items()]
    letters = [["".join(words) for words in pair] for pair in pairs]
    figures = {
        "letter_error": _error(letters),
        "plain_letter_error": _error([list(map(_plain, pair)) for pair in letters]),
        "word_error": _error(pairs),
    }
    if given is not None:
        known = {word for words in given.values() for word in words}
        ours, theirs = (
            {x for words in side for x in words} - known for side in zip(*pairs, strict=True)
        )
        right = len(ours & theirs)
        figures |= {
            "new_words_right": right,
            "new_word_f": 2 * right / max(len(ours) + len(theirs), 1),
        }
    return figures


def _plain(text: str) -> str:
    """In a to z alone, which is all that can be asked of a draft that was spelled by ear."""
    return re.sub("[^a-z]", "", unicodedata.normalize("NFD", text).translate(_OPEN_VOWELS))


def _error(pairs: Sequence[Sequence[Sequence[str]]]) -> float:
    edits = sum(Levenshtein.distance(found, wanted) for found, wanted in pairs)
    return edits / max(sum(len(wanted) for _, wanted in pairs), 1)
