"""Which tiers of a file hold its words and its utterances, and who speaks in each."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from statistics import fmean, median
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.tiers import Tier, tidy

_WORDS = "words?|wd|mots?|wort|wörter|palabras?|palavras?|tokens?|ort|слова"
_TEXTS = (
    "utterances?|utts?|transcri[a-z]+|orth[a-z]*|tx|texts?|phrases?|sentences?|speech|spch|ipus?"
)
_TIMES = "ref|segnum|id|silences|segments?"
_GLOSSES = "gloss|glosses|gls|gl|ge"
_TRANSLATIONS = r"transl[a-z]*|trad\w*|übersetzung|перевод|ft[a-z]?|free"
_OTHERS = (
    f"{_GLOSSES}|{_TRANSLATIONS}|lit|pos|ps|morph[a-z]*|mb|lemma|notes?|nt|comments?"
    "|remarks?|gest[a-z]*|phones?|phonemes?|phonetic|ph|units?|syllables?|tones?|kan"
    "|interlinear|titles?"
)
_INTERVIEWER = re.compile(
    r"(?<![^\W\d_])(interviewer|intervieweu(r|se)|intervistat(ore|rice)|entrevistador(a)?"
    r"|enquêt(eur|rice)|linguiste?|lingüista|linguista|researcher|investigador(a)?|investigator"
    r"|pesquisador(a)?|cherch(eur|euse)|forscher(in)?|interviewerin|onderzoeker|fieldworker"
    r"|pewawancara|peneliti|интервьюер|лингвист|исследователь|собиратель)(?![^\W\d_])",
    re.IGNORECASE,
)
_LONGEST_WORD_SECONDS = 1.0
_TIERS_LISTED = 60


class Choice(NamedTuple):
    words: list[Tier]
    utterances: list[Tier]


def choose_tiers(
    tiers: Sequence[Tier], word_tier: str | None, utterance_tier: str | None
) -> Choice:
    """The tiers that the user has named or, if they have named none, those that are evident."""
    if word_tier is None and utterance_tier is None:
        return _evident(tiers)
    return Choice(
        *(tiers_named(tiers, name) if name else [] for name in (word_tier, utterance_tier))
    )


def tiers_named(tiers: Sequence[Tier], request: str) -> list[Tier]:
    """A request is a name, or a list of names and patterns. `tx` also stands for `tx@*`."""
    usable = [tier for tier in tiers if not tier.points]
    if exact := [tier for tier in usable if tidy(tier.name) == tidy(request)]:
        return exact
    parts = [tidy(part) for part in request.split(",")]
    patterns = [pattern.lower() for part in parts for pattern in (part, f"{part}@*")]
    return [
        tier
        for tier in usable
        if tidy(tier.name) in parts
        or any(fnmatchcase(tidy(tier.name).lower(), pattern) for pattern in patterns)
    ]


def interviewer_tiers(tiers: Sequence[Tier], request: str | None) -> list[Tier]:
    """The tiers of utterances that the request names, or else that are named for an interviewer."""
    usable = [x for x in tiers if not (x.points or _keyword(x, f"{_OTHERS}|{_WORDS}"))]
    if request:
        named = tiers_named(usable, request)
        named += [tier for tier in usable if tidy(tier.speaker) == tidy(request)]
    else:
        named = [x for x in usable if _INTERVIEWER.search(tidy(f"{x.name} {x.speaker}"))]
    speakers = {speaker_of(tier, tiers) for tier in named}
    return [tier for tier in usable if speaker_of(tier, tiers) in speakers]


def without_numbering(tiers: Sequence[Tier]) -> list[Tier]:
    """The tiers, but for those that only number or subdivide a speaker's utterances."""
    texts = [tier for tier in tiers if not (_keyword(tier, _TIMES) or _mostly_untimed(tier))]
    return texts or [tier for tier in tiers if not _mostly_untimed(tier)]


def gloss_tiers(tiers: Sequence[Tier]) -> list[Tier]:
    return [tier for tier in tiers if _keyword(tier, _GLOSSES) and not _keyword(tier, _TEXTS)]


