"""Which characters of ordinary text are letters, as the user's table or the text itself shows."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from unicodedata import normalize

import regex

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.text.splitting import spell
from wfst_lm.formats.text.spreadsheet import read_cells
from wfst_lm.lattice.words import Spelling

WrittenWord = tuple[str, Spelling]
"""As it was typed, and its letters."""
Graphemes = Mapping[str, bool]
"""The user's table: whether each way of writing is a sound, or else is silent."""

JOINERS = "-="
"""They join the parts of a word in any orthography."""
_LETTER = r"[\p{L}\p{M}\p{N}\p{Sk}'’]"
_ASIDE = regex.compile(
    r"\[[^\]]*\]|<[^>]*>|\{[^}]*\}|\b[xX]{3,}\b|(?<!\S)&[=~]\S+"
    r"|(?<!\S)(?:\(+[^)]*\)+|(?P<sign>[%*#]|\+\+)\p{L}[\p{L} _-]*\p{L}(?P=sign))(?!\p{L})"
)
"""In brackets, between signs such as SayMore's %ignore%, or after CHAT's &=."""
_INNER_MARK = regex.compile(rf"(?<={_LETTER})(?!{_LETTER})[^\s()](?={_LETTER})")
_INNER_CAPITAL = regex.compile(r"(?<=\p{Ll}\p{M}*)\p{Lu}")
_TONE_NUMBERED = regex.compile(r"\D.*\d")
_MARK = regex.compile(rf"(?!{_LETTER})\S")
_CLOSING = f"{JOINERS}.,;!?…/—–"
"""At the end of a word these are punctuation, whatever they are inside one."""
_FEWEST_USES, _LEAST_SHARE = 2, 0.25
"""Of a character's uses, so many must be inside words. Fewer may be slips of typing."""
_HEADING = regex.compile(r"letters?|graphemes?|spelling|written|symbols?", regex.IGNORECASE)
_LONGEST_GRAPHEME = 5


@dataclass(frozen=True)
class Orthography:
    marks: str = ""
    """Punctuation that may stand inside a word here, such as a colon for length."""
    capitals: str = ""
    """Those that are letters of their own. The rest are read as small letters."""
    silent: tuple[str, ...] = ()
    """These stay in a word as it is written, but are none of its letters."""
    symbols: tuple[str, ...] = ()
    """Each is one letter exactly as it stands here, however many characters it has."""

    has_tone_numbers: bool = False
    """Then a number belongs to the letter before it, as other marks of tone do."""

    @classmethod
    def of(
        cls, texts: Iterable[str], table: Graphemes, symbols: Iterable[str] = ()
    ) -> "Orthography":
        """The texts decide whatever the table leaves open."""
        text = _ASIDE.sub(" ", "\n".join(texts))

        def usual(pattern: regex.Pattern[str]) -> set[str]:
            counts = Counter(pattern.findall(text)).items()
            least = (x for x, n in counts if n >= max(_FEWEST_USES, _LEAST_SHARE * text.count(x)))
            return {each for each in least if each not in JOINERS}

        silent = tuple(sorted(each for each, is_sound in table.items() if not is_sound))
        marks = usual(_INNER_MARK) | set(filter(_MARK.fullmatch, silent))
        sounds = tuple(sorted({*symbols, *table}.difference(silent)))
        capitals, words = usual(_INNER_CAPITAL), set(regex.findall(f"{_LETTER}+", text))
        numbered = 2 * sum(map(bool, map(_TONE_NUMBERED.fullmatch, words))) > len(words)
        return cls("".join(sorted(marks)), "".join(sorted(capitals)), silent, sounds, numbered)

    def words(self, text: str) -> list[WrittenWord]:
        """Punctuation, [asides] and xxx are no words."""
        found = self._word.findall(_ASIDE.sub(" ", text))
        pairs = ((word, self._spelling(word)) for word in found if word.strip("'’-="))
        return [(word, spelling) for word, spelling in pairs if spelling]

    def letters(self, name: str) -> Spelling:
        return tuple(letter for _, spelling in self.words(name) for letter in spelling)

    def describe(self, texts: Iterable[str]) -> str:
        """What was inferred of these texts, or nothing if they have only small letters."""
        text, given = _ASIDE.sub(" ", "\n".join(texts)), {*self.silent, *self.symbols}
        inferred = [each for each in self.marks + self.capitals if each not in given]
        punctuation = sorted(set(_MARK.findall(self._word.sub("", text))) - {*inferred, *given})
        findings = {
            "these are letters, since they are used inside words": inferred,
            "these are punctuation": punctuation,
        }
        parts = [f"{what}: [{' '.join(map(_shown, own))}]" for what, own in findings.items() if own]
        if any(x.isupper() for x in set(text).difference(self.capitals, *self.symbols)):
            parts.append("other " * bool(self.capitals) + "capitals are read as small letters")
        parts += ["numbers are tones of the letters before them"] * self.has_tone_numbers
        return "; ".join(parts)

    def _spelling(self, word: str) -> Spelling:
        known = {*self.symbols, *self.silent}
        parts = (x if x in known else self._plain(x) for x in spell(word, known))
        letters: list[str] = []
        for letter in (x for x in spell("".join(parts), known) if x not in self.silent):
            if self.has_tone_numbers and letters and letter.isdecimal() and letter not in known:
                letter = letters.pop() + letter
            letters.append(letter)
        return tuple(letters)

    def _plain(self, letter: str) -> str:
        """Small, and without any silent accent."""
        parts = normalize("NFD", letter if letter[0] in self.capitals else letter.lower())
        return normalize("NFC", parts[0] + "".join(x for x in parts[1:] if x not in self.silent))

    @cached_property
    def _word(self) -> regex.Pattern[str]:
        inner = regex.escape(JOINERS + self.marks)
        final = "|".join(regex.escape(mark) for mark in self.marks if mark not in _CLOSING)
        part = rf"(?:\L<symbols>|{_LETTER})+"
        pattern = rf"{part}(?:[{inner}]{{1,2}}{part})*(?:{final})?"
        return regex.compile(pattern, symbols=self.symbols or ["a"])


def read_graphemes(path: StrPath, encoding: str | None = None) -> dict[str, bool]:
    """A row is a way of writing, and then `silent`, or anything that describes its sound."""
    table: dict[str, bool] = {}
    for number, cells in read_cells(path, encoding).items():
        written, *rest = " ".join(cells).replace("◌", "").split() or [""]
        is_comment = written == "#" and len(rest) > 1 and rest[-1].lower() != "silent"
        if not written or is_comment or (not table and _HEADING.fullmatch(written)):
            continue
        if len(normalize("NFC", written)) > _LONGEST_GRAPHEME or regex.search(r".,.", written):
            cause = f"a row must begin with one letter or mark, such as ng, and not {written[:40]}"
            raise InputError(cause, path, number)
        # An alphabet chart gives both cases.
        written = rest[0] if rest and written.lower() == rest[0] else written
        is_sound = "silent" not in map(str.lower, rest)
        if table.setdefault(written, is_sound) != is_sound:
            raise InputError(f"{written} is both a sound and silent", path, number)
    if not table:
        raise InputError("the table is empty", path)
    return table


def _shown(character: str) -> str:
    return character if character.isprintable() else f"U+{ord(character):04X}"
