"""How far a draft in ordinary letters is from a transcript, and whether it is worth correcting."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from wfst_lm.lattice.words import Spelling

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


def _error(pairs: Sequence[Sequence[Sequence[str]]]) -> float:
    edits = sum(Levenshtein.distance(found, wanted) for found, wanted in pairs)
    return edits / max(sum(len(wanted) for _, wanted in pairs), 1)
