"""The user's own sentences, as examples of the words in them."""

from collections import defaultdict
from typing import NamedTuple

from wfst_lm.acoustic.scripts import texts_of
from wfst_lm.annotations.record import Annotations
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.formats.text.lift import LiftExample
from wfst_lm.formats.text.orthography import Orthography
from wfst_lm.lattice.words import Spelling

_WORDS = range(2, 31)
"""A word alone shows nothing of its use, and a whole story is no example."""
_BEST_LENGTH = 6


class Example(NamedTuple):
    """A place in a recording, in seconds."""

    id: str
    begin: float
    end: float


class OwnSentences:
    def __init__(self, held: Annotations) -> None:
        self._orthography = Orthography.of(texts_of(held), held.graphemes, held.symbols)
        self._by_word: dict[Spelling, list[tuple[Example, LiftExample]]] = defaultdict(list)
        for name, own in held.recordings.items():
            translations = Timeline(own.translations)
            for each in own.utterances:
                if len(words := self._orthography.words(each.text)) in _WORDS:
                    meaning = " ".join(row.label for row in translations.coinciding(each))
                    example = LiftExample(each.text, meaning, f"{name} at {each.begin:.2f} s")
                    for spelling in {spelling for _, spelling in words}:
                        self._by_word[spelling].append((Example(name, *each[:2]), example))

    def with_word(self, word: str, token: Example | None = None) -> LiftExample | None:
        """One with a translation if there is any, and then of a handy length.

        With a `token`, it must be the sentence in which that is said.
        """
        fitting = (
            example
            for place, example in self._by_word.get(self._orthography.letters(word), ())
            if not token or (place.id == token.id and Timeline([place]).coinciding(token))
        )
        return min(
            fitting,
            key=lambda x: (not x.translation, abs(len(x.text.split()) - _BEST_LENGTH)),
            default=None,
        )
