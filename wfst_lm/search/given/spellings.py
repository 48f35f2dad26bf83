"""Finding the pronunciation of each word of a user's language model."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.symbols import word_label
from wfst_lm.formats.text.pronunciations import Pronunciations, read_pronunciations
from wfst_lm.lattice.words import Spelling
from wfst_lm.notes import note

Spellings = dict[str, list[Spelling]]

_CASES: dict[str, Callable[[str], str]] = {
    "": str,
    "capitals": str.upper,
    "small letters": str.lower,
}
_READINGS_AT_MOST = 16


@dataclass(frozen=True)
class Speller:
    alphabet: Sequence[str]
    pronunciations: Pronunciations

    @classmethod
    def of(cls, alphabet: Sequence[str], path: Path | None, encoding: str | None) -> "Speller":
        return cls(alphabet, read_pronunciations(path, set(alphabet), encoding) if path else {})

    def spell(
        self, tokens: Collection[str], path: Path | str, *, spelled: int = 0
    ) -> Pronunciations:
        """Spell a model's tokens by the pronunciations or by their names, whichever does more.

        `spelled` counts the model's other words, which have their spellings already.
        """
        forms = {token: _plain(token) for token in tokens}
        looked_up = {
            token: self.pronunciations[form]
            for token, plain in forms.items()
            for form in (plain.upper(), plain.lower(), plain)  # The last match stands.
            if form in self.pronunciations
        }
        cases = {
            case: _by_name({x: change(y) for x, y in forms.items()}, self.alphabet)
            for case, change in _CASES.items()
        }
        case = max(cases, key=lambda each: len(cases[each]))
        spellings = max(looked_up, cases[case], key=len)
        if case and spellings is not looked_up:
            note(f"{path}: its words are read in {case}, as the lattices' symbols are")
        unspelled = [token for token in tokens if token not in spellings]
        share = f"{len(unspelled):,} of its {len(tokens) + spelled:,} words"
        problem = f"{share} cannot be spelled in the lattices' symbols"
        symbols = {symbol for words in spellings.values() for word in words for symbol in word}
        if len(unspelled) >= len(spellings) + spelled and 2 * len(symbols) <= len(self.alphabet):
            advice = "give --pronunciations"
            if self.pronunciations:
                advice = (
                    f"--pronunciations has other words, such as {next(iter(self.pronunciations))}"
                )
            raise InputError(f"{problem} ({listed(unspelled)}); {advice}", path)
        if unspelled:
            note(f"{path}: {problem}, and go unused: {listed(unspelled)}")
        return spellings


def _by_name(forms: Mapping[str, str], alphabet: Sequence[str]) -> Pronunciations:
    found = spell_tokens(set(forms.values()), alphabet)
    return {token: dict.fromkeys(found[x], 0.0) for token, x in forms.items() if x in found}


def _plain(token: str) -> str:
    """The token in Unicode's composed form, with no byte-order mark."""
    return unicodedata.normalize("NFC", token.replace("\ufeff", ""))


def names_of(entries: Iterable[tuple[str, Spelling]]) -> dict[Spelling, str]:
    """A name for each spelling whose word is not just its symbols. Homophones share `to/two`."""
    words: dict[Spelling, set[str]] = {}
    for word, spelling in entries:
        if _plain(word) != word_label(spelling) and not word.startswith("<"):
            words.setdefault(spelling, set()).add(_plain(word))
    return {spelling: "/".join(sorted(names)) for spelling, names in words.items()}


def spell_tokens(tokens: Collection[str], alphabet: Sequence[str]) -> Spellings:
    """Read each token as symbols joined by whichever separator, or none, explains the most."""
    names = {name: symbol for symbol in alphabet for name in _names(symbol)}
    letters = set("".join(alphabet))
    strangers = Counter(letter for token in tokens for letter in token if letter not in letters)
    separators = dict.fromkeys(["_", "", *(letter for letter, _ in strangers.most_common(1))])
    longest = max(map(len, names))
    attempts = (
        {token: found for token in tokens if (found := _readings(token, names, longest, separator))}
        for separator in separators
    )
    return max(attempts, key=len)


def _names(symbol: str) -> tuple[str, str, str]:
    """A symbol as it stands, and as `word_label` writes it alone and inside a word."""
    return symbol, word_label((symbol,)), word_label((symbol, "")).removesuffix("_")


def _readings(token: str, names: Mapping[str, str], longest: int, separator: str) -> list[Spelling]:
    """Every way to read a token as symbols. With no separator, NG may also be N G."""
    text = token + separator
    prefixes: dict[int, list[Spelling]] = {0: [()]}
    for begin in range(len(token)):
        for end in range(begin + 1, min(begin + longest, len(token)) + 1):
            if begin in prefixes and text[begin:end] in names and text.startswith(separator, end):
                longer = prefixes.setdefault(end + len(separator), [])
                longer += [(*prefix, names[text[begin:end]]) for prefix in prefixes[begin]]
                del longer[_READINGS_AT_MOST:]
    return prefixes.get(len(text), [])
