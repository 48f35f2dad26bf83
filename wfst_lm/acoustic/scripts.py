"""What the user says is said, and where: sentences and words, spelled in their letters."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.record import Annotations
from wfst_lm.formats.text.orthography import Orthography, WrittenWord
from wfst_lm.formats.text.transcripts import Wording
from wfst_lm.notes import note

MOST_LETTERS = 500


class Script(NamedTuple):
    """What is said in a stretch of a recording, in seconds."""

    id: str
    begin: float
    end: float
    """Infinite if it is all that the recording says."""
    words: Sequence[WrittenWord]

    @property
    def place(self) -> str:
        return self.id if self.end == math.inf else f"{self.id} at {self.begin:.1f} s"


def orthography_of(
    annotations: Annotations, wordings: Iterable[Wording], silent: str
) -> Orthography:
    texts = [each for each in wordings if isinstance(each, str)]
    for annotation in annotations.recordings.values():
        texts += [each.text for each in annotation.utterances]
        texts += [each.name for each in annotation.words if each.spelled]
    orthography = Orthography.of(texts, silent)
    note(*filter(None, [orthography.describe()]))
    return orthography


def scripts_of(annotations: Annotations, orthography: Orthography) -> list[Script]:
    return [
        Script(name, utterance.begin, utterance.end, words)
        for name, annotation in annotations.recordings.items()
        for utterance in annotation.utterances
        if (words := orthography.words(utterance.text))
    ]


def whole_scripts(wordings: Mapping[str, Wording], orthography: Orthography) -> list[Script]:
    def written(wording: Wording) -> list[WrittenWord]:
        if isinstance(wording, str):
            return orthography.words(wording)
        return [("".join(word), word) for word in wording]

    scripts = (Script(name, 0.0, math.inf, written(each)) for name, each in wordings.items())
    return [script for script in scripts if script.words]


def word_scripts_of(annotations: Annotations, orthography: Orthography) -> list[Script]:
    """A script for each word that has times."""
    return [
        Script(name, word.begin, word.end, [(word.name, spelling)])
        for name, annotation in annotations.recordings.items()
        for word in annotation.words
        if word.spelled and (spelling := orthography.letters(word.name))
    ]


def alphabet_of(scripts: Sequence[Script]) -> tuple[str, ...]:
    alphabet = {letter for each in scripts for _, word in each.words for letter in word}
    if len(alphabet) > MOST_LETTERS:
        raise InputError(
            f"the transcripts have {len(alphabet)} different letters, over the limit of "
            f"{MOST_LETTERS}; they must be written in an alphabet or in IPA"
        )
    return tuple(sorted(alphabet))
