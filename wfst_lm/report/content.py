"""The words and passages of a folder, in the shape that the page's scripts read."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean, mode
from typing import Any, NamedTuple

import regex

from wfst_lm.report.passages import EntryKey, PageToken, Passage, percent, within_budget

MOST_TOKENS = 400_000


class PageEntry(NamedTuple):
    name: str
    """Empty unless the user has named the word."""
    symbols: tuple[str, ...]
    """Those of most of its tokens."""
    uses: int
    confidence: float

    @property
    def key(self) -> EntryKey:
        return (self.name, "") if self.name else ("", " ".join(self.symbols))

    @property
    def length(self) -> int:
        return len(self.symbols)


@dataclass
class Content:
    lexicon: list[PageEntry]
    shown: list[Passage]
    data: dict[str, Any]
    """For the scripts, as JSON. Confidences are percentages, and times are milliseconds."""
    is_speech: bool = False
    is_draft: bool = False
    """Whether speech is written in letters, so that its sentences can be read."""
    has_translations: bool = False
    sounds: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def found(self) -> list[PageEntry]:
        """The lexicon, but for words of which only rejections are left."""
        return [entry for entry in self.lexicon if entry.uses]


def text_content(utterances: Sequence[Passage]) -> Content:
    lexicon = lexicon_in(utterances)
    symbols = {symbol for entry in lexicon for symbol in entry.symbols}
    lettered = all(regex.fullmatch(r"\X", symbol) for symbol in symbols)
    return content_of(lexicon, utterances, lettered)


def content_of(lexicon: list[PageEntry], passages: Sequence[Passage], lettered: bool) -> Content:
    """Letters read best run together. Phone names and unit numbers need their spaces."""
    shown = within_budget(passages, lambda passage: len(passage.tokens), MOST_TOKENS)
    numbers = {entry.key: number for number, entry in enumerate(lexicon)}
    classes = any(token.word_class for passage in shown for token in passage.tokens)
    texts = (entry.name or ("" if lettered else " ").join(entry.symbols) for entry in lexicon)
    data = {
        "spaced": not lettered,
        "lexicon": [
            [text, entry.uses, entry.length, percent(entry.confidence)]
            for text, entry in zip(texts, lexicon, strict=True)
        ],
        "passages": [_passage_data(passage, numbers, classes) for passage in shown],
    }
    content = Content(lexicon, shown, data)
    if len(shown) < len(passages):
        content.notes.append(
            f"To stay quick, this page holds {len(shown):,} of the {len(passages):,} passages, "
            "chosen to give the most words an example. Counts are of the whole result."
        )
    return content


def lexicon_in(passages: Sequence[Passage]) -> list[PageEntry]:
    """Most frequent first."""
    tokens: dict[EntryKey, list[PageToken]] = defaultdict(list)
    for passage in passages:
        for token in passage.tokens:
            tokens[token.entry].append(token)
    entries = [
        PageEntry(
            own[0].name,
            tuple(mode(token.word for token in own).split(" ")),
            len(own),
            fmean(token.confidence for token in own),
        )
        for own in tokens.values()
    ]
    return sorted(entries, key=lambda entry: (-entry.uses, entry.key))


def _passage_data(passage: Passage, numbers: dict[EntryKey, int], classes: bool) -> dict[str, Any]:
    data = {
        "id": passage.id,
        "words": [numbers[token.entry] for token in passage.tokens],
        "confidence": [percent(token.confidence) for token in passage.tokens],
        "boundary": [percent(token.boundary_confidence) for token in passage.tokens],
    }
    return data | ({"classes": [token.word_class for token in passage.tokens]} if classes else {})
