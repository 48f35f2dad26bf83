"""The user's transcribed sentences and words, with their times, spelled in their letters."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from wfst_lm.annotations.record import Annotation, Annotations
from wfst_lm.errors import InputError
from wfst_lm.formats.text.orthography import JOINERS, Orthography, WrittenWord
from wfst_lm.formats.text.transcripts import Wording, symbols_in, text_of
from wfst_lm.lattice.words import Spelling
from wfst_lm.notes import note

MOST_LETTERS = 500


class Script(NamedTuple):
    """What is said in a stretch of a recording, in seconds."""

    id: str
    begin: float
    end: float
    """Infinite if it is all that the recording says."""
    words: Sequence[WrittenWord]
    text: str = ""
    """An utterance, as the user typed it."""

    @property
    def place(self) -> str:
        return f"{self.id} at {self.begin:.1f} s" if self.begin else self.id


def texts_of(annotations: Annotations) -> Iterator[str]:
    """Every sentence and word that the user has written in the language."""
    for annotation in annotations.everything.values():
        yield from (each.text for each in annotation.utterances)
        yield from (each.name for each in annotation.words if each.spelled)


def orthography_of(annotations: Annotations, wordings: Iterable[Wording] = ()) -> Orthography:
    """`wordings` are whatever else the user has written in the language."""
    texts, symbols = [], set(annotations.symbols)
    for wording in wordings:
        texts.append(text_of(wording))
        symbols |= symbols_in(wording)
    texts += texts_of(annotations)
    orthography = Orthography.of(texts, annotations.graphemes, symbols)
    if inferred := orthography.describe(texts):
        note(f"in your text, {inferred} (see --orthography)")
    return orthography


def without_joiners(orthography: Orthography) -> Orthography:
    """For an aligner in which each letter needs frames of its own, as a hyphen has none."""
    joiners = (each for each in JOINERS if each not in orthography.symbols)
    return replace(orthography, silent=(*orthography.silent, *joiners))


def scripts_of(recordings: Mapping[str, Annotation], orthography: Orthography) -> list[Script]:
    return [
        Script(name, utterance.begin, utterance.end, words, utterance.text)
        for name, annotation in recordings.items()
        for utterance in annotation.utterances
        if (words := orthography.words(utterance.text))
    ]


def whole_scripts(wordings: Mapping[str, Wording], orthography: Orthography) -> list[Script]:
    scripts = (Script(x, 0.0, math.inf, orthography.words(text_of(y))) for x, y in wordings.items())
    return [script for script in scripts if script.words]


def word_scripts_of(recordings: Mapping[str, Annotation], orthography: Orthography) -> list[Script]:
    """A script for each word that has times."""
    return [
        Script(name, word.begin, word.end, [(word.name, spelling)])
        for name, annotation in recordings.items()
        for word in annotation.words
        if word.spelled and (spelling := orthography.letters(word.name))
    ]


def usual_forms(scripts: Iterable[Script], orthography: Orthography) -> dict[Spelling, str]:
    """Each word's commonest form. A capital that opens a sentence says nothing of the word."""
    forms: defaultdict[Spelling, Counter[str]] = defaultdict(Counter)
    for script in scripts:
        for place, (name, word) in enumerate(script.words):
            if place == 0 and len(script.words) > 1:
                forms[word][orthography.without_capital(name)] += 0
            else:
                forms[word][name] += 1
    return {word: counts.most_common(1)[0][0] for word, counts in forms.items()}


def alphabet_of(scripts: Sequence[Script]) -> tuple[str, ...]:
    alphabet = {letter for each in scripts for _, word in each.words for letter in word}
    if len(alphabet) > MOST_LETTERS:
        raise InputError(
            f"the transcripts have {len(alphabet)} different letters, over the limit of "
            f"{MOST_LETTERS}; they must be written in an alphabet or in IPA"
        )
    return tuple(sorted(alphabet))
