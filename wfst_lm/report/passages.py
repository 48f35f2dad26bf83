"""The stretches of a result that the page shows, and which to keep when there are too many."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

LONGEST_SECONDS = 12.0
EXAMPLES_WANTED = 5


class Token(NamedTuple):
    word: str
    """Its symbols, joined by spaces."""
    confidence: float
    boundary_confidence: float
    word_class: int
    begin: float
    """Seconds, or NaN where the input has no times."""
    end: float


class Passage(NamedTuple):
    """An utterance, or a piece of a long recording."""

    id: str
    tokens: list[Token]

    @property
    def seconds(self) -> float:
        return self.tokens[-1].end - self.tokens[0].begin


def passages_of(rows: Iterable[Mapping[str, str]]) -> list[Passage]:
    """One passage for each utterance in the rows of `words.tsv`."""
    return [Passage(name, list(map(_token, own))) for name, own in groupby(rows, itemgetter("id"))]


def _token(row: Mapping[str, str]) -> Token:
    return Token(
        row["word"],
        float(row["confidence"]),
        float(row["boundary_confidence"]),
        int(row["class"] or 0),
        float(row["begin"] or math.nan),
        float(row["end"] or math.nan),
    )


def cut_at_pauses(passage: Passage) -> Iterator[Passage]:
    """Halve a long passage at the longest pause near its middle, until the pieces are short."""
    tokens = passage.tokens
    if len(tokens) < 2 or not passage.seconds > LONGEST_SECONDS:
        yield passage
        return
    margin = max(len(tokens) // 4, 1)
    cut = max(
        range(margin, len(tokens) - margin + 1),
        key=lambda place: tokens[place].begin - tokens[place - 1].end,
    )
    for half in (tokens[:cut], tokens[cut:]):
        yield from cut_at_pauses(Passage(passage.id, half))


def within_budget(
    passages: Sequence[Passage], size: Callable[[Passage], float], budget: float
) -> list[Passage]:
    """Keep passages, in order, that give each word one example, then a few, then any others."""
    kept: set[int] = set()
    examples: Counter[str] = Counter()
    for wanted in (1, EXAMPLES_WANTED, math.inf):
        for index, passage in enumerate(passages):
            if index in kept or size(passage) > budget:
                continue
            if any(examples[token.word] < wanted for token in passage.tokens):
                kept.add(index)
                budget -= size(passage)
                examples.update(token.word for token in passage.tokens)
    return [passages[index] for index in sorted(kept)]
