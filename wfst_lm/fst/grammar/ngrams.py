"""A nested model's words and spellings as back-off n-gram models, for ARPA files."""

from collections.abc import Mapping

import numpy as np

from wfst_lm.formats.language_models.arpa import (
    BEGIN,
    END,
    LOG10_ZERO,
    UNKNOWN,
    BackoffModel,
    Ngram,
)
from wfst_lm.fst.grammar.snapshot import ModelCounts
from wfst_lm.lattice.record import Floats
from wfst_lm.lm.automaton import Automaton
from wfst_lm.lm.structure import BOUNDARY, END_SHARE, INITIALS, SPELLING, WORDS

_Entries = dict[Ngram, tuple[float, float]]


def word_ngrams(
    snapshot: ModelCounts, names: Mapping[int, str], word_class: int = 0
) -> BackoffModel:
    """One class's word model. `names` is by word node, and `<unk>` is all other words together."""
    model, root = snapshot.words, WORDS + word_class
    # With classes, an utterance's end is the class model's business.
    ending = END_SHARE if len(model.roots) == 1 else 0.0
    bases = snapshot.prefixes.base[list(names)]
    unknown = max(1 - ending - bases.sum(), 0)
    unseen = _log10(model.backoff[root] * np.array([unknown, 0, ending, *bases]))
    tokens = [UNKNOWN, BEGIN, END, *names.values()]
    entries: _Entries = {(token,): (each, 0.0) for token, each in zip(tokens, unseen, strict=True)}
    seen = _entries(model, {root: ()}, names)
    if boundary := seen.pop((BEGIN,), None):
        entries[(BEGIN,)] = LOG10_ZERO, boundary[1]
        entries[(END,)] = (boundary[0] if ending else LOG10_ZERO), 0.0
    return BackoffModel(entries | seen)


def spelling_ngrams(snapshot: ModelCounts, names: list[str]) -> BackoffModel:
    """The spelling model, in which each word is a sentence. `<unk>` is any one unseen symbol."""
    model = snapshot.spelling
    first, later = _log10(model.backoff[[INITIALS, SPELLING]] / [len(names), len(names) + 1])
    entries: _Entries = {(token,): (later, 0.0) for token in (UNKNOWN, END, *names)}
    entries[(BEGIN,)] = LOG10_ZERO, 0.0
    # First symbols back off to a uniform choice and not to the unigrams, so all are listed.
    entries |= {(BEGIN, name): (first, 0.0) for name in (UNKNOWN, *names)}
    entries[BEGIN, END] = LOG10_ZERO, 0.0
    seen = _entries(model, {INITIALS: (BEGIN,), SPELLING: ()}, dict(enumerate(names)))
    if boundary := seen.pop((BEGIN,), None):
        entries[(END,)] = boundary[0], 0.0
    return BackoffModel(entries | seen)


def _entries(model: Automaton, roots: dict[int, Ngram], names: Mapping[int, str]) -> _Entries:
    """Each n-gram under `roots`, in order. BOUNDARY is `<s>` at the front and `</s>` elsewhere."""
    ngrams, entries = dict(roots), {}
    columns = [
        *(column[model.ngrams].tolist() for column in (model.parent, model.symbol)),
        *(_log10(column[model.ngrams]) for column in (model.probability, model.backoff)),
    ]
    for node, parent, symbol, probability, backoff in zip(
        model.ngrams.tolist(), *columns, strict=True
    ):
        if (history := ngrams.get(parent)) is not None:
            name = names[symbol] if symbol != BOUNDARY else END if history else BEGIN
            ngrams[node] = (*history, name)
            entries[ngrams[node]] = probability, backoff
    return dict(sorted(entries.items()))


def _log10(probabilities: Floats) -> list[float]:
    with np.errstate(divide="ignore"):
        return np.maximum(np.log10(probabilities), LOG10_ZERO).tolist()
