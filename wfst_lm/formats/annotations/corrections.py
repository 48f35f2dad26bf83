"""Our tiers in an ELAN file or a TextGrid, and what the user has since done to them.

Praat keeps nothing but tiers, so what we wrote is remembered in a tier too: a copy of our words.
A word that differs from the copy was corrected, one with a `+` after it was confirmed, and one
that is only in the copy was rejected.
"""

import re
from collections.abc import Mapping, Sequence

from wfst_lm.formats.annotations.record import Annotation, HeldWord
from wfst_lm.formats.annotations.tiers import Tier, Tiers, Timeline, tidy
from wfst_lm.lattice.words import Interval

_PREFIX = "wfst-lm "
WORDS, UNITS = "words", "units"
HITS = f"{_PREFIX}hits"
GLOSSES = f"{_PREFIX}glosses"
_REJECTED = f"{_PREFIX}rejected"
_ORIGINAL = f"{_PREFIX}original"
_EDITABLE = (f"{_PREFIX}{WORDS}", HITS)
_CONFIRMED = "+"
_ROUNDING_SECONDS = 0.0015
_OUR_LABEL = re.compile(r"u\d+(_u\d+)*|[^\W_]{1,3}(_[^\W_]{1,3})+")
"""Numbered units, or the names of phones, joined."""


def held_word(begin: float, end: float, name: str) -> HeldWord:
    return HeldWord(begin, end, name, spelled=not _OUR_LABEL.fullmatch(name))


def our_tiers(
    found: Tiers, held: Annotation, glosses: Mapping[str, str], theirs: Sequence[Tier]
) -> Tiers:
    """The tiers to write beside `theirs`. The first of `found` is the one to be corrected.

    What is `held` but is not in their tiers is marked as confirmed, so that it lasts from round
    to round.
    """
    (name, words), *others = found.items()
    in_their_tiers = Timeline(row for tier in theirs for row in tier.labelled)
    settled = Timeline(held.words)
    free = [settled.trimmed(word) for word in words if not settled.coinciding(word)]
    free = [word for word in free if word.begin < word.end]
    shown, original, glossed = list(free), list(free), []
    for word in held.words:
        original.append(row := Interval(word.begin, word.end, word.name))
        known = any(other.label == word.name for other in in_their_tiers.coinciding(word))
        shown.append(row if known else row._replace(label=f"{word.name} {_CONFIRMED}"))
        if word.name in glosses:
            glossed.append(row._replace(label=glosses[word.name]))
    tiers = {
        _PREFIX + title.removeprefix(_PREFIX) if theirs else title: rows
        for title, rows in [(name, shown), *others]
    }
    optional = {GLOSSES: glossed, _REJECTED: held.rejected}
    return tiers | {title: rows for title, rows in optional.items() if rows} | {_ORIGINAL: original}


def separate(tiers: Sequence[Tier]) -> tuple[dict[str, Tier], list[Tier]]:
    """The tiers that we wrote, by name, and the user's."""
    by_name = {tier.name: tier for tier in tiers}
    names = {name for name in by_name if name.startswith(_PREFIX)}
    if names.isdisjoint(_EDITABLE) and (_ORIGINAL in names or _are_bare_results(by_name)):
        names |= {WORDS, UNITS} & by_name.keys()
    return {name: by_name[name] for name in names}, [t for t in tiers if t.name not in names]


def corrections_in(ours: Mapping[str, Tier]) -> Annotation:
    """What the user has corrected, confirmed or rejected in our tiers."""
    name = next((name for name in (*_EDITABLE, WORDS) if name in ours), None)
    if name is None:
        return Annotation()
    current = ours[name].labelled
    if _ORIGINAL in ours:
        original = ours[_ORIGINAL].labelled
    elif name == WORDS:
        original = _spelled_by_units(ours)
    else:  # With nothing to compare with, only the marks can tell.
        original = [row for row in current if not row.label.endswith(_CONFIRMED)]
    before, now = Timeline(original), Timeline(current)
    words = [word for row in current if (word := _settled(row, before.coinciding(row)))]
    rejected = [row for row in original if not now.coinciding(row)]
    rejected += ours[_REJECTED].labelled if _REJECTED in ours else []
    return Annotation(words=tuple(words), rejected=tuple(sorted(rejected)))


def _settled(row: Interval, originals: Sequence[Interval]) -> HeldWord | None:
    if any(old.label == row.label and _same_times(old, row) for old in originals):
        return None
    name = tidy(row.label.removesuffix(_CONFIRMED)) or next((old.label for old in originals), "")
    return held_word(row.begin, row.end, name) if name else None


def _same_times(one: Interval, other: Interval) -> bool:
    return max(abs(one.begin - other.begin), abs(one.end - other.end)) < _ROUNDING_SECONDS


def _are_bare_results(tiers: Mapping[str, Tier]) -> bool:
    """The first release wrote these two tiers and no copy."""
    return {WORDS, UNITS} <= tiers.keys() and any(
        _OUR_LABEL.fullmatch(word.label) for word in _spelled_by_units(tiers)
    )


def _spelled_by_units(tiers: Mapping[str, Tier]) -> list[Interval]:
    """The words that still have the times and the names of the units below them."""
    units = Timeline(tiers[UNITS].labelled if UNITS in tiers else [])
    return [
        word
        for word in tiers[WORDS].labelled
        if (own := units.coinciding(word))
        and word.label == "_".join(unit.label for unit in own)
        and _same_times(word, Interval(own[0].begin, own[-1].end, ""))
    ]
