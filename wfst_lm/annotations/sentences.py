"""Our tiers of sentences, one for each speaker, and our tier of the user's marks.

A sentence that is retyped, or has a `+` after it, is the user's transcript. One that is deleted,
given to another speaker, or replaced by a remark becomes a mark.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from wfst_lm.annotations.corrections import CONFIRMED, PREFIX, stacked_tiers, without_mark
from wfst_lm.annotations.record import Statements, Utterance
from wfst_lm.annotations.remarks import LABELS, kind_of_remark
from wfst_lm.formats.annotations.tiers import Tier, Timeline, same_times, tidy
from wfst_lm.lattice.words import Interval, Region

SENTENCES = f"{PREFIX}sentences"
MARKS = f"{PREFIX}marks"
_ONLY_MOVED = "a sentence that was only moved, cut or joined is no transcript until it has a +"
_NO_REMARK = f"{MARKS} takes only remarks in brackets, so other labels there are left out"
_SPEAKER = re.compile(r"@([^\s:]+(?:[^:\[]*(?=:))?):?(.*)")
"""`@Ana`, or with a colon `@Ana María:`, before a label."""


def sentence_tiers(
    sentences: Sequence[Utterance], held: Statements, theirs: Sequence[Tier]
) -> dict[str, list[Interval]]:
    """What is `held` but is not in their tiers is marked as confirmed."""
    in_their_tiers = Timeline(x for tier in theirs for x in tier.labelled)
    given, rows = set(held.utterances), defaultdict(list)
    for each in sentences:
        is_theirs = any(row.label == each.text for row in in_their_tiers.coinciding(each))
        mark = f" {CONFIRMED}" * (each in given and not is_theirs)
        rows[each.speaker].append(Interval(each.begin, each.end, each.text + mark))
    tiers = {
        name + f"@{speaker}" * bool(speaker): own
        for speaker in sorted(rows)
        for name, own in stacked_tiers(SENTENCES, rows[speaker]).items()
    }
    marks = [
        Interval(begin, end, f"@{speaker}: " * bool(speaker) + LABELS[kind])
        for begin, end, kind, speaker in held.marks
    ]
    return tiers | stacked_tiers(MARKS, marks)


def speaker_in(tier_name: str) -> str:
    """Whose sentences a tier of ours holds, if anyone's."""
    return tidy(tier_name.partition("@")[2]) if tier_name.startswith(SENTENCES) else ""


def has_tier(ours: Mapping[str, Tier], name: str) -> bool:
    return any(each.startswith(name) for each in ours)


def sentences_in(
    ours: Mapping[str, Tier],
    originals: Sequence[Utterance] | None,
    held: Statements,
    remarks: list[str],
) -> Statements:
    """The transcripts and marks in our tiers. `held` is the record as it was when we wrote them.

    Without the `originals` that we wrote, only the `+` signs can tell.
    """
    written, given = Timeline(originals or ()), set(held.utterances)
    said, marks = [], list[Region]()
    tiers = [tier for name, tier in ours.items() if name.startswith(SENTENCES)]
    for tier, row in ((each, row) for each in tiers for row in each.labelled):
        near = written.coinciding(row)
        same = [each for each in near if same_times(each, row)]
        texts = [each.text for each in same or near]
        named, label = ("", row.label) if row.label in texts else _without_speaker(row.label)
        text, is_confirmed = without_mark(label, texts)
        text, home = text or " ".join(texts), speaker_in(tier.name)
        alike = sorted(same or near, key=lambda each: (each.text != text, each.speaker != home))
        old = alike[0] if alike else Utterance(row.begin, row.end)
        named = named or next((x for x in (home, tidy(tier.speaker)) if x and x != old.speaker), "")
        span, speaker = (old if same else row)[:2], named or old.speaker
        is_typed = is_confirmed or not (originals is None or text in (*texts, " ".join(texts)))
        if not (is_typed or (named and originals is not None)):
            remarks += [_ONLY_MOVED] * bool(near and not same)
        elif kind := kind_of_remark(text):
            # Who spoke a draft was a guess, which calling it another language does not confirm.
            is_known = named or old in given or kind == "speech" or kind_of_remark(old.text)
            marks.append(Region(*span, kind, speaker if is_known and kind != "noise" else ""))
        elif text and (is_typed or old in given):
            said.append(Utterance(*span, speaker, text))
        elif text:
            marks.append(Region(*span, "speech", speaker))
    marks += _deleted(tiers, [each for each in originals or () if each not in given])
    marks += _marks_in(ours, remarks)
    return Statements(tuple(sorted(said)), marks=tuple(sorted(set(marks))))


def _without_speaker(label: str) -> tuple[str, str]:
    found = _SPEAKER.fullmatch(label)
    return (tidy(found[1]), tidy(found[2])) if found else ("", label)


def _deleted(tiers: Sequence[Tier], drafts: Sequence[Utterance]) -> Iterator[Region]:
    """A deleted draft is to be left alone, and a deleted remark of ours was speech after all.

    To delete a whole tier says nothing.
    """
    remaining = Timeline(row for tier in tiers for row in tier.labelled)
    speakers = {speaker_in(tier.name) for tier in tiers}
    for each in drafts:
        if each.speaker in speakers and not remaining.coinciding(each):
            yield Region(each.begin, each.end, "speech" if kind_of_remark(each.text) else "unclear")


def _marks_in(ours: Mapping[str, Tier], remarks: list[str]) -> Iterator[Region]:
    for row in (x for name in ours if name.startswith(MARKS) for x in ours[name].labelled):
        speaker, label = _without_speaker(row.label)
        if kind := kind_of_remark(label or LABELS["speech"]):
            yield Region(row.begin, row.end, kind, speaker)
        else:
            remarks.append(_NO_REMARK)
