"""The HDP-HLM's words and their bigram as the transducers L and G."""

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.language_models.arpa import BackoffModel
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.formats.symbols import EPSILON_NAME, word_label
from wfst_lm.fst.binding import check_arc_type
from wfst_lm.fst.kaldi_lang import WordTable
from wfst_lm.fst.lexicon import word_chains
from wfst_lm.fst.numbering import default_numbering, label_arcs
from wfst_lm.models.npb_daa.words import Language


class HlmTransducers:
    """The vocabulary is closed. A word's name ends in its number, since spellings may recur."""

    def __init__(self, language: Language, symbols: tuple[str, ...]) -> None:
        self._language, self._symbols = language, symbols
        self._numbering = default_numbering(symbols)
        self.symbol_table = {number: name for number, name, _ in self._numbering}
        names = (
            f"{word_label(tuple(symbols[letter] for letter in spelling))}#{word}"
            for word, spelling in enumerate(language.spellings)
        )
        self.token_table = dict(enumerate([EPSILON_NAME, *names]))
        spellings = (tuple(symbols[letter] for letter in word) for word in language.spellings)
        words = dict(enumerate(spellings, 1))
        self.vocabulary = WordTable(self.token_table, words, self._numbering, delimited=False)

    def lexicon(self, arc_type: str) -> Transducer:
        """A chain from state 0 and back for each word, which it writes on its first arc."""
        check_arc_type(arc_type)
        source, target, letters, output = word_chains(self._language.spellings, 1, first_state=1)
        _, label = label_arcs(letters, self._symbols, self._numbering)
        order = np.lexsort((label, source))
        arcs = source, target, label, output, np.zeros(len(order))
        return Transducer.of(
            (column[order] for column in arcs),
            final_cost=np.append(0.0, np.full(source.max(), np.inf)),
            arc_type=arc_type,
            input_symbols=self.symbol_table,
            output_symbols=self.token_table,
        )

    def grammar(self, form: str | None, arc_type: str) -> tuple[Transducer, str]:
        """A state for each word, and a last one to start from."""
        check_arc_type(arc_type)
        if form not in (None, "exact"):
            raise InputError(f"the HDP-HLM's G never backs off: its form is exact, not {form!r}")
        rows = self._language.words.rows
        source, target = np.indices(rows.shape).reshape(2, -1)
        grammar = Transducer.acceptor(
            (source, target, target + 1, -np.log(rows.ravel())),
            self.token_table,
            final_cost=np.zeros(len(rows)),
            start=len(rows) - 1,
            arc_type=arc_type,
        )
        return grammar, "exact"

    def word_grammar(self) -> Transducer:
        return self.grammar(None, "standard")[0]

    def describe_grammar(self, form: str) -> str:
        return "the word bigram (it has no end of sentence, so there is no ARPA file)"

    def ngram_models(self) -> dict[str, tuple[BackoffModel, str]]:
        return {}
