"""Each word's senses, and the token that shows each of them best."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import NamedTuple

from wfst_lm.annotations.record import Annotations
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.formats.text.lift import LiftExample, first_glosses
from wfst_lm.lattice.words import ListedWord, Segmentation, Spelling, Word
from wfst_lm.runs.known import KnownWords, certainty
from wfst_lm.runs.results import Lexeme, are_letters, headword, lexemes_of
from wfst_lm.tasks.dictionary.sentences import Example, OwnSentences


class Sense(NamedTuple):
    gloss: str
    example: Example | None
    """The token that its clip is cut from."""
    sentence: LiftExample | None = None


class Entry(NamedTuple):
    identity: str
    """It is the same in the next export, as far as that can be."""
    headword: str
    is_known: bool
    lexeme: Lexeme
    senses: Sequence[Sense]
    original: str = ""
    """The user's own entry in LIFT."""


Glossed = Mapping[str, list[Example]]
"""By gloss, the tokens that the user gave it."""


def entries_of(
    segmentation: Segmentation,
    held: Annotations,
    known: KnownWords,
    vocabulary: Mapping[Spelling, str | None],
) -> list[Entry]:
    """The user's words come first, by their counts. New ones follow, the surest first.

    `vocabulary` has a model's words and their names. Those that were not found come last.
    """
    confirmed, glossed = _marked(held)
    lettered = are_letters((x.symbols for words in segmentation.values() for x in words), held)
    entries, spelled, sentences = list[Entry](), held.spelled, OwnSentences(held)
    lexemes = lexemes_of(_without_rejected(segmentation, held, lettered))
    # A label of an earlier run may have no letters in this one, but it keeps its gloss.
    for name in sorted(confirmed.keys() - {lexeme.name for lexeme in lexemes}):
        tokens = [(x.id, Word((), times=(x[1:],), name=name)) for x in confirmed[name]]
        lexemes += [] if spelled[name] else [Lexeme(name, (), tokens)]
    typed = {x.name for each in held.everything.values() for x in each.entries}
    texts = [lexeme.name or headword(lexeme.symbols, lettered) for lexeme in lexemes]
    # What the user spelled or glossed is theirs, whether or not this run has found it again.
    lexemes = [x._replace(name=y) if y in typed else x for x, y in zip(lexemes, texts, strict=True)]
    unheard = typed.difference(texts, vocabulary.values())
    lexemes += [Lexeme(name, (), []) for name in sorted(unheard)]
    found = {word.symbols for lexeme in lexemes for _, word in lexeme.tokens}
    lexemes += [Lexeme(name, word, []) for word, name in vocabulary.items() if word not in found]
    for lexeme in lexemes:
        text, is_known = (
            lexeme.name or headword(lexeme.symbols, lettered),
            known.has(lexeme, spelled),
        )
        own = glossed[text] if lexeme.name else {}
        homographs = list(_senses(lexeme, confirmed[text], own, known.entries_of(lexeme)))
        for original, senses in homographs:
            # Where a spelling has several meanings, only a glossed token shows which one is said.
            if not (homographs[1:] or senses[1:]):
                senses = [senses[0]._replace(sentence=sentences.with_word(text))]
            elif own:
                senses = [
                    x._replace(sentence=x.example and sentences.with_word(text, x.example))
                    for x in senses
                ]
            # Letters mean the same in every run, and numbered units do not.
            is_lasting = is_known or lettered
            identity = text if is_lasting else repr((lexeme.symbols, senses[0].example))
            entries.append(Entry(identity, text, is_known, lexeme, senses, original))
    has_known = any(entry.is_known for entry in entries)

    def place(entry: Entry) -> tuple[object, ...]:
        is_ranked = has_known and not entry.is_known
        return not entry.lexeme.tokens, not entry.is_known, -certainty(entry.lexeme) * is_ranked

    return sorted(entries, key=place)


