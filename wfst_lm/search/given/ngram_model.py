"""Back-off n-gram models of symbols or of words, and the rescoring of lattices by them."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from wfst_lm.formats.language_models.arpa import END, UNKNOWN, BackoffModel
from wfst_lm.formats.symbols import word_label
from wfst_lm.formats.text.pronunciations import Pronunciations
from wfst_lm.lattice.record import Lattice
from wfst_lm.lattice.words import Spelling
from wfst_lm.search.given.automaton import backoff_automaton, build_lexicon
from wfst_lm.search.given.composition import Composition
from wfst_lm.search.given.kneser_ney import estimate_kneser_ney
from wfst_lm.search.given.ngram_search import END_LABEL, UNKNOWN_LABEL, NgramNetwork, compose
from wfst_lm.search.given.spellings import names_of

BASELINE_ORDER = 3
BEAM = 16.0
"""Nats: wide enough to change no error rate, and it keeps a large vocabulary affordable."""


@dataclass(frozen=True, eq=False)
class NgramModel:
    """A back-off model of words with their pronunciations. A word may be a single symbol."""

    words: BackoffModel
    spellings: Mapping[str, Collection[Spelling]]
    """The ways to spell each token of `words`."""
    spelling: BackoffModel | None = None
    """Spells out `<unk>`. Its tokens are the `word_label` of each symbol."""
    costs: Pronunciations = field(default_factory=dict)
    """Of those spellings that are less likely than others."""


def symbol_model(
    strings: Iterable[Spelling], alphabet: Sequence[str], order: int = BASELINE_ORDER
) -> NgramModel:
    """A Kneser-Ney model of unsegmented strings."""
    labels = {symbol: word_label((symbol,)) for symbol in alphabet}
    sentences = ([labels[symbol] for symbol in string] for string in strings)
    model = estimate_kneser_ney(sentences, order, [*labels.values(), END])
    return NgramModel(model, {label: [(symbol,)] for symbol, label in labels.items()})


def word_model(sentences: Sequence[Sequence[Spelling]], alphabet: Sequence[str]) -> NgramModel:
    """A Kneser-Ney model of words, with one of their types' spellings for unknown words."""
    labels = {word: word_label(word) for sentence in sentences for word in sentence}
    tokens = ([labels[word] for word in sentence] for sentence in sentences)
    return NgramModel(
        estimate_kneser_ney(tokens, BASELINE_ORDER, [UNKNOWN]),
        {label: [word] for word, label in labels.items()},
        symbol_model(labels, alphabet).words,
    )


@dataclass(frozen=True, eq=False)
class CompiledNgrams:
    """An `NgramModel` as arrays for one alphabet. It is a `GivenModel`."""

    network: NgramNetwork
    names: Mapping[Spelling, str]
    beam: float
    is_open: bool

    def compose(self, lattice: Lattice) -> Composition | None:
        # A closed vocabulary may allow no path within the beam, and one outside it.
        for beam in sorted({self.beam, math.inf}):
            arcs, final_cost = compose(*lattice.arcs, lattice.final_cost, self.network, beam)
            if composition := Composition.of(lattice, list(arcs.T), final_cost, 0):
                return composition
        return None


def compile_ngrams(
    model: NgramModel, alphabet: Sequence[str], *, beam: float = BEAM
) -> CompiledNgrams:
    """Prepare `model` for lattices over `alphabet`, which must hold its spellings' symbols."""
    numbers = {symbol: number for number, symbol in enumerate(alphabet)}
    labels = {token: number for number, token in enumerate(model.spellings)}
    labels |= {END: END_LABEL, UNKNOWN: UNKNOWN_LABEL}
    lexicon = build_lexicon(
        (
            [numbers[symbol] for symbol in spelling],
            labels[token],
            model.costs.get(token, {}).get(spelling, 0.0),
            _unigram_cost(model, token),
        )
        for token, spellings in model.spellings.items()
        for spelling in spellings
    )
    symbol_labels = {word_label((symbol,)): number for symbol, number in numbers.items()}
    spelling = model.spelling or BackoffModel({})
    network = NgramNetwork(
        backoff_automaton(model.words, labels),
        lexicon,
        backoff_automaton(spelling, symbol_labels | {END: END_LABEL}),
    )
    entries = ((token, each) for token, spellings in model.spellings.items() for each in spellings)
    return CompiledNgrams(network, names_of(entries), beam, _is_open(model))


def _is_open(model: NgramModel) -> bool:
    """Whether the vocabulary is open: it spells out unknown words, or its words are symbols."""
    lengths = (len(each) for spellings in model.spellings.values() for each in spellings)
    return model.spelling is not None or max(lengths, default=1) == 1


def _unigram_cost(model: NgramModel, token: str) -> float:
    return -math.log(10) * model.words.log10_probability((), token)
