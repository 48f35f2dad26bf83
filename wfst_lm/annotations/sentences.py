"""Our tier of sentences. One that is retyped, or has a `+` after it, is the user's transcript."""

from collections.abc import Mapping, Sequence

from wfst_lm.annotations.corrections import CONFIRMED, PREFIX, stacked_tiers, without_mark
from wfst_lm.annotations.record import Statements, Utterance
from wfst_lm.formats.annotations.tiers import Tier, Timeline, same_times
from wfst_lm.lattice.words import Interval

SENTENCES = f"{PREFIX}sentences"
_ONLY_MOVED = "a sentence that was only moved, cut or joined is no transcript until it has a +"


def sentence_tiers(
    sentences: Sequence[Utterance], held: Statements, theirs: Sequence[Tier]
) -> dict[str, list[Interval]]:
    """What is `held` but is not in their tiers is marked as confirmed."""
    in_their_tiers, given = (
        Timeline(x for tier in theirs for x in tier.labelled),
        set(held.utterances),
    )
    rows = []
    for each in sentences:
        is_theirs = any(row.label == each.text for row in in_their_tiers.coinciding(each))
        mark = f" {CONFIRMED}" * (each in given and not is_theirs)
        rows.append(Interval(each.begin, each.end, each.text + mark))
    return stacked_tiers(SENTENCES, rows)


def has_sentences(ours: Mapping[str, Tier]) -> bool:
    return any(name.startswith(SENTENCES) for name in ours)


def sentences_in(
    ours: Mapping[str, Tier], originals: Sequence[Utterance] | None, remarks: list[str]
) -> tuple[Utterance, ...]:
    """Without the `originals` that we wrote, only the marks can tell."""
    written, said = Timeline(originals or ()), []
    for row in (x for name in ours if name.startswith(SENTENCES) for x in ours[name].labelled):
        near = written.coinciding(row)
        same = [each for each in near if same_times(each, row)]
        texts = [each.text for each in same or near]
        text, is_confirmed = without_mark(row.label, texts)
        if not is_confirmed and (originals is None or text in (*texts, " ".join(texts))):
            remarks += [_ONLY_MOVED] * bool(near and not same)
        elif text := text or " ".join(texts):
            same.sort(key=lambda each: each.text != text)
            speaker = (same or near)[0].speaker if near else ""
            said.append(Utterance(*(same[0] if same else row)[:2], speaker, text))
    return tuple(sorted(said))
