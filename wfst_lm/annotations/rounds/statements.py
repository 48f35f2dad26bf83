"""Making and withdrawing statements about one recording."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

from wfst_lm.annotations.record import Annotation, Gloss, HeldWord, Statements, Utterance
from wfst_lm.formats.annotations.tiers import Span, Timeline, same_times
from wfst_lm.lattice.words import Region

StatementsT = TypeVar("StatementsT", bound=Statements)


def stating(held: StatementsT, kinds: Iterable[Iterable[Any]]) -> StatementsT:
    pairs = zip(fields(Statements), kinds, strict=True)
    stated: dict[str, Any] = {kind.name: tuple(sorted(set(rows))) for kind, rows in pairs}
    return replace(held, **stated)


def say_the_same(one: Any, other: Any) -> bool:
    if isinstance(one, Gloss) and not (one.name and other.name):
        return bool(one.text == other.text)
    return bool(one.name == other.name if isinstance(one, HeldWord) else one[2:] == other[2:])


def difference(one: Statements, other: Statements) -> Statements:
    """What only `one` says. Editors round times, so that is no difference."""

    def lacking(rows: Sequence[Any], others: Timeline[Any]) -> Iterable[Any]:
        for row in rows:
            near = others.overlapping(row)
            if not any(say_the_same(x, row) and same_times(x, row) for x in near):
                yield row

    return stating(Statements(), map(lacking, one.kinds, map(Timeline, other.kinds)))


def without(held: StatementsT, gone: Statements) -> StatementsT:
    pairs = zip(held.kinds, gone.kinds, strict=True)
    return stating(held, (set(rows) - set(others) for rows, others in pairs))


def overlaid(held: StatementsT, later: Statements) -> StatementsT:
    """Both together. Where they speak of the same thing, `later` is right."""
    spoken, named, refused, glossed, translated, marked, _ = map(Timeline, later.kinds)
    utterances = [
        old
        for old in held.utterances
        if not any(_supplants(new, old) for new in spoken.coinciding(old))
        and not any(_rules_out(mark, old) for mark in marked.coinciding(old))
    ]
    marks = [
        part
        for old in held.marks
        if not any(
            _rules_out(old, new) or (new.text and same_times(old, new))
            for new in spoken.coinciding(old)
        )
        for part in _uncovered(old, marked.coinciding(old))
    ]
    words = [
        named.trimmed(old)
        for old in held.words
        if not named.coinciding(old) and all(no.label != old.name for no in refused.coinciding(old))
    ]
    rejected = [
        old
        for old in held.rejected
        if all(new[2] != old.label for new in named.coinciding(old) + refused.coinciding(old))
    ]
    glosses = [
        old for old in held.glosses if all(new.name != old.name for new in glossed.coinciding(old))
    ]
    translations = [old for old in held.translations if not translated.coinciding(old)]
    words = [word for word in words if word.begin < word.end]
    kept: list[Sequence[Any]] = [utterances, words, rejected, glosses, translations]
    kept += [marks, held.entries]
    return stating(held, ((*old, *new) for old, new in zip(kept, later.kinds, strict=True)))


def _supplants(new: Utterance, old: Utterance) -> bool:
    """Marking where speech is does not take back what was said there."""
    is_same = same_times(new, old) and bool(new.text) and new.text == old.text
    return is_same or (_one_voice(new, old) and bool(new.text or not old.text))


def _one_voice(one: Utterance | Region, other: Utterance | Region) -> bool:
    return one.speaker == other.speaker or not (one.speaker and other.speaker)


def _same_stretch(one: Span, other: Span) -> bool:
    shared = min(one.end, other.end) - max(one.begin, other.begin)
    return 2 * shared > max(one.end - one.begin, other.end - other.begin)


def _rules_out(mark: Region, utterance: Utterance) -> bool:
    """Whether the two cannot both be true. A cough may well fall inside someone's sentence."""
    is_alike = _one_voice(mark, utterance) and _same_stretch(mark, utterance)
    return mark.kind != "speech" and (is_alike or same_times(mark, utterance))


def _uncovered(old: Region, later: Sequence[Region]) -> Iterator[Region]:
    """What is left of a mark around the later ones inside it."""
    later = [new for new in later if _one_voice(new, old) or same_times(new, old)]
    if not any(_same_stretch(new, old) for new in later):
        yield from (old._replace(begin=x, end=y) for x, y in Timeline(later).gaps(old))


def renamed(held: StatementsT, names: Mapping[str, str]) -> StatementsT:
    def rename(rows: Sequence[Any]) -> Iterable[Any]:
        return (row._make((*row[:2], names.get(row[2], row[2]), *row[3:])) for row in rows)

    *named, entries = map(rename, (held.words, held.rejected, held.glosses, held.entries))
    kinds = held.utterances, *named, held.translations, held.marks, entries
    return stating(held, kinds) if names else held


def within(said: Statements, seconds: float) -> Statements:
    def cut(rows: Sequence[Any]) -> Iterable[Any]:
        inside = (row for row in rows if row.begin + row.end < 2 * seconds or row.begin == 0)
        return (row._replace(end=min(row.end, seconds)) for row in inside)

    return stating(said, map(cut, said.kinds))


def succeeding(held: Annotation, *earlier: Annotation) -> Annotation:
    """`held`, with all that no longer stands of `earlier` in its past."""
    past = [Counter(rows) for rows in held.past.kinds]
    for each in earlier:
        for counts, old, ended in zip(
            past, each.past.kinds, without(each, held).kinds, strict=True
        ):
            counts |= Counter(old + ended)
    return replace(held, past=Statements(*(tuple(sorted(each.elements())) for each in past)))


def joined(held: Annotation, other: Annotation) -> Annotation:
    """Two records of a recording as one. Of each statement, the one that has seen it made and
    withdrawn more often knows best, so an old copy of the record changes nothing."""
    kinds = zip(held.kinds, held.past.kinds, other.kinds, other.past.kinds, strict=True)
    news = [Counter(c + 2 * d) - Counter(a + 2 * b) for a, b, c, d in kinds]
    made = (set(rows) & each.keys() for rows, each in zip(other.kinds, news, strict=True))
    both = overlaid(without(held, stating(Statements(), news)), stating(Statements(), made))
    files = {}
    for file in sorted((*other.files, *held.files), key=lambda file: file.revision):
        files[file.stamp, file.checksums[:1]] = file
    both = replace(
        both,
        source=held.source or other.source,
        names=tuple(dict.fromkeys(held.names + other.names)),
        uses=held.uses or other.uses,
        files=tuple(files.values()),
    )
    return succeeding(both, held, other)
