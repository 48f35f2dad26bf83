"""The word symbol table: the tokens that L writes and G reads."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wfst_lm.formats.symbols import EPSILON_NAME, SymbolTable, escape_whitespace, word_label
from wfst_lm.lattice.record import Indices
from wfst_lm.lm.structure import Structure

PHI, OPEN_UNKNOWN, CLOSE_UNKNOWN, FIRST_SYMBOL = 1, 2, 3, 4


@dataclass(frozen=True, eq=False)
class Tokens:
    """The numbering of tokens.

    A known word is one token. Any other is `<unk>`, a token for each symbol, and `</unk>`. Where
    lengths have a limit, a token for the unknown word's length follows. Where there are classes, G
    writes a token for the class before each word.
    """

    structure: Structure
    symbols: tuple[str, ...]
    """The model's alphabet, perhaps extended with symbols that it has never seen."""
    spelled: Indices
    """The symbols that unknown words may use, in order."""
    words: Indices
    """The known words' nodes in the lexicon, in the order of their spellings."""
    spellings: list[tuple[int, ...]]

    @classmethod
    def from_lexicon(
        cls,
        structure: Structure,
        symbols: tuple[str, ...],
        lexicon: Mapping[int, tuple[int, ...]],
        spelled: Indices | None = None,
    ) -> "Tokens":
        words = sorted(lexicon, key=lexicon.__getitem__)
        spelled = np.arange(len(symbols)) if spelled is None else spelled
        spellings = [lexicon[word] for word in words]
        return cls(structure, symbols, spelled, np.array(words, np.int64), spellings)

    @property
    def first_length(self) -> int:
        return FIRST_SYMBOL + len(self.symbols)

    @property
    def first_class(self) -> int:
        return self.first_length + self.structure.max_word_length

    @property
    def first_word(self) -> int:
        return self.first_class + (self.structure.classes if self.structure.classes > 1 else 0)

    def word_names(self) -> list[str]:
        return [
            word_label(tuple(self.symbols[symbol] for symbol in spelling))
            for spelling in self.spellings
        ]

    def table(self) -> SymbolTable:
        """The symbol table. No word is named `<...>`, since `word_label` escapes those."""
        names = [EPSILON_NAME, "<phi>", "<unk>", "</unk>"]
        names += [f"<sym:{escape_whitespace(symbol)}>" for symbol in self.symbols]
        names += [f"<length:{length + 1}>" for length in range(self.structure.max_word_length)]
        names += [f"<class:{index}>" for index in range(self.first_word - self.first_class)]
        return dict(enumerate(names + self.word_names()))
