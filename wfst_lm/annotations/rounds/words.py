"""Following a word, with its glosses and its rejections, when its name changes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from wfst_lm.annotations.record import (
    Annotation,
    Annotations,
    Gloss,
    HeldWord,
    Respelling,
    Statements,
    Utterance,
)
from wfst_lm.annotations.rounds.statements import succeeding
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.lattice.words import Interval

_USES_KEPT = 7


def new_names(pairs: Iterable[tuple[Statements, Statements]]) -> dict[str, str]:
    """The words whose remaining tokens all have one other name in the second of each pair."""
    successors: dict[str, set[str]] = defaultdict(set)
    for before, after in pairs:
        now = Timeline(after.words)
        for word in before.words:
            successors[word.name] |= {each.name for each in now.coinciding(word)}
    return {old: min(new) for old, new in successors.items() if len(new) == 1 and old not in new}


def names_after(respellings: Iterable[Respelling]) -> dict[str, str]:
    names: dict[str, str] = {}
    for step, _ in respellings:
        names = {**step, **{old: step.get(new, new) for old, new in names.items()}}
    return {old: new for old, new in names.items() if old != new}


def names_since(then: Annotations, now: Annotations) -> dict[str, str]:
    """The new name of each word that was respelled between two states of a record."""
    return names_after(now.respellings[len(then.respellings) :])


def outdated_words(held: Statements, sentences: Iterable[Utterance]) -> Iterator[HeldWord]:
    """The words that were confirmed where a sentence has now been retyped without them."""

    def has(text: str, word: HeldWord) -> bool:
        return bool(re.search(rf"(?i)(?<!\w){re.escape(word.name)}(?!\w)", text))

    words, earlier = Timeline(held.words), Timeline(x for x in held.utterances if x.text)
    for sentence in (each for each in sentences if each.text):
        for word in words.coinciding(sentence):
            # One that already differed from its transcript was meant to.
            agreed = all(has(old.text, word) for old in earlier.coinciding(word))
            if word.spelled and agreed and not has(sentence.text, word):
                yield word


def with_glosses_on_words(work: Mapping[str, Annotation]) -> dict[str, Annotation]:
    """A gloss leaves with its token, unless that would leave the word's other tokens with none."""
    kept: dict[str, list[Gloss]] = {key: [] for key in work}
    orphans = {}
    for key, held in work.items():
        words = Timeline(held.words)
        for gloss in held.glosses:
            tokens = [word for word in words.coinciding(gloss) if word.name == gloss.name]
            if not gloss.timed:
                kept[key].append(gloss)
            elif tokens:
                kept[key].append(Gloss(*tokens[0][:3], gloss.text))
            else:
                orphans[gloss.name] = gloss.text
    for name in {gloss.name for glosses in kept.values() for gloss in glosses}:
        orphans.pop(name, None)
    for key, held in work.items():
        kept[key] += [Gloss(*x[:3], orphans[x.name]) for x in held.words if x.name in orphans]
    return {key: replace(work[key], glosses=tuple(sorted(set(kept[key])))) for key in work}


def uses_to_keep(
    work: Mapping[str, Annotation], tokens: Mapping[str, Sequence[Interval]]
) -> dict[str, list[Interval]]:
    """Some of `tokens` for each rejected word that has nothing else to be known by."""
    wanted = {row.label for held in work.values() for row in held.rejected}
    wanted -= {row[2] for held in work.values() for row in (*held.words, *held.uses)}
    uses, counts = defaultdict(list), Counter[str]()
    for key, rows in tokens.items():
        refused = Timeline(work[key].rejected if key in work else ())
        for row in rows:
            is_wanted = row.label in wanted and counts[row.label] < _USES_KEPT
            if is_wanted and not refused.coinciding(row):
                uses[key].append(row)
                counts[row.label] += 1
    return uses


def relabelled(
    annotations: Annotations, found: Mapping[str, Sequence[Interval]], named: Iterable[str]
) -> Annotations:
    """Give each rejection of an unnamed word the label that this word has in a new result."""
    work, names = annotations.recordings, {*annotations.spelled, *named}
    names |= {word.name for held in work.values() for word in held.past.words if word.spelled}
    timelines = {key: Timeline(found.get(key, ())) for key in work}
    votes: dict[str, list[str]] = defaultdict(list)
    for key, held in work.items():
        for use in held.uses:
            tokens = timelines[key].coinciding(use)
            votes[use.label] += [max(tokens, key=lambda x: x.end - x.begin).label] if tokens else []
    counts = Counter(row.label for rows in found.values() for row in rows)
    labels = {
        old: label
        for old, new in votes.items()
        for label, count in Counter(new).most_common(1)
        if 2 * count >= len(new) and old not in names
    }

    def follow(row: Interval, key: str) -> Interval:
        label = labels.get(row.label, row.label)
        if not (row.label in votes or row.label in names or counts[row.label]):
            # A word that was found only here is still that word, for as long as it is alone.
            here = [x.label for x in timelines[key].coinciding(row)]
            label = here[0] if len(here) == 1 and counts[here[0]] == 1 else label
        held = Timeline(work[key].words).coinciding(row) if label in names else []
        return row if any(word.name == label for word in held) else row._replace(label=label)

    followed = {
        key: replace(held, rejected=tuple(sorted({follow(row, key) for row in held.rejected})))
        for key, held in work.items()
    }
    wanted = {row.label for held in followed.values() for row in held.rejected} - names
    for key, held in followed.items():
        uses = (use._replace(label=labels.get(use.label, use.label)) for use in held.uses)
        held = replace(held, uses=tuple(use for use in uses if use.label in wanted))
        followed[key] = succeeding(held, work[key])
    return replace(annotations, recordings=followed)
