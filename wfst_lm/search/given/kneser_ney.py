"""Interpolated Kneser-Ney estimation, with Chen and Goodman's three discounts an order."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from wfst_lm.formats.language_models.arpa import BEGIN, END, LOG10_ZERO, BackoffModel, Ngram

_FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)


def estimate_kneser_ney(
    sentences: Iterable[Sequence[str]], order: int, base: Sequence[str]
) -> BackoffModel:
    """Estimate a model whose unigrams leave their discounted mass to `base`, in equal shares.

    `base` is every token and `</s>` for a closed vocabulary, and `<unk>` for an open one.
    """
    probability: dict[Ngram, float] = {}
    backoff: dict[Ngram, float] = {}
    for length, counts in enumerate(_adjusted_counts(sentences, order), 1):
        # P(w | h) = (c(h w) − D(c(h w))) / c(h) + γ(h) P(w | h[1:]),  γ(h) = Σ_w D(c(h w)) / c(h)
        discounts = _discounts(counts)
        totals: Counter[Ngram] = Counter()
        freed: dict[Ngram, float] = defaultdict(float)
        for ngram, count in counts.items():
            totals[ngram[:-1]] += count
            freed[ngram[:-1]] += discounts[min(count, 3) - 1]
        backoff |= {history: freed[history] / total for history, total in totals.items()}
        for ngram, count in counts.items():
            own = (count - discounts[min(count, 3) - 1]) / totals[ngram[:-1]]
            probability[ngram] = own + backoff[ngram[:-1]] * probability.get(ngram[1:], 0.0)
        if length == 1:
            share = backoff.get((), 1.0) / len(base)
            probability |= {(token,): probability.get((token,), 0.0) + share for token in base}
    logs = {(BEGIN,): LOG10_ZERO} | {ngram: math.log10(p) for ngram, p in probability.items()}
    return BackoffModel(
        {ngram: (value, math.log10(backoff.get(ngram, 1.0))) for ngram, value in logs.items()}
    )


def _adjusted_counts(sentences: Iterable[Sequence[str]], order: int) -> list[Counter[Ngram]]:
    """Occurrences, for n-grams that cannot grow leftwards; else the number of left neighbours."""
    counts: list[Counter[Ngram]] = [Counter() for _ in range(order)]
    for sentence in sentences:
        tokens = (BEGIN, *sentence, END)
        for stop in range(2, len(tokens) + 1):
            ngram = tokens[max(stop - order, 0) : stop]
            counts[len(ngram) - 1][ngram] += 1
    for length in range(order - 1, 0, -1):
        counts[length - 1].update(ngram[1:] for ngram in counts[length])
    return counts


def _discounts(counts: Counter[Ngram]) -> Sequence[float]:
    """D(k) = k − (k + 1) Y n(k + 1) / n(k), where n(k) n-grams have count k, for k = 1, 2, 3+."""
    n = Counter(counts.values())
    if not (n[1] and n[2] and n[3]):
        return _FALLBACK_DISCOUNTS
    y = n[1] / (n[1] + 2 * n[2])
    discounts = [k - (k + 1) * y * n[k + 1] / n[k] for k in (1, 2, 3)]
    usable = all(0 < discount < k for k, discount in enumerate(discounts, 1))
    return discounts if usable else _FALLBACK_DISCOUNTS
