"""Back-off models and lexicons as deterministic automata, in arrays that kernels can walk."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wfst_lm.compiled import lean_kernel
from wfst_lm.formats.language_models.arpa import BEGIN, END, BackoffModel, Ngram
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.formats.symbols import EPSILON_NAME
from wfst_lm.lattice.pack import offsets_of
from wfst_lm.lattice.record import Floats, Indices

NOWHERE = -1
_NATS = math.log(10)

_Arc = tuple[int, int, int, float]


class ArcTable(NamedTuple):
    """A deterministic automaton with failure arcs. Each state's arcs are sorted by label."""

    offsets: Indices
    label: Indices
    target: Indices
    cost: Floats
    fallback: Indices
    fallback_cost: Floats
    start: int


class LexiconTrie(NamedTuple):
    """A trie of spellings, with the words that end at each of its states."""

    trie: ArcTable
    word_offsets: Indices
    words: Indices
    costs: Floats
    """Of each word's being spelled in this way."""
    most_homophones: int
    lookahead: Floats
    """The least unigram cost of a word that passes through the state; zero at the root."""


def backoff_automaton(model: BackoffModel, labels: Mapping[str, int]) -> ArcTable:
    """A back-off model with a state for each history. Tokens that have no label are left out."""
    weights = dict(model.ngrams)
    for ngram in model.ngrams:
        # Pruning can remove the n-gram that leads to a longer one's history.
        while (ngram := ngram[:-1]) and ngram not in weights:
            weights[ngram] = (model.log10_probability(ngram[:-1], ngram[-1]), 0.0)
    order = len(model.counts())
    histories = [ngram[:-1] for ngram in weights]
    histories += [
        ngram for ngram, (_, backoff) in weights.items() if backoff and len(ngram) < order
    ]
    states = {history: state for state, history in enumerate(dict.fromkeys([(), *histories]))}

    def state_after(tokens: Ngram) -> int:
        while tokens not in states:
            tokens = tokens[1:]
        return states[tokens]

    arcs = [
        (states[ngram[:-1]], labels[ngram[-1]], state_after(ngram), -_NATS * probability)
        for ngram, (probability, _) in weights.items()
        if ngram[-1] in labels
    ]
    fallback = [state_after(history[1:]) if history else NOWHERE for history in states]
    fallback_cost = [-_NATS * weights[history][1] if history else 0.0 for history in states]
    return _automaton(arcs, fallback, fallback_cost, state_after((BEGIN,)))


def backoff_acceptor(model: BackoffModel) -> Transducer:
    """An n-gram model as G, with `#0` on its back-off arcs."""
    words = [ngram[0] for ngram in model.ngrams if len(ngram) == 1 and ngram[0] not in (BEGIN, END)]
    table = dict(enumerate([EPSILON_NAME, "#0", END, *words]))
    numbers = {word: number for number, word in table.items() if number > 1}
    offsets, label, target, cost, fallback, fallback_cost, start = backoff_automaton(model, numbers)
    source, ends = np.repeat(np.arange(len(fallback)), np.diff(offsets)), label == numbers[END]
    final_cost = np.full(len(fallback), np.inf)
    final_cost[source[ends]] = cost[ends]
    backing = np.flatnonzero(fallback != NOWHERE)
    predicting = source[~ends], target[~ends], label[~ends], cost[~ends]
    backing_off = backing, fallback[backing], np.ones(len(backing)), fallback_cost[backing]
    arcs = map(np.append, predicting, backing_off)
    return Transducer.acceptor(arcs, table, final_cost=final_cost, start=start)


def build_lexicon(entries: Iterable[tuple[Sequence[int], int, float, float]]) -> LexiconTrie:
    """The prefix tree of entries: a spelling, its word's label, its cost and a unigram cost."""
    children: dict[tuple[int, int], int] = {}
    endings: list[list[tuple[int, float]]] = [[]]
    lookahead = [0.0]
    for spelling, word, own_cost, cost in entries:
        state = 0
        for symbol in spelling:
            state = children.setdefault((state, symbol), len(endings))
            if state == len(endings):
                endings.append([])
                lookahead.append(cost)
            lookahead[state] = min(lookahead[state], cost)
        endings[state].append((word, own_cost))
    arcs = [(state, symbol, child, 0.0) for (state, symbol), child in children.items()]
    return LexiconTrie(
        _automaton(arcs, [NOWHERE] * len(endings), [0.0] * len(endings), 0),
        offsets_of([len(words) for words in endings]),
        np.array([word for words in endings for word, _ in words], np.int64),
        np.array([cost for words in endings for _, cost in words], np.float64),
        max(map(len, endings)),
        np.array(lookahead),
    )


def _automaton(
    arcs: list[_Arc], fallback: list[int], fallback_cost: list[float], start: int
) -> ArcTable:
    table = np.array(sorted(arcs)).reshape(-1, 4)
    source, label, target = (table[:, column].astype(np.int64) for column in range(3))
    return ArcTable(
        offsets_of(np.bincount(source, minlength=len(fallback))),
        label,
        target,
        table[:, 3].copy(),
        np.array(fallback, np.int64),
        np.array(fallback_cost),
        start,
    )


@lean_kernel
def follow(automaton: ArcTable, state: int, label: int) -> tuple[int, float]:
    """Take a label's arc, backing off as needed. Return the state and the cost, perhaps ∞."""
    cost = 0.0
    while state != NOWHERE:
        low, high = automaton.offsets[state], automaton.offsets[state + 1]
        while low < high:
            middle = (low + high) // 2
            if automaton.label[middle] == label:
                return automaton.target[middle], cost + automaton.cost[middle]
            if automaton.label[middle] < label:
                low = middle + 1
            else:
                high = middle
        cost += automaton.fallback_cost[state]
        state = automaton.fallback[state]
    return NOWHERE, np.inf
