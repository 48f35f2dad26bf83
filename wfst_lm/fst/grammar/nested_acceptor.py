"""A nested model as a back-off acceptor of tokens.

Each context of the word model and of the spelling model is a state. An unknown word leaves the
empty word context, follows the lexicon's trie until it leaves it or ends where no word does, and
comes back. With classes or a length bigram, a state also holds the class and the previous length.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wfst_lm.fst.grammar.backoff import END, BackoffAcceptor, WeightedArcs
from wfst_lm.fst.grammar.snapshot import ModelCounts
from wfst_lm.fst.tokens import CLOSE_UNKNOWN, FIRST_SYMBOL, OPEN_UNKNOWN, PHI, Tokens
from wfst_lm.lattice.record import Floats, Indices
from wfst_lm.lm.automaton import Automaton
from wfst_lm.lm.structure import (
    BOUNDARY,
    CLASSES,
    END_SHARE,
    INITIALS,
    LEXICON,
    SPELLING,
    UNKNOWN,
    WORDS,
)

# States are named after forest nodes. The root of the class model has no other use here.
_AWAITING_LENGTH = CLASSES


def nested_acceptor(
    snapshot: ModelCounts, tokens: Tokens, *, discounted: bool, spell_known_words: bool
) -> BackoffAcceptor:
    """The model over `tokens` alone, which may be a part of its words and symbols.

    With `discounted`, an arc leaves out what backing off would add. With `spell_known_words`,
    there is no trie, and a known word can also pass as an unknown one.
    """
    builder = _Builder(snapshot, tokens, discounted, spell_known_words)
    spelling = builder.spelling_arcs()
    parts = []
    for word_class in range(tokens.structure.classes):
        parts += builder.context_arcs(word_class)
        for previous_length in builder.lengths:
            parts += builder.root_arcs(word_class, previous_length)
            parts += builder.unknown_word_arcs(spelling, word_class, previous_length)
    if tokens.structure.classes > 1:
        parts += builder.class_arcs()
    arcs = WeightedArcs.join(parts)
    names = np.concatenate([[builder.start()], arcs.source, arcs.target])
    states, numbers = np.unique(names, return_inverse=True)
    source, target = np.split(numbers[1:], 2)
    arcs = arcs._replace(source=source, target=target).take(np.lexsort((arcs.label, source)))
    return BackoffAcceptor(arcs, len(states), int(numbers[0]))


class _Builder:
    """Makes arcs between states named by a node, a class and the previous word's length."""

    def __init__(
        self, snapshot: ModelCounts, tokens: Tokens, discounted: bool, spell_known_words: bool
    ) -> None:
        self.words, self.spelling, self.prefixes, self.factors = snapshot
        self.tokens, self.structure = tokens, tokens.structure
        self.discounted, self.spell_known_words = discounted, spell_known_words
        counts_lengths = self.structure.length_model == "bigram"
        self.lengths = range(self.structure.max_word_length * counts_lengths + 1)
        # These two are indexed by word. BOUNDARY, being −1, finds a spare entry at the end.
        self.length = np.append(self.words.depth * counts_lengths, 0)
        self.token = np.append(np.zeros(len(self.words.depth), np.int64), END)
        self.token[tokens.words] = tokens.first_word + np.arange(len(tokens.words))
        self.ngrams = _ngrams_within(self.words, self.token != 0)
        self.unigrams = self.ngrams[self.words.depth[self.ngrams] == 1]

    def state(self, node: ArrayLike, word_class: ArrayLike, length: ArrayLike) -> Indices:
        choices = self.structure.classes + 1
        return (np.asarray(node) * choices + word_class) * len(self.lengths) + length

    def between(self, word: ArrayLike, word_class: ArrayLike, length: ArrayLike) -> Indices:
        """With classes, the state after a word, before the next word's class is chosen."""
        return self.state(len(self.token) - UNKNOWN + np.asarray(word), word_class, length)

    def after(
        self, word: ArrayLike, context: ArrayLike, word_class: int, length: ArrayLike
    ) -> Indices:
        if self.structure.classes == 1:
            return self.state(context, 0, length)
        return self.between(word if self.structure.order > 1 else UNKNOWN, word_class, length)

    def start(self) -> Indices:
        if self.structure.classes > 1:
            return self.between(BOUNDARY, self.structure.classes, 0)
        return self.state(self.contexts_after(WORDS)[BOUNDARY], 0, 0)

    def contexts_after(self, root: int) -> Indices:
        """By word, the context that it leaves when nothing before it is remembered."""
        unigrams = self.unigrams[self.words.parent[self.unigrams] == root]
        contexts = np.full(len(self.token), root)
        contexts[self.words.symbol[unigrams]] = self.words.following[unigrams]
        return contexts

    def context_arcs(self, word_class: int) -> list[WeightedArcs]:
        """The arcs of the word contexts that are not empty."""
        model, ngrams = self.words, self.ngrams
        roots = ngrams
        while (deep := model.depth[roots] > 0).any():
            roots = np.where(deep, model.parent[roots], roots)
        ngrams = ngrams[roots == WORDS + word_class]
        contexts = ngrams[model.following[ngrams] == ngrams]
        length = self.length[model.symbol[contexts]]
        backoffs = WeightedArcs.broadcast(
            self.state(contexts, word_class, length),
            PHI,
            model.backoff[contexts],
            self.state(model.suffix[contexts], word_class, length),
        )
        ngrams = ngrams[model.depth[ngrams] > 1]
        word, context = model.symbol[ngrams], model.parent[ngrams]
        previous, length = self.length[model.symbol[context]], self.length[word]
        probability = (model.discounted if self.discounted else model.probability)[ngrams]
        arcs = WeightedArcs.broadcast(
            self.state(context, word_class, previous),
            self.token[word],
            probability * self._length_factors(word_class, previous, length),
            self.after(word, model.following[ngrams], word_class, length),
        )
        return [backoffs, arcs]

    def root_arcs(self, word_class: int, previous_length: int) -> list[WeightedArcs]:
        """The empty context has an arc for every word, even one that its class has never seen."""
        model, root, words = self.words, WORDS + word_class, self.tokens.words
        # Where known words can be spelled out and paths add up, that path has the base's share.
        base = np.append(self.prefixes.base * (not self.discounted), END_SHARE)
        probability = model.backoff[root] * base
        unigrams = self.unigrams[model.parent[self.unigrams] == root]
        probability[model.symbol[unigrams]] += model.discounted[unigrams]
        if self.structure.classes == 1:
            words = np.append(words, BOUNDARY)
        length = self.length[words]
        return [
            WeightedArcs.broadcast(
                self.state(root, word_class, previous_length),
                self.token[words],
                probability[words] * self._length_factors(word_class, previous_length, length),
                self.after(words, self.contexts_after(root)[words], word_class, length),
            )
        ]

    def _length_factors(self, word_class: int, previous: int | Indices, length: Indices) -> Floats:
        return np.where(length > 0, self.factors.length[word_class, previous, length], 1.0)

    def class_arcs(self) -> list[WeightedArcs]:
        """From each state between words, an arc for each class, and the utterance's end."""
        classes = self.structure.classes
        known = self.tokens.words if self.structure.order > 1 else self.tokens.words[:0]
        word = np.append(known, np.full(len(self.lengths), UNKNOWN))
        length = np.append(self.length[known], self.lengths)
        previous = np.append(np.repeat(np.arange(classes), len(word)), classes)
        word = np.append(np.tile(word, classes), BOUNDARY)
        length = np.append(np.tile(length, classes), 0)
        source, chances = self.between(word, previous, length), self.factors.word_class[previous]
        parts = [WeightedArcs.broadcast(source, END, chances[:, classes], source)]
        for word_class in range(classes):
            root = WORDS + word_class
            context = np.where(word == UNKNOWN, root, self.contexts_after(root)[word])
            label, target = self.tokens.first_class + word_class, (context, word_class, length)
            parts.append(
                WeightedArcs.broadcast(source, label, chances[:, word_class], self.state(*target))
            )
        return parts

    def unknown_word_arcs(
        self, spelling: WeightedArcs, word_class: int, previous_length: int
    ) -> list[WeightedArcs]:
        """One copy of the spelling model, with the ways into it and out of it."""
        root, limit = WORDS + word_class, self.structure.max_word_length
        source, target, entry, home, awaiting = (
            self.state(node, word_class, previous_length)
            for node in (
                spelling.source,
                spelling.target,
                INITIALS if self.spell_known_words else LEXICON,
                root,
                _AWAITING_LENGTH,
            )
        )
        share = self.words.backoff[root] * (1.0 if limit else self.factors.base_share[0])
        closed = awaiting if limit else self.after(UNKNOWN, root, word_class, 0)
        target = np.where(spelling.label == CLOSE_UNKNOWN, closed, target)
        lengths = np.arange(1, limit + 1)
        remembered = lengths * (len(self.lengths) > 1)
        factors = self.factors.base_share * self.factors.length[word_class, previous_length]
        return [
            WeightedArcs.broadcast(home, OPEN_UNKNOWN, share, entry),
            spelling._replace(source=source, target=target),
            WeightedArcs.broadcast(
                awaiting,
                self.tokens.first_length + lengths - 1,
                factors[lengths],
                self.after(UNKNOWN, root, word_class, remembered),
            ),
        ]

    def spelling_arcs(self) -> WeightedArcs:
        """H and the trie, between forest nodes."""
        model, size = self.spelling, self.structure.alphabet_size
        token = np.append(np.zeros(len(self.tokens.symbols), np.int64), CLOSE_UNKNOWN)
        token[self.tokens.spelled] = FIRST_SYMBOL + self.tokens.spelled
        ngrams = _ngrams_within(model, token != 0)

        parts, following = [], np.full(len(token), SPELLING)
        # A first symbol that INITIALS has not seen leads where it would lead from SPELLING.
        for root, ends in ((SPELLING, 1), (INITIALS, 0)):
            seen = ngrams[model.parent[ngrams] == root]
            probability = np.full(len(token), model.backoff[root] / (size + ends))
            probability[model.symbol[seen]] = model.probability[seen]
            following[model.symbol[seen]] = model.following[seen]
            read = np.append(self.tokens.spelled, np.full(ends, BOUNDARY))
            parts.append(
                WeightedArcs.broadcast(root, token[read], probability[read], following[read])
            )

        contexts = ngrams[(model.following[ngrams] == ngrams) & (model.symbol[ngrams] != BOUNDARY)]
        backoff, lower = model.backoff[contexts], model.suffix[contexts]
        parts.append(WeightedArcs.broadcast(contexts, PHI, backoff, lower))
        ngrams = ngrams[model.depth[ngrams] > 1]
        probability = (model.discounted if self.discounted else model.probability)[ngrams]
        label, target = token[model.symbol[ngrams]], model.following[ngrams]
        parts.append(WeightedArcs.broadcast(model.parent[ngrams], label, probability, target))
        return WeightedArcs.join(parts if self.spell_known_words else parts + self._trie_arcs())

    def _trie_arcs(self) -> list[WeightedArcs]:
        """A prefix of a known word acts as its spelling context does, but a word cannot end."""
        parent, symbol, words = self.words.parent, self.words.symbol, self.tokens.words
        layers = [words]
        while len(layers[-1]):
            above = parent[layers[-1]]
            layers.append(above[above != LEXICON])
        prefixes = np.unique(np.concatenate(layers))
        label, probability = FIRST_SYMBOL + symbol[prefixes], self.prefixes.probability[prefixes]
        states = np.append(prefixes, LEXICON)
        return [
            WeightedArcs.broadcast(parent[prefixes], label, probability, prefixes),
            WeightedArcs.broadcast(words, CLOSE_UNKNOWN, 0.0, words),
            WeightedArcs.broadcast(states, PHI, 1.0, self.prefixes.context[states]),
        ]


def _ngrams_within(model: Automaton, allowed: NDArray[np.bool_]) -> Indices:
    """The n-grams made of allowed symbols alone."""
    ngrams = model.ngrams[allowed[model.symbol[model.ngrams]]]
    depth, kept = model.depth[ngrams], model.depth == 0
    for length in range(1, depth.max(initial=0) + 1):
        layer = ngrams[depth == length]
        kept[layer] = kept[model.parent[layer]]
    return ngrams[kept[ngrams]]
