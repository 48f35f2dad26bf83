"""Our tiers in an ELAN file or a TextGrid, and what they say once the user has worked on them.

One tier is a copy of our words. A word that differs from the copy was corrected, one with a `+`
after it was confirmed, and one that is only in the copy was rejected.
"""

import re
from collections.abc import Collection, Mapping, Sequence

from wfst_lm.annotations.record import Gloss, HeldWord, Statements
from wfst_lm.formats.annotations.tiers import Tier, Tiers, Timeline, same_times, tidy
from wfst_lm.lattice.words import Interval

PREFIX = "wfst-lm "
WORDS, UNITS = "words", "units"
CAVEAT = f"{PREFIX}caveat"
HITS = f"{PREFIX}hits"
MEMORY = f"{PREFIX}memory"
ORIGINAL = f"{PREFIX}original"
_GLOSSES = f"{PREFIX}glosses"
_REJECTED = f"{PREFIX}rejected"
_EDITABLE = (f"{PREFIX}{WORDS}", HITS)
CONFIRMED = "+"
_RELEASED_LABEL = re.compile(r"u\d+(_u\d+)*|[^\W_]{1,3}(_[^\W_]{1,3})+")
"""Numbered units, or the names of phones, joined. Releases left no other sign of a label."""


def our_tiers(
    found: Tiers, held: Statements, theirs: Sequence[Tier]
) -> dict[str, Sequence[Interval]]:
    """The tiers to write beside `theirs`. The first of `found` is the one to be corrected.

    What is `held` but is not in their tiers is marked as confirmed.
    """
    (name, words), *others = found.items()
    in_their_tiers = Timeline(row for tier in theirs for row in tier.labelled)
    settled = Timeline(held.words)
    free = [settled.trimmed(word) for word in words if not settled.coinciding(word)]
    free = [word for word in free if word.begin < word.end]
    shown, original = list(free), list(free)
    for word in held.words:
        original.append(row := Interval(word.begin, word.end, word.name))
        known = any(other.label == word.name for other in in_their_tiers.coinciding(word))
        shown.append(row if known else row._replace(label=f"{word.name} {CONFIRMED}"))
    tiers: dict[str, Sequence[Interval]] = {
        PREFIX + title.removeprefix(PREFIX) if theirs else title: rows
        for title, rows in [(name, shown), *others]
    }
    if glossed := [Interval(*gloss[:2], gloss.text) for gloss in held.glosses if gloss.timed]:
        tiers[_GLOSSES] = glossed
    return tiers | stacked_tiers(_REJECTED, held.rejected) | {ORIGINAL: original}


def stacked_tiers(name: str, intervals: Sequence[Interval]) -> dict[str, list[Interval]]:
    """As many tiers as it takes, since a tier has room for one label at a time."""
    tiers: list[list[Interval]] = []
    for row in sorted(intervals):
        if free := [tier for tier in tiers if tier[-1].end <= row.begin]:
            free[0].append(row)
        else:
            tiers.append([row])
    return {name + f" {n}" * (n > 1): rows for n, rows in enumerate(tiers, 1)}


def separate(tiers: Sequence[Tier]) -> tuple[dict[str, Tier], list[Tier]]:
    """The tiers that we wrote, by name, and the user's."""
    by_name = {tier.name: tier for tier in tiers}
    names = {name for name in by_name if name.startswith(PREFIX)}
    if names.isdisjoint(_EDITABLE) and (
        ORIGINAL in names or MEMORY in names or _are_bare_results(by_name)
    ):
        names |= {WORDS, UNITS} & by_name.keys()
    return {name: by_name[name] for name in names}, [t for t in tiers if t.name not in names]


def units_in(ours: Mapping[str, Tier]) -> list[Interval]:
    tier = ours.get(PREFIX + UNITS) or ours.get(UNITS)
    return tier.labelled if tier else []


def originals_in(ours: Mapping[str, Tier], spelled: Collection[str] | None) -> list[HeldWord]:
    """The words as we wrote them. `spelled` is None for a release's file."""
    if ORIGINAL in ours:
        rows = ours[ORIGINAL].labelled
    elif WORDS in ours:
        rows = _spelled_by_units(ours)
    else:  # With nothing to compare with, only the marks can tell.
        rows = [row for row in _current(ours) if not row.label.endswith(CONFIRMED)]
    if spelled is None:
        spelled = {row.label for row in rows if not _RELEASED_LABEL.fullmatch(row.label)}
    return [HeldWord(*row, row.label in spelled) for row in rows]


def corrections_in(ours: Mapping[str, Tier], originals: Sequence[HeldWord]) -> Statements:
    """What our tiers now correct, confirm, reject or gloss."""
    if not has_words(ours):
        originals = ()
    current, labels = _current(ours), {word.name: word.spelled for word in originals}
    before, now = Timeline(originals), Timeline(current)
    words = [word for row in current if (word := _settled(row, before.coinciding(row), labels))]
    rejected = [Interval(*word[:3]) for word in originals if not now.coinciding(word)]
    rejected += [row for name in ours if name.startswith(_REJECTED) for row in ours[name].labelled]
    glosses = ours[_GLOSSES].labelled if _GLOSSES in ours else []
    glossed = (Gloss(row.begin, row.end, "", row.label) for row in glosses)
    return Statements((), tuple(words), tuple(sorted(rejected)), tuple(glossed))


def without_mark(label: str, known: Collection[str]) -> tuple[str, bool]:
    """And whether it had the mark of confirmation. A `+` that is joined to new text is text."""
    bare = label.removesuffix(CONFIRMED)
    is_marked = label not in known and (bare in known or bare[-1:] in ("", " "))
    return (tidy(bare), True) if is_marked else (label, False)


def has_words(ours: Mapping[str, Tier]) -> bool:
    return not ours.keys().isdisjoint((*_EDITABLE, WORDS))


def _current(ours: Mapping[str, Tier]) -> list[Interval]:
    return next((ours[name].labelled for name in (*_EDITABLE, WORDS) if name in ours), [])


def _settled(
    row: Interval, originals: Sequence[HeldWord], labels: Mapping[str, bool]
) -> HeldWord | None:
    if any(old.name == row.label and same_times(old, row) for old in originals):
        return None
    name, is_confirmed = without_mark(row.label, labels)
    name = name or (next((old.name for old in originals), "") if is_confirmed else "")
    return HeldWord(row.begin, row.end, name, labels.get(name, True)) if name else None


def _are_bare_results(tiers: Mapping[str, Tier]) -> bool:
    """The first release wrote these two tiers and no copy."""
    return {WORDS, UNITS} <= tiers.keys() and any(
        _RELEASED_LABEL.fullmatch(word.label) for word in _spelled_by_units(tiers)
    )


def _spelled_by_units(tiers: Mapping[str, Tier]) -> list[Interval]:
    """The words that still have the times and the names of the units below them."""
    units = Timeline(tiers[UNITS].labelled if UNITS in tiers else [])
    return [
        word
        for word in tiers[WORDS].labelled
        if (own := units.coinciding(word))
        and word.label == "_".join(unit.label for unit in own)
        and same_times(word, Interval(own[0].begin, own[-1].end, ""))
    ]