def _marked(held: Annotations) -> tuple[dict[str, list[Example]], dict[str, Glossed]]:
    """By a word's name: the tokens that the user has confirmed, and those that they glossed."""
    confirmed = defaultdict(list)
    glossed: dict[str, dict[str, list[Example]]] = defaultdict(lambda: defaultdict(list))
    for name, annotation in held.recordings.items():
        for word in annotation.words:
            confirmed[word.name].append(Example(name, word.begin, word.end))
        for gloss in annotation.glosses:
            glossed[gloss.name][gloss.text].append(Example(name, gloss.begin, gloss.end))
    for gloss in (gloss for annotation in held.absent.values() for gloss in annotation.glosses):
        glossed[gloss.name].setdefault(gloss.text, [])
    for entry in (x for each in held.everything.values() for x in each.entries if x.gloss):
        glossed[entry.name].setdefault(entry.gloss, [])
    return confirmed, defaultdict(dict, glossed)


def _senses(
    lexeme: Lexeme, marked: list[Example], typed: Glossed, listed: Sequence[ListedWord]
) -> Iterator[tuple[str, list[Sense]]]:
    """Those of each of the user's entries for this word, or else of an entry of ours.

    Where their dictionary has homographs, only a gloss can say which of them a token is.
    """
    by_entry: dict[str, list[str]] = {}
    # The user may have glossed a token in another of their dictionary's languages.
    senses = {x: y for word in listed if word.entry for x, y in first_glosses(word.entry).items()}
    glossed = dict[str, list[Example]]()
    for gloss, places in typed.items():
        glossed.setdefault(senses.get(gloss, gloss), []).extend(places)
    for word in [each for each in listed if each.entry] or listed:
        by_entry.setdefault(word.entry, []).extend(word.glosses)
    if new := [gloss for gloss in glossed if not any(gloss in own for own in by_entry.values())]:
        by_entry.setdefault(min(by_entry) if len(by_entry) == 1 else "", []).extend(new)
    for original, glosses in (by_entry or {"": []}).items():
        texts = list(dict.fromkeys(glosses)) or [""]
        if len(by_entry) > 1 or (glossed and len(texts) > 1):
            examples = [_tokens_at(glossed.get(text, []), marked, lexeme) for text in texts]
        else:
            examples = [marked or _surest(lexeme), *[[]] * (len(texts) - 1)]
        yield original, list(map(Sense, texts, map(_typical, examples)))


def _without_rejected(found: Segmentation, held: Annotations, lettered: bool) -> Segmentation:
    def is_rejected(word: Word, name: str) -> bool:
        rows = refused[name].coinciding(_example(name, word)) if word.times else []
        return any(row.label == (word.name or headword(word.symbols, lettered)) for row in rows)

    refused = {name: Timeline(own.rejected) for name, own in held.recordings.items()}
    return found | {
        name: [word for word in found[name] if not is_rejected(word, name)]
        for name in refused.keys() & found.keys()
    }


def _example(name: str, word: Word) -> Example:
    assert word.times
    return Example(name, word.times[0][0], word.times[-1][1])


def _tokens_at(places: list[Example], marked: list[Example], lexeme: Lexeme) -> list[Example]:
    """The times of a gloss in a transcript are guesses, so its token is the one that it touches."""
    found = [_example(name, word) for name, word in lexeme.tokens if word.times]
    return sorted(set(places) & set(marked)) or [
        token
        for token in found
        if any(x.id == token.id and x.begin < token.end and token.begin < x.end for x in places)
    ]


def _surest(lexeme: Lexeme) -> list[Example]:
    """The tokens with the highest confidence, or all of them if they have none."""
    highest = max((word.confidence for _, word in lexeme.tokens), default=0)
    return [
        _example(name, x) for name, x in lexeme.tokens if x.times and not x.confidence < highest
    ]


def _typical(examples: Sequence[Example]) -> Example | None:
    """The one of middling length, which is the least likely to be cut short or run on."""
    if not examples:
        return None
    usual = median(example.end - example.begin for example in examples)
    return min(examples, key=lambda example: abs(example.end - example.begin - usual))
