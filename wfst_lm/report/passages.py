"""The stretches of a result that the page shows, and which to keep when there are too many."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from wfst_lm.formats.annotations.record import Annotations

LONGEST_SECONDS = 12.0
EXAMPLES_WANTED = 5
EXAMPLES_TO_HEAR = 8


class PageToken(NamedTuple):
    word: str
    """Its symbols, joined by spaces."""
    confidence: float
    boundary_confidence: float
    word_class: int
    begin: float
    """Seconds, or NaN where the input has no times."""
    end: float
    name: str = ""
    """What the user calls the word, if they have named it."""

    @property
    def entry(self) -> "EntryKey":
        return (self.name, "") if self.name else ("", self.word)


EntryKey = tuple[str, str]
"""A word's name, or else its symbols."""


class Passage(NamedTuple):
    """An utterance, or a piece of a long recording."""

    id: str
    tokens: list[PageToken]
    is_rejection: bool = False
    """Whether it is no part of the result, but a use that was rejected in an earlier round."""

    @property
    def seconds(self) -> float:
        return self.tokens[-1].end - self.tokens[0].begin


def passages_of(rows: Iterable[Mapping[str, str]]) -> list[Passage]:
    """One passage for each utterance in the rows of `words.tsv`."""
    return [Passage(name, list(map(_token, own))) for name, own in groupby(rows, itemgetter("id"))]


def passages_of_hits(rows: Iterable[Mapping[str, str]], examples: Annotations) -> list[Passage]:
    """One passage for each row of `hits.tsv`, and one for each example that found them."""
    places = [
        (row["id"], float(row["start"]), float(row["end"]), row["word"], float(row["score"]))
        for row in rows
    ]
    for name, held in examples.recordings.items():
        places += [(name, word.begin, word.end, word.name, 1.0) for word in held.words]
    return [
        Passage(name, [PageToken("", max(score, 0), 1, 0, begin, end, word)])
        for name, begin, end, word, score in sorted(places)
    ]


def _token(row: Mapping[str, str]) -> PageToken:
    return PageToken(
        row["word"],
        float(row["confidence"]),
        float(row["boundary_confidence"]),
        int(row["class"] or 0),
        float(row["begin"] or math.nan),
        float(row["end"] or math.nan),
        row.get("name", ""),
    )


def cut_at_pauses(passage: Passage, longest: float = LONGEST_SECONDS) -> Iterator[Passage]:
    """Halve a long passage at the longest pause near its middle, until the pieces are short."""
    tokens = passage.tokens
    if len(tokens) < 2 or not passage.seconds > longest:
        yield passage
        return
    margin = max(len(tokens) // 4, 1)
    cut = max(
        range(margin, len(tokens) - margin + 1),
        key=lambda place: tokens[place].begin - tokens[place - 1].end,
    )
    for half in (tokens[:cut], tokens[cut:]):
        yield from cut_at_pauses(Passage(passage.id, half), longest)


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


def worth_hearing(
    passages: Sequence[Passage], entries: Sequence[EntryKey], seconds: float, margin: float
) -> set[int]:
    """The places of the passages to keep the sound of: first, the first entries' surest uses."""
    uses = defaultdict(list)
    for index, passage in enumerate(passages):
        for token in passage.tokens:
            uses[token.entry].append((-round(100 * token.confidence), index))
    surest = (index for key in entries for _, index in sorted(uses[key])[:EXAMPLES_TO_HEAR])
    kept = set()
    for index in dict.fromkeys([*surest, *range(len(passages))]):
        if (length := passages[index].seconds + 2 * margin) <= seconds:
            kept.add(index)
            seconds -= length
    return kept
