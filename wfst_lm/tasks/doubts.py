"""Signs that a result is degenerate, which a user with no reference could not otherwise see."""

from collections import Counter
from collections.abc import Iterable

from wfst_lm.lattice.words import Spelling

_NEARLY_ALL = 0.9


def doubts_about(words: Iterable[Spelling]) -> list[str]:
    counts = Counter(words)
    if not (tokens := counts.total()):
        return ["warning: no words were found; check that the input holds speech or symbols"]
    doubts = []
    if (short := sum(n for word, n in counts.items() if len(word) == 1) / tokens) > _NEARLY_ALL:
        doubts.append(
            f"warning: the result looks degenerate, since {short:.0%} of the word tokens are one "
            "symbol long. Check how the input was split into symbols (--split), or try --order 1, "
            "which must join symbols to explain them"
        )
    if (single := sum(n == 1 for n in counts.values()) / tokens) > _NEARLY_ALL:
        doubts.append(
            f"warning: the result looks degenerate, since {single:.0%} of the word tokens are said "
            "only once. Words are found by their repetition, so try more input, a limit such as "
            "--max-word-length 8, or --known-words"
        )
    return doubts
