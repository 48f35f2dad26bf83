"""Which characters of ordinary text are letters.

The user's table decides first, and then Unicode's properties. Only the marks that people borrow
from the keyboard, such as a colon for length, are judged by how the text uses them.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from unicodedata import normalize

import regex

from wfst_lm.errors import InputError
from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.text.splitting import spell
from wfst_lm.formats.text.tables import Layout, read_user_table
from wfst_lm.lattice.words import Spelling
from wfst_lm.notes import note
from wfst_lm.options.reading import TextOptions

WrittenWord = tuple[str, Spelling]
"""As it was typed, and its letters."""
Graphemes = Mapping[str, bool]
"""The user's table: whether each way of writing is a sound, or else is silent."""

JOINERS = "-="
"""They join the parts of a word in any orthography."""
_HYPHENS = "\u2010\u2011"
_APOSTROPHES = "'’‘ʼʻꞌ′"
_INVISIBLE = r"[\p{Cf}--\u200b]"
"""Joiners, soft hyphens and marks of direction, none of which parts a word (UAX #29, WB4)."""
_LETTER = rf"[\p{{L}}\p{{M}}\p{{N}}\p{{Sk}}{_APOSTROPHES}]"
_INSIDE = (
    r"[[\p{WB=MidLetter}\p{WB=ExtendNumLet}[\p{Po}&&[\p{lb=BA}\p{lb=GL}]]]"
    r"--[\p{Terminal_Punctuation}\p{ASCII}]]"
)
"""Punctuation that stands inside words, such as Tibetan's tsheg and the middle dot."""
_BORROWED = r"[[\p{ASCII}\p{S}\p{WB=MidLetter}\p{Join_Control}]--[\s,;\x22()\p{L}\p{N}\p{Sk}']]"
"""Marks that some orthographies use as letters."""
_ASIDE = regex.compile(
    r"\[[^\]]*\]|<[^>]*>|\{[^}]*\}|\b[xX]{3,}\b|(?<!\S)&[=~]\S+"
    r"|(?<!\S)(?:\(+[^)]*\)+|(?P<sign>[%*#]|\+\+)\p{L}[\p{L} _-]*\p{L}(?P=sign))(?!\p{L})"
)
"""In brackets, between signs such as SayMore's %ignore%, or after CHAT's &=."""
_QUOTED = regex.compile(r"(?<![\p{L}\p{M}])‘([^‘\n]*?)’(?![\p{L}\p{M}])")
# In Ethiopic, a colon is how a keyboard types the word space.
_INNER_MARK = regex.compile(rf"(?V1)(?<={_LETTER})(?<!\p{{Ethiopic}}){_BORROWED}(?={_LETTER})")
_CAPITAL = regex.compile(r"(?V1)[[\p{Lu}\p{Lt}]&&\p{Changes_When_Casefolded}]")
"""Cherokee's usual letters are capitals to Unicode, but case folding leaves them as they are."""
_INNER_CAPITAL = regex.compile(r"(?<=\p{Ll}\p{M}*)\p{Lu}")
_TONE_NUMBERED = regex.compile(r"\D.*\d")
_MARK = regex.compile(rf"(?!{_LETTER})\S")
_FINAL = regex.compile(rf"(?V1)[{_BORROWED}--[\-=.!?/]]")
"""The marks that may end a word. The others are punctuation there, whatever they are inside one."""
_FEWEST_USES, _LEAST_SHARE = 2, 0.25
"""Of a character's uses, so many must be inside words. Fewer may be slips of typing."""
_ALL_CAPITALS = 0.9
"""With a greater share of capitals, the user writes in them, and gets them back."""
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
    variants: tuple[tuple[str, str], ...] = ()
    """Characters that are other ways to type a letter, each with the way that the user prefers."""

    @classmethod
    def of(
        cls, texts: Iterable[str], table: Graphemes, symbols: Iterable[str] = ()
    ) -> "Orthography":
        """The texts decide whatever the table leaves open."""
        silent = tuple(sorted(each for each, is_sound in table.items() if not is_sound))
        sounds = tuple(sorted({*symbols, *table}.difference(silent)))
        text = cls(symbols=sounds)._spoken("\n".join(texts))

        def usual(pattern: regex.Pattern[str]) -> set[str]:
            counts = Counter(pattern.findall(text)).items()
            least = (x for x, n in counts if n >= max(_FEWEST_USES, _LEAST_SHARE * text.count(x)))
            return {each for each in least if each not in JOINERS}

        marks = usual(_INNER_MARK) | set(filter(_MARK.fullmatch, silent))
        capitals = {each for each in usual(_INNER_CAPITAL) if each.lower() not in table}
        cases = _dotted_is(text)
        if len(upper := _CAPITAL.findall(text)) > _ALL_CAPITALS * sum(map(str.isalpha, text)):
            capitals, cases = set(upper), {each.lower(): each for each in upper}
        variants = _apostrophes(text, [*sounds, *silent]) | cases
        words = set(regex.findall(f"{_LETTER}+", text))
        numbered = 2 * sum(map(bool, map(_TONE_NUMBERED.fullmatch, words))) > len(words)
        found = "".join(sorted(marks)), "".join(sorted(capitals))
        return cls(*found, silent, sounds, numbered, tuple(sorted(variants.items())))

    def words(self, text: str) -> list[WrittenWord]:
        """A text's words, without its punctuation, its [asides] and xxx."""
        found = self._word.findall(self._spoken(text))
        pairs = ((word, self._spelling(word)) for word in found if word.strip(_APOSTROPHES + "-="))
        return [(word, spelling) for word, spelling in pairs if spelling]

    def spans(self, text: str) -> list[tuple[int, int]]:
        """Where each of a text's words begins and ends."""
        spoken, spans = self._spoken(text), [(0, 0)]
        for word, _ in self.words(text):
            begin = spoken.index(word, spans[-1][1])
            spans.append((begin, begin + len(word)))
        return spans[1:]

    def letters(self, name: str) -> Spelling:
        return tuple(letter for _, spelling in self.words(name) for letter in spelling)

    def without_capital(self, word: str) -> str:
        """A word that opens a sentence, as it is written inside one."""
        first, *rest = spell(word, self._known)
        return (first if first in self._known else self._usual(first)) + "".join(rest)

    def describe(self, texts: Iterable[str]) -> str:
        """What was inferred of these texts, or nothing if they have only small letters."""
        text, given = self._spoken("\n".join(texts)), {*self.silent, *self.symbols}
        own = self.marks + self.capitals * (not any(x.islower() for x, _ in self.variants))
        inferred = [each for each in own if each not in given]
        punctuation = sorted(set(_MARK.findall(self._word.sub("", text))) - {*inferred, *given})
        apostrophes = {y for x in self.variants if x[0] in _APOSTROPHES and x[0] in text for y in x}
        findings = {
            "these are letters, since they are used inside words": inferred,
            "these are punctuation": punctuation,
            "these are one letter": sorted(apostrophes),
        }
        parts = [f"{what}: [{' '.join(map(_shown, own))}]" for what, own in findings.items() if own]
        if set(_CAPITAL.findall(text)).difference(self.capitals, *self.symbols):
            parts.append("other " * bool(self.capitals) + "capitals are read as small letters")
        parts += ["numbers are tones of the letters before them"] * self.has_tone_numbers
        return "; ".join(parts)

    def _spoken(self, text: str) -> str:
        """With spaces for asides and single quotation marks, unless the table lists those."""
        text = _ASIDE.sub(
            lambda x: x[0] if self._is_listed_mark(x[0].lstrip()[0]) else " " * len(x[0]), text
        )
        return text if self._is_listed_mark("‘") else _QUOTED.sub(r" \1 ", text)

    def _is_listed_mark(self, character: str) -> bool:
        return not character.isalpha() and any(x.startswith(character) for x in self.symbols)

    def _spelling(self, word: str) -> Spelling:
        known = self._known
        # In capitals, Greek's final sigma looks like any other.
        word = regex.sub(r"(?<=\p{Lu})Σ$", "Σ" if "Σ" in self.capitals else "ς", word)
        if invisible := set(regex.findall(f"(?V1){_INVISIBLE}", word)).difference(
            self.marks, *known
        ):
            word = "".join(each for each in word if each not in invisible)
        parts = (x if x in known else self._plain(x) for x in spell(word, known))
        letters: list[str] = []
        for letter in (x for x in spell("".join(parts), known) if x not in self.silent):
            if self.has_tone_numbers and letters and letter.isdecimal() and letter not in known:
                letter = letters.pop() + letter
            letters.append(letter)
        return tuple(letters)

    def _usual(self, letter: str) -> str:
        letter = letter.translate(self._translation)
        is_capital = _CAPITAL.match(letter) and letter[0] not in self.capitals
        return normalize("NFC", letter.lower()) if is_capital else letter

    def _plain(self, letter: str) -> str:
        """In its usual form and case, and without any silent accent."""
        parts = normalize("NFD", self._usual(letter))
        return normalize("NFC", parts[0] + "".join(x for x in parts[1:] if x not in self.silent))

    @cached_property
    def _known(self) -> frozenset[str]:
        return frozenset((*self.symbols, *self.silent))

    @cached_property
    def _translation(self) -> dict[int, str]:
        pairs = *self.variants, *((hyphen, "-") for hyphen in _HYPHENS)
        return {ord(x): y for x, y in pairs if len(x) == 1 and x not in self._known}

    @cached_property
    def _word(self) -> regex.Pattern[str]:
        # A silent mark that ends sentences, as Ethiopic's word space does, still parts words.
        marks = regex.sub(r"(?V1)[\p{Terminal_Punctuation}--\p{ASCII}]", "", self.marks)
        inner = rf"[{regex.escape(JOINERS + _HYPHENS + marks)}{_INSIDE}]"
        final = "|".join(map(regex.escape, _FINAL.findall(marks)))
        part = rf"(?:(?:\L<symbols>|{_LETTER}){_INVISIBLE}*)+"
        pattern = rf"(?V1){part}(?:{inner}{{1,2}}{part})*(?:{final})?"
        return regex.compile(pattern, symbols=self.symbols or ["a"])


