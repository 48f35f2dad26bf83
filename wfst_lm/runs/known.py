"""Which of a run's words the user knew already, and the new ones, surest first."""

import json
import math
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from wfst_lm.annotations.record import Annotations
from wfst_lm.annotations.saved import refusing_damage
from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import blame
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.decoding import read_text
from wfst_lm.formats.files.table import write_table
from wfst_lm.lattice.words import ListedWord, Segmentation, Spelling
from wfst_lm.models.supervision import Supervision
from wfst_lm.runs.results import Lexeme, are_letters, headword, lexemes_of, rounded, write_with_last
from wfst_lm.search.given.vocabulary import Vocabulary

STATUS = "new", "known"
_FILE_NAME = "known-words.json"
_VERSION = 1
_SUREST = 0.99
"""No one token makes a word certain."""
_UNKNOWN = 0.5
"""Stands for a missing confidence, so that such words are ranked by their counts."""


@dataclass(frozen=True)
class KnownWords:
    listed: tuple[ListedWord, ...] = ()
    spellings: Mapping[Spelling, Sequence[int]] = field(default_factory=dict)
    """Every word of the user's list and transcripts in the run's symbols, with its places above."""
    unmodelled: Container[str] = ()
    """Words of the user's pronunciations that their language model lacks, and so are new."""

    @classmethod
    def of(cls, given: Supervision, symbols: Sequence[str]) -> "KnownWords":
        sentences = *given.segmented.inside.values(), *given.segmented.extra
        spellings = {word: list[int]() for words in sentences for word in words}
        modelled = given.vocabulary.modelled.values() if given.vocabulary else ()
        spellings |= {word: [] for variants in modelled for word in variants}
        alphabet = frozenset(symbols)
        for place, word in enumerate(given.listed):
            spellings.setdefault(given.spelling(word, alphabet), []).append(place)
        return cls(given.listed, spellings).beside(given.vocabulary)

    def beside(self, vocabulary: Vocabulary | None) -> "KnownWords":
        """The same, knowing which of a language model's dictionary words are new."""
        unmodelled = vocabulary.spellings.keys() - vocabulary.modelled.keys() if vocabulary else ()
        return replace(self, unmodelled=unmodelled)

    def entries_of(self, lexeme: Lexeme) -> list[ListedWord]:
        """Those that are written just as the word is, if some are."""
        alike = [self.listed[place] for place in self.spellings.get(lexeme.symbols, ())]
        return [each for each in alike if each.written == lexeme.name] or alike

    def has(self, lexeme: Lexeme, spelled: Mapping[str, bool]) -> bool:
        """Whether the user has listed it, or written it anywhere."""
        is_named = lexeme.name and spelled.get(lexeme.name, lexeme.name not in self.unmodelled)
        return bool(is_named) or lexeme.symbols in self.spellings


def certainty(lexeme: Lexeme) -> float:
    """The nats against all of its tokens being wrong, were they independent."""
    shares = (_UNKNOWN if math.isnan(x.confidence) else x.confidence for _, x in lexeme.tokens)
    return sum(-math.log1p(-_SUREST * share) for share in shares)


def certainty_beside_a_model(lexeme: Lexeme) -> float:
    """Where a recogniser has the common words, short or doubtful new ones are mostly noise."""
    return certainty(lexeme) * lexeme.confidence * len(lexeme.symbols)


def write_lexicon(
    folder: Path,
    segmentation: Segmentation,
    known: KnownWords,
    held: Annotations,
    rank: Callable[[Lexeme], float],
) -> None:
    """`lexicon.tsv` and, if the user knew any word, `new-words.tsv` in the order of `rank`."""
    lexemes, spelled = lexemes_of(segmentation), held.spelled
    marks = [STATUS[known.has(each, spelled)] for each in lexemes]
    has_known = bool(known.spellings) or "known" in marks
    rows = (
        (" ".join(x.symbols), len(x.tokens), len(x.symbols), rounded(x.confidence))
        + (mark,) * has_known
        + (x.name,)
        for x, mark in zip(lexemes, marks, strict=True)
    )
    columns = f"word count length confidence {'status' * has_known} name"
    write_with_last(folder / "lexicon.tsv", columns, rows)
    if has_known:
        new = (each for each, mark in zip(lexemes, marks, strict=True) if mark == "new")
        lettered = are_letters((each.symbols for each in lexemes), held)
        ranked = sorted(new, key=rank, reverse=True)
        header = "word", "count", "confidence", "certainty", "id", "start", "end"
        write_table(
            folder / "new-words.tsv", header, (_new_row(x, lettered, rank(x)) for x in ranked)
        )


def _new_row(lexeme: Lexeme, lettered: bool, rank: float) -> tuple[object, ...]:
    name, surest = max(lexeme.tokens, key=lambda token: token[1].confidence)
    times = (round(surest.times[0][0], 3), round(surest.times[-1][1], 3)) if surest.times else ()
    confidence = rounded(lexeme.confidence)
    sure = None if confidence is None else round(rank, 2)
    figures = len(lexeme.tokens), confidence, sure
    return (
        lexeme.name or headword(lexeme.symbols, lettered),
        *figures,
        name,
        *(times or (None, None)),
    )


def write_known(folder: Path, known: KnownWords) -> None:
    if known.spellings:
        content = {
            "version": _VERSION,
            "listed": known.listed,
            "spellings": [*known.spellings.items()],
        }
        write_atomically(folder / _FILE_NAME, json.dumps(content) + "\n")


def read_known(folder: Path) -> KnownWords:
    if not (path := folder / _FILE_NAME).exists():
        return KnownWords()
    with blame(path), refusing_damage("the file is damaged"):
        content = json.loads(read_text(path))
        if content["version"] != _VERSION:
            raise InputError("this was saved by a later wfst-lm; upgrade it")
        listed = tuple(
            ListedWord(text if isinstance(text, str) else tuple(text), uses, tuple(glosses), entry)
            for text, uses, glosses, entry in content["listed"]
        )
        return KnownWords(listed, {tuple(word): places for word, places in content["spellings"]})
