"""From written text to symbols."""

import functools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

import regex

from wfst_lm.lattice.words import Spelling

BOUNDARY = ""
"""Stands among symbols where a word is known to end."""

WORD_ENDS = ("|", ";eword")
"""What parts words in a transcript whose symbols have spaces between them."""
ARPABET = regex.compile(r"[A-Z]{1,2}[012]?")

_SYMBOL_NAME = regex.compile(rf"{ARPABET.pattern}(_[BIES])?|u?[0-9]+")
_DIGRAPH = regex.compile(r"(?:(?=[\p{Latin}\p{Common}])\X){1,3}")
_GRAPHEME = regex.compile(r"\X")
_TIED = r"(?:(?<=[\u0361\u035c]\p{M}*)(?=\p{L})\X)*"
_MARK = r"[ʰ-ʸʼˀˁːˑ˞ˠ-˩꜀-꜖ⁿ⁰¹²³⁴-⁹ᴬ-ᵡᶛ-ᶿ]\p{M}*"
"""Length, aspiration, secondary articulation and tone. Stress belongs to no one letter."""
_PRENASAL = r"[ᵐⁿᵑᶬᶮᶯ](?=[bdgɡɟɖɢptkcqzvʒr])"
_LETTER = regex.compile(rf"(?:{_PRENASAL})?\X{_TIED}(?:(?!{_PRENASAL}){_MARK}{_TIED})*")
_BARE_MARK = regex.compile(rf"{_MARK}|.+[\u0361\u035c]")
_SEPARATOR = regex.compile(r"[\u200b\u2063\u180e]|(?<!\S)[\u200c\u200d]+")
_LAYOUT = regex.compile(r"[\xad\u200e\u200f\u061c\u202a-\u202e\u2060\u2066-\u2069]")
"""Soft hyphens, word joiners and marks of direction, which say nothing about words."""
_SPACELESS = regex.compile(
    r"[\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}\p{Tibetan}\p{Han}\p{Hiragana}\p{Katakana}]"
)
_PHRASE_LETTERS, _SPACELESS_PHRASE_LETTERS = 6, 4
"""The mean length from which fields are phrases, and not phones' names or words."""


def letters(text: str) -> list[str]:
    """Grapheme clusters, each with its tie bar's partner and the IPA marks that modify it."""
    return _LETTER.findall(text)


def spell(word: str, symbols: Collection[str] = ()) -> Spelling:
    """A written word as the longest of `symbols` that fit, and as letters where none does."""
    return tuple(_speller(frozenset(symbols)).findall(word))


@functools.lru_cache(maxsize=1 << 16)
def is_symbol(field: str) -> bool:
    """Whether a field is surely one symbol: a letter, a phone's name, or a numbered unit."""
    return bool(_SYMBOL_NAME.fullmatch(field) or _LETTER.fullmatch(field))


def are_symbols(fields: Sequence[str], alphabet: Collection[str] = ()) -> bool:
    """Whether a line's fields look like symbols, such as `ng a | t`, and not like words."""
    names = [field for field in fields if field not in WORD_ENDS]
    unsure = [name for name in names if name not in alphabet and not is_symbol(name)]
    words = sum(not _DIGRAPH.fullmatch(name) for name in unsure)
    if len(names) < len(fields):
        return 2 * words < len(names)
    return 3 * len(unsure) <= 2 * len(names) and 10 * words <= len(names)


def is_bare_mark(symbol: str) -> bool:
    """Whether `letters` would have joined this symbol to a neighbour."""
    return bool(_BARE_MARK.fullmatch(symbol))


def has_invisibles(text: str) -> bool:
    return not text.isascii() and bool(_SEPARATOR.search(text) or _LAYOUT.search(text))


def split_line(line: str, how: str, mark: str | None, *, plain: bool = False) -> Iterator[str]:
    """A line's symbols, by `characters` or by `spaces`, with `BOUNDARY` where one is known."""
    stretches = [line] if plain or line.isascii() else _SEPARATOR.split(_LAYOUT.sub("", line))
    if how == "characters":
        joined = " ".join(stretches)
        stretches = (joined.replace(mark, " ") if mark else joined).split()
    for index, stretch in enumerate(filter(str.strip, stretches)):
        if index:
            yield BOUNDARY
        if how == "characters":
            yield from (it[0] for it in (_GRAPHEME if plain else _LETTER).finditer(stretch))
        else:
            yield from stretch.split()


def guess_split(sample: list[list[str]], mark: str | None) -> str:
    """`characters` or `spaces`, from the fields of some lines."""
    stretches = [
        list(fields)
        for row in sample
        for is_mark, fields in groupby(row, lambda field: field in (mark, BOUNDARY))
        if not is_mark
    ]
    runs = sum(len(fields) == 1 and not _LETTER.fullmatch(fields[0]) for fields in stretches)
    unspaced = runs > sum(len(fields) > 1 for fields in stretches)
    counts = Counter(field for fields in stretches for field in fields)
    return "characters" if unspaced or _are_phrases(counts) else "spaces"


def _are_phrases(counts: Counter[str]) -> bool:
    """Symbols come from a small set and recur. Phrases are long, and most occur once."""
    total = counts.total()
    sizes = {field: sum(it[0].isalpha() for it in letters(field)) for field in counts}
    mean = sum(sizes[field] * count for field, count in counts.items()) / max(total, 1)
    if 2 * sum(count for field, count in counts.items() if _SPACELESS.match(field)) > total:
        return mean >= _SPACELESS_PHRASE_LETTERS
    once = sum(count == 1 for count in counts.values())
    varied = 2 * once > total or (mean >= 1.5 * _PHRASE_LETTERS and len(counts) > 100)
    return mean >= _PHRASE_LETTERS and varied


@functools.lru_cache(maxsize=4)
def _speller(symbols: frozenset[str]) -> regex.Pattern[str]:
    """A known symbol fits if what follows it is no mark, or is a mark that is itself known."""
    marks = [symbol for symbol in symbols if regex.match(rf"\p{{M}}|{_MARK}", symbol)]
    return regex.compile(
        rf"\L<known>(?:(?!\p{{M}}|{_MARK})|(?=\L<marks>|{_PRENASAL}))|{_LETTER.pattern}",
        known=symbols or ["\n"],
        marks=marks or ["\n"],
    )
