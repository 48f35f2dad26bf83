"""The nested model as the transducers L and GH with their symbol tables, and as n-gram models."""

import dataclasses
from collections.abc import Iterable

from wfst_lm.formats.language_models.arpa import BackoffModel
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.formats.symbols import escape_symbol
from wfst_lm.fst.binding import check_arc_type
from wfst_lm.fst.grammar.ngrams import spelling_ngrams, word_ngrams
from wfst_lm.fst.grammar.snapshot import take_snapshot
from wfst_lm.fst.grammar.transducer import TooLargeError, grammar_transducer
from wfst_lm.fst.kaldi_lang import WordTable
from wfst_lm.fst.lexicon import lexicon_transducer
from wfst_lm.fst.numbering import complete_numbering
from wfst_lm.fst.tokens import Tokens
from wfst_lm.lattice.corpus import Numbering
from wfst_lm.lattice.record import Indices
from wfst_lm.lm.nested import NestedModel
from wfst_lm.search.given.automaton import backoff_acceptor

NOT_EXACT = "the exact form of G would not fit, so this is the ε approximation; 'phi' is exact"


class Transducers:
    """None of this needs pywrapfst."""

    def __init__(
        self,
        model: NestedModel,
        symbols: tuple[str, ...],
        numbering: Numbering = (),
        *,
        delimited: bool = False,
        found: Iterable[tuple[int, ...]] = (),
        spelled: Indices | None = None,
    ) -> None:
        """The words that were `found` are tokens too, with the probability that they had anyway.

        Unknown words are `spelled` with those symbols alone, or else with any.
        """
        model, lexicon = model.with_words(found)
        self._snapshot, self._delimited = take_snapshot(model), delimited
        self._numbering = complete_numbering(numbering, symbols)
        # The table's other symbols count as unseen ones, as they would in decoding.
        others = (meaning for *_, meaning in self._numbering if isinstance(meaning, str))
        alphabet = tuple(dict.fromkeys([*symbols, *others]))
        self._tokens = Tokens.from_lexicon(model.structure, alphabet, lexicon, spelled)
        self.symbol_table = {number: name for number, name, _ in self._numbering}
        self.token_table = self._tokens.table()
        spellings = (tuple(alphabet[at] for at in word) for word in self._tokens.spellings)
        words = dict(enumerate(spellings, self._tokens.first_word))
        self.vocabulary = WordTable(self.token_table, words, self._numbering, delimited)

    def lexicon(self, arc_type: str) -> Transducer:
        check_arc_type(arc_type)
        lexicon = lexicon_transducer(
            self._tokens, self._numbering, arc_type, delimited=self._delimited
        )
        return dataclasses.replace(
            lexicon, input_symbols=self.symbol_table, output_symbols=self.token_table
        )

    def grammar(self, form: str | None, arc_type: str) -> tuple[Transducer, str]:
        """GH and its form. With none asked for, that is the exact one if it fits."""
        check_arc_type(arc_type)
        try:
            grammar = grammar_transducer(self._snapshot, self._tokens, form or "exact", arc_type)
        except TooLargeError:
            if form:
                raise
            return self.grammar("epsilon", arc_type)
        table = self.token_table
        named = dataclasses.replace(grammar, input_symbols=table, output_symbols=table)
        return named, form or "exact"

    def word_grammar(self) -> Transducer | None:
        words, *other_classes = self.word_ngrams()
        return None if other_classes else backoff_acceptor(words)

    def describe_grammar(self, form: str) -> str:
        return f"the word and spelling models in the {form} form"

    def ngram_models(self) -> dict[str, tuple[BackoffModel, str]]:
        words = self.word_ngrams()
        stems = ["words"] if len(words) == 1 else [f"words.class{at}" for at in range(len(words))]
        models = {stem: (model, "words") for stem, model in zip(stems, words, strict=True)}
        return models | {"spelling": (self.spelling_ngrams(), "symbols")}

    def word_ngrams(self) -> list[BackoffModel]:
        """One model for each class."""
        names = dict(zip(self._tokens.words.tolist(), self._tokens.word_names(), strict=True))
        classes = range(self._tokens.structure.classes)
        return [word_ngrams(self._snapshot, names, word_class) for word_class in classes]

    def spelling_ngrams(self) -> BackoffModel:
        seen = self._tokens.symbols[: self._tokens.structure.alphabet_size]
        return spelling_ngrams(self._snapshot, list(map(escape_symbol, seen)))