def _apostrophes(text: str, listed: Sequence[str]) -> dict[str, str]:
    """Keyboards and word processors give several for one sound. A table may tell them apart."""
    # Where both modifier letters are used, they mark different sounds.
    alike = [x for x in _APOSTROPHES if x != "ʻ" or "ʼ" not in text]
    own = [each for each in alike if any(each in grapheme for grapheme in listed)]
    if own[1:] or not (own or any(each in text for each in alike)):
        return {}
    usual = own[0] if own else max(alike, key=text.count)
    return {each: usual for each in alike if each != usual}


def _dotted_is(text: str) -> dict[str, str]:
    """Unicode's casing for Turkic alphabets, which their own letters give away."""
    return {"İ": "i", "I": "ı"} if "ı" in text or "İ" in text else {}


class _LetterLayout(Layout):
    required, optional, is_ragged = ("letter",), ("sound",), True

    def is_separator(self, key: str, separator: str, rest: str) -> bool:
        return separator == "\t" or " " not in key.strip()

    def plain_columns(self, columns: Sequence[Sequence[str]], separator: str) -> Sequence[str]:
        return ["letter", *[""] * (len(columns) - 1)]


def read_graphemes(path: StrPath, options: TextOptions) -> dict[str, bool]:
    """A row is a way of writing, and then `silent`, or anything that describes its sound."""
    graphemes, table = dict[str, bool](), read_user_table(path, _LetterLayout(), options)
    key = table.columns.index("letter")
    for row in table.rows:
        cells = [table.cell(row, "letter"), *row.cells[:key], *row.cells[key + 1 :]]
        written, *rest = " ".join(cells).replace("◌", "").split() or [""]
        is_sound = "silent" not in map(str.lower, rest)
        if not written or (written == "#" and rest[1:] and is_sound):
            continue
        is_list = len(rest) > (4 if table.rows[1:] else 1) and all(len(x) < 4 for x in rest)
        is_long = len(normalize("NFC", written)) > _LONGEST_GRAPHEME or regex.search(".,.", written)
        if is_long or not cells[0] or (is_list and not (table.unread or "sound" in table.columns)):
            found = " ".join(row.filled)[:60]
            cause = (
                f"a row must begin with one letter or mark, such as ng, and hold no other: {found}"
            )
            raise InputError(f"{cause}; put each on a line of its own", path, row.line)
        # An alphabet chart gives both cases.
        if rest and rest[0] in (written.lower(), _dotted_is(written + rest[0]).get(written)):
            written = rest[0]
        if graphemes.setdefault(written, is_sound) != is_sound:
            raise InputError(f"{written} is both a sound and silent", path, row.line)
    if not graphemes:
        raise InputError("the table is empty", path)
    note(*table.notes)
    return graphemes


def _shown(character: str) -> str:
    return character if character.isprintable() else f"U+{ord(character):04X}"