def translation_tiers(tiers: Sequence[Tier], request: str | None) -> list[Tier]:
    """FieldWorks calls a translation the gloss of a phrase."""
    if request:
        return tiers_named(tiers, request)
    return [
        tier
        for tier in tiers
        if not tier.points
        and not _keyword(tier, f"{_WORDS}|morph[a-z]*|translit[a-z]*|interlinear")
        and (_keyword(tier, _TRANSLATIONS) or (_keyword(tier, _GLOSSES) and _keyword(tier, _TEXTS)))
    ]


def is_named_for_text(tier: Tier) -> bool:
    return bool(_keyword(tier, "transcri[a-z]+|orth[a-z]*|tx|texts?"))


def speaker_of(tier: Tier, chosen: Sequence[Tier]) -> str:
    """ELAN's participant, or else what the tier's name adds to its role, as in `tx@Ana`."""
    if speaker := tidy(tier.speaker) or tidy(tier.name.partition("@")[2]):
        return speaker
    if len(chosen) == 1:
        return ""
    role = rf"(?<![^\W_])({_WORDS}|{_TEXTS}|{_TIMES}|txt)(?![^\W\d_])"
    return tidy(re.sub(role, "", tier.name, flags=re.IGNORECASE)).strip("-_ ()") or tidy(tier.name)


def tier_error(problem: str, tiers: Sequence[Tier]) -> InputError:
    """An error that lists the tiers, each with its size and first label."""
    usable = [tier for tier in tiers if not tier.points]
    names = ", ".join(tier.name[:80] for tier in usable[:_TIERS_LISTED]) or "none"
    samples = "".join(
        f'\n  {tier.name[:80]}: {len(rows):,} labelled, beginning with "{rows[0].label[:40]}"'
        for tier in usable[:_TIERS_LISTED]
        if (rows := tier.labelled)
    )
    return InputError(f"{problem}; the interval tiers are: {names}{samples}")


def _evident(tiers: Sequence[Tier]) -> Choice:
    candidates = [
        tier
        for tier in tiers
        if (tier.labelled if tier.blanks_are_gaps else tier.intervals)
        and not tier.points
        and not _keyword(tier, _OTHERS)
    ]
    words = [tier for tier in candidates if _keyword(tier, _WORDS)]
    # Toolbox's `tx` holds single words, which divide their utterance without times.
    rest = [tier for tier in candidates if tier not in words and not _mostly_untimed(tier)]
    texts = [tier for tier in rest if _keyword(tier, _TEXTS) and not _keyword(tier, _TIMES)]
    utterances = texts or [tier for tier in rest if _keyword(tier, _TIMES)]
    words = [tier for tier in words if not _mostly_untimed(tier)] or words
    if not words and not utterances:
        unnamed = [tier for tier in rest if not tier.parent]
        clear = len(unnamed) < 2 or _one_each([tier.speaker for tier in unnamed])
        words = [tier for tier in unnamed if _looks_like_words(tier)]
        utterances = [tier for tier in unnamed if tier not in words]
    else:
        clear = _one_role(words, _WORDS) and _one_role(utterances, f"{_TEXTS}|{_TIMES}")
    if not clear:
        raise tier_error("choose the tiers with --word-tier or --utterance-tier", tiers)
    return Choice(words, utterances)


def _keyword(tier: Tier, keywords: str) -> str:
    """The first part of the tier's name that is one of `keywords`."""
    parts = re.findall(r"[^\W\d_]+", tidy(tier.name).partition("@")[0].lower())
    return next((part for part in parts if re.fullmatch(keywords, part)), "")


def _one_role(tiers: Sequence[Tier], keywords: str) -> bool:
    """Whether the tiers differ only in their speaker."""
    roles = {_keyword(tier, keywords) for tier in tiers}
    return len(tiers) < 2 or (len(roles) == 1 and _one_each([speaker_of(t, tiers) for t in tiers]))


def _one_each(speakers: Sequence[str]) -> bool:
    return all(speakers) and len(set(speakers)) == len(speakers)


def _mostly_untimed(tier: Tier) -> bool:
    return bool(tier.parent) and 2 * len(tier.untimed) > len(tier.intervals)


def _looks_like_words(tier: Tier) -> bool:
    rows = tier.labelled
    return (
        bool(rows)
        and fmean(" " in row.label for row in rows) < 0.1
        and median(row.end - row.begin for row in rows) < _LONGEST_WORD_SECONDS
    )
