"""Which characters of ordinary text are letters, as the text itself shows."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import regex

from wfst_lm.formats.text.splitting import spell
from wfst_lm.lattice.words import Spelling

WrittenWord = tuple[str, Spelling]
"""As it was typed, and its letters."""

JOINERS = "-="
"""They join the parts of a word in any orthography."""
_LETTER = r"[\p{L}\p{M}\p{N}\p{Sk}'’]"
_ASIDE = regex.compile(r"\[[^\]]*\]|<[^>]*>|\{[^}]*\}|(?<!\S)\(+[^)]*\)+(?!\p{L})|\b[xX]{3,}\b")
_INNER_MARK = regex.compile(rf"(?<={_LETTER})(?!{_LETTER})[^\s()](?={_LETTER})")
_INNER_CAPITAL = regex.compile(r"(?<=\p{Ll}\p{M}*)\p{Lu}")
_CLOSING = f"{JOINERS}.,;!?…/—–"
"""At the end of a word these are punctuation, whatever they are inside one."""
_FEWEST_USES, _LEAST_SHARE = 2, 0.25
"""Of a character's uses, so many must be inside words. Fewer may be slips of typing."""


@dataclass(frozen=True)
class Orthography:
    marks: str = ""
    """Punctuation that is a letter here, such as a colon for length."""
    capitals: str = ""
    """Those that are letters of their own. The rest are read as small letters."""
    silent: str = ""
    """These stay in a word as it is written, but are none of its letters."""
    symbols: tuple[str, ...] = ()
    """Each is one letter exactly as it stands here, however many characters it has."""

    @classmethod
    def of(
        cls, texts: Iterable[str], silent: str = "", symbols: tuple[str, ...] = ()
    ) -> "Orthography":
        text = _ASIDE.sub(" ", "\n".join(texts))

        def usual(pattern: regex.Pattern[str]) -> str:
            counts = Counter(pattern.findall(text)).items()
            least = (x for x, n in counts if n >= max(_FEWEST_USES, _LEAST_SHARE * text.count(x)))
            return "".join(sorted(each for each in least if each not in JOINERS))

        return cls(usual(_INNER_MARK), usual(_INNER_CAPITAL), silent, symbols)

    def words(self, text: str) -> list[WrittenWord]:
        """Punctuation, [asides] and xxx are no words."""
        found = self._word.findall(_ASIDE.sub(" ", text))
        return [(word, self._spelling(word)) for word in found if word.strip("'’-=")]

    def letters(self, name: str) -> Spelling:
        return tuple(letter for _, spelling in self.words(name) for letter in spelling)

    def describe(self) -> str:
        """What was inferred, or nothing if that is as usual."""
        odd = [x if x.isprintable() else f"U+{ord(x):04X}" for x in self.marks + self.capitals]
        return f"read as letters, since they are used inside words: {' '.join(odd)}" if odd else ""

    def _spelling(self, word: str) -> Spelling:
        if set(exact := spell(word, self.symbols)) <= set(self.symbols):
            return exact
        kept = (x if x in self.capitals else x.lower() for x in word if x not in self.silent)
        return spell("".join(kept), self.symbols)

    @cached_property
    def _word(self) -> regex.Pattern[str]:
        inner = regex.escape(JOINERS + self.marks)
        final = "|".join(regex.escape(mark) for mark in self.marks if mark not in _CLOSING)
        part = rf"(?:\L<symbols>|{_LETTER})+"
        pattern = rf"{part}(?:[{inner}]{{1,2}}{part})*(?:{final})?"
        return regex.compile(pattern, symbols=self.symbols or ["a"])
