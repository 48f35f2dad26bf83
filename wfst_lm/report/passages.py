"""The stretches of a result that the page shows, and which to keep when there are too many."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from wfst_lm.annotations.record import Annotations, Statements
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.lattice.words import Interval, Region
from wfst_lm.runs.sentences import LONGEST_WHOLE, TranscriptRow, sentences_of

SENTENCES_TO_HEAR = 200
EXAMPLES_WANTED = 5
EXAMPLES_TO_HEAR = 8


class PageToken(NamedTuple):
    word: str
    """Its symbols, joined by spaces."""
    confidence: float
    """NaN if the model gives none."""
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
    """An utterance, a sentence of a recording, or a hit."""

    id: str
    tokens: list[PageToken]
    is_rejection: bool = False
    """Whether it is no part of the result, but a use that was rejected in an earlier round."""
    sentence: TranscriptRow | None = None

    def span(self, margin: float) -> tuple[float, float]:
        """All of its sentence, and so many seconds around its words."""
        times = [*self.sentence[:2]] if self.sentence else []
        if self.tokens:
            times += self.tokens[0].begin - margin, self.tokens[-1].end + margin
        return max(min(times), 0.0), max(times)

    @property
    def is_speech(self) -> bool:
        return not self.sentence or self.sentence.kind == "speech"

    @property
    def doubt(self) -> float:
        """The words a second that are likely to be wrong."""
        if not self.sentence or self.sentence.is_given or not self.is_speech:
            return -1.0
        seconds = max(self.sentence.end - self.sentence.begin, 0.001)
        return sum(1 - x.confidence for x in self.tokens if not math.isnan(x.confidence)) / seconds


def percent(share: float) -> int | None:
    return None if math.isnan(share) else round(100 * share)


def passages_of(rows: Iterable[Mapping[str, str]]) -> list[Passage]:
    """One passage for each utterance in the rows of `words.tsv`."""
    return [Passage(name, list(map(_token, own))) for name, own in groupby(rows, itemgetter("id"))]


def passages_of_hits(rows: Iterable[Mapping[str, str]], examples: Annotations) -> list[Passage]:
    """One passage for each row of `hits.tsv`, and one for each example that found them."""
    places = [
        (row["id"], float(row["start"]), float(row["end"]), row["word"], float(row["score"]))
        for row in rows
    ]
    hits = defaultdict(list)
    for name, begin, end, word, _ in places:
        hits[word, name].append(Interval(begin, end, word))
    wanted = {word for word, _ in hits}
    for name, held in examples.recordings.items():
        own = (x for x in held.words if not Timeline(hits[x.name, name]).coinciding(x))
        places += [(name, x.begin, x.end, x.name, 1.0) for x in own if x.name in wanted]
    return [
        Passage(name, [PageToken("", max(score, 0), 1, 0, begin, end, word)])
        for name, begin, end, word, score in sorted(places)
    ]


def _token(row: Mapping[str, str]) -> PageToken:
    return PageToken(
        row["word"],
        float(row["confidence"] or math.nan),
        float(row["boundary_confidence"] or math.nan),
        int(row["class"] or 0),
        float(row["begin"] or math.nan),
        float(row["end"] or math.nan),
        row.get("name", ""),
    )


def in_sentences(
    recording: Passage,
    labels: Sequence[str],
    held: Statements,
    seconds: float,
    regions: Sequence[Region] = (),
) -> Iterator[Passage]:
    """A transcript that is too long to retype on the page is only shown, in parts."""
    tokens, marked = recording.tokens, {each[:2] for each in (*held.marks, *held.utterances)}
    words = [Interval(x.begin, x.end, label) for x, label in zip(tokens, labels, strict=True)]
    for row in sentences_of(words, [token.confidence for token in tokens], held, seconds, regions):
        passage = Passage(recording.id, [tokens[place] for place in row.words], sentence=row)
        if row.words and row.is_given and row.end - row.begin > 2 * LONGEST_WHOLE:
            own = [labels[place] for place in row.words]
            parts = in_sentences(passage, own, Statements(), row.end)
            yield from (part._replace(sentence=None) for part in parts)
        elif row.words or row.kind != "speech" or row[:2] in marked:
            yield passage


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
            if not passage.tokens or any(examples[token.word] < wanted for token in passage.tokens):
                kept.add(index)
                budget -= size(passage)
                examples.update(token.word for token in passage.tokens)
    return [passages[index] for index in sorted(kept)]


def worth_hearing(
    passages: Sequence[Passage], entries: Sequence[EntryKey], seconds: float, margin: float
) -> set[int]:
    """The places of the passages to keep the sound of.

    First come the sentences that are offered first, and then the first entries' surest uses.
    """
    uses = defaultdict(list)
    for index, passage in enumerate(passages):
        for token in passage.tokens:
            uses[token.entry].append((-(percent(token.confidence) or 0), index))
    surest = (index for key in entries for _, index in sorted(uses[key])[:EXAMPLES_TO_HEAR])
    doubtful = (index for index, passage in enumerate(passages) if passage.doubt >= 0)
    offered = sorted(doubtful, key=lambda index: -passages[index].doubt)[:SENTENCES_TO_HEAR]
    kept = set()
    rest = sorted(range(len(passages)), key=lambda index: not passages[index].is_speech)
    for index in dict.fromkeys([*offered, *surest, *rest]):
        begin, end = passages[index].span(margin)
        if (length := end - begin) <= seconds:
            kept.add(index)
            seconds -= length
    return kept
