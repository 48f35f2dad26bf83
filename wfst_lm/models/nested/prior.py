"""A user's n-gram model as pseudo-counts, from which the nested model goes on learning.

The hierarchical Pitman-Yor model with one table for each n-gram is interpolated Kneser-Ney (Teh
2006). So the counts are read off the model as if absolute discounting by D had made it:

    backoff(h) = D · types(h) / count(h)
    P(w | h) = (count(h w) − D) / count(h) + backoff(h) · P(w | h′)
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from wfst_lm.formats.language_models.arpa import BEGIN, END, BackoffModel, Ngram
from wfst_lm.lattice.words import Spelling
from wfst_lm.notes import note
from wfst_lm.search.given.vocabulary import Vocabulary

_DISCOUNT = 0.75
_LONGEST = 3
_MOST_NGRAMS = 300_000
"""Beyond the unigrams. Every sample that a run keeps holds them all."""
_LEAST_BACKOFF = 1e-3
"""It bounds the count of a history that the model is all but certain about."""
_TOKENS_A_WORD = 4
"""The least weight of the unigrams, whose count no back-off weight shows."""


def prior_ngrams(vocabulary: Vocabulary) -> list[tuple[Spelling, ...]]:
    """An n-gram for each pseudo-observation, in which the edge of an utterance is an empty word.

    A word with several pronunciations gets one at random each time, and each at least once.
    """
    generator, variants = np.random.default_rng(0), dict[str, list[Spelling]]()
    counts = _own_counts(vocabulary.ngrams, {*vocabulary.modelled, BEGIN, END})
    uses = Counter(word for ngram in counts.elements() for word in ngram)
    for word, costs in (vocabulary.modelled | {BEGIN: {(): 0.0}, END: {(): 0.0}}).items():
        spellings, weights = list(costs), np.exp(-np.fromiter(costs.values(), float))
        drawn = generator.choice(len(spellings), uses[word], p=weights / weights.sum())
        variants[word] = [spellings[each] for each in drawn.tolist()]
    ngrams = [tuple(variants[word].pop() for word in ngram) for ngram in counts.elements()]
    seen = {ngram[-1] for ngram in ngrams}
    return ngrams + [(x,) for own in vocabulary.modelled.values() for x in own if x not in seen]


def _own_counts(model: BackoffModel, tokens: set[str]) -> Counter[Ngram]:
    """Each n-gram's count, less the one that each longer n-gram which ends in it sends down."""
    counts = {x: count for x, count in _counts(model) if tokens.issuperset(x) and x[-1] != BEGIN}
    longer = [ngram for ngram in counts if ngram[1:]]
    if len(longer) > _MOST_NGRAMS:
        note(f"the prior keeps the {_MOST_NGRAMS:,} commonest of its {len(longer):,} n-grams")
        longer.sort(key=lambda ngram: (-counts[ngram], len(ngram)))
        for ngram in longer[_MOST_NGRAMS:]:
            del counts[ngram]
    own = Counter({ngram: max(round(count), 1) for ngram, count in counts.items()})
    return own - Counter(ngram[1:] for ngram in counts if ngram[1:])


def _counts(model: BackoffModel) -> Iterator[tuple[Ngram, float]]:
    ngrams = {ngram: entry for ngram, entry in model.ngrams.items() if len(ngram) <= _LONGEST}
    types = Counter(ngram[:-1] for ngram in ngrams)
    bigrams = sum(len(ngram) == 2 for ngram in ngrams)
    unigram_total = max(bigrams, _TOKENS_A_WORD * types[()])
    for ngram, (log_probability, _) in ngrams.items():
        history, share = ngram[:-1], 10 ** min(log_probability, 0)
        if not history:
            yield ngram, unigram_total * share + _DISCOUNT
            continue
        backoff = 10 ** min(ngrams.get(history, (0.0, 0.0))[1], 0)
        share -= backoff * 10 ** min(model.log10_probability(history[1:], ngram[-1]), 0)
        yield ngram, share * _DISCOUNT * types[history] / max(backoff, _LEAST_BACKOFF) + _DISCOUNT
