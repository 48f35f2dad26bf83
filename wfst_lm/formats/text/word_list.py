"""The user's words: one a line, a table with counts or glosses, or a dictionary."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath, blame
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.files.head import read_head
from wfst_lm.formats.foreign import refuse_foreign
from wfst_lm.formats.lattices.arc_lines import is_real
from wfst_lm.formats.symbols import BAR, unescape_symbol
from wfst_lm.formats.text.lift import is_lift, read_lift
from wfst_lm.formats.text.pronunciations import are_pronunciations, read_pronunciations
from wfst_lm.formats.text.splitting import is_symbol, spell
from wfst_lm.formats.text.tables import ONE_COLUMN, Layout, Row, read_user_table
from wfst_lm.lattice.words import ListedWord, Spelling
from wfst_lm.notes import note
from wfst_lm.options.reading import TextOptions

MAX_COUNT = 1_000_000_000

_WAY_OUT = "give a LIFT file, or one word a line, perhaps with a tab and its count or its gloss"
_THOUSANDS = re.compile(r"(?<=\d)[,.' \xa0\u202f](?=\d{3}(?![\deE]))")


class _WordLayout(Layout):
    required, optional = ("word",), ("gloss", "count")

    def __init__(self, symbols: Collection[str]) -> None:
        self.symbols = symbols

    def separator(self, votes: Counter[str], lines: int) -> str:
        """One line is enough, since only some words may have a gloss or a count."""
        return next((each for each, _ in votes.most_common(1)), ONE_COLUMN)

    def is_separator(self, key: str, separator: str, rest: str) -> bool:
        """A tab may part a word's symbols, and a comma may be one of them."""
        if separator != "\t":
            return separator not in self.symbols or not (key.endswith(" ") or rest[:1] in " ")
        cells = [key, *(x for x in rest.split("\t") if x and not _is_count(x))]
        return not (cells[1:] and all(x in self.symbols or is_symbol(x) for x in cells))

    def is_unknown_header(self, rows: Sequence[Row]) -> bool:
        """It has capitals, or no count, where most rows differ."""
        first, others = rows[0].filled, [row.filled for row in rows[1:]]
        has_capitals = all(cell[0].isupper() and cell[1:2].islower() for cell in first)
        small = sum(cells[0][0].islower() for cells in others)
        counted = sum(len(x) == len(first) and any(map(_is_count, x)) for x in others)
        unlike = max(small * has_capitals, counted * (not any(map(_is_count, first))))
        return 2 * unlike > len(others)

    def plain_columns(self, columns: Sequence[Sequence[str]], separator: str) -> Sequence[str]:
        """A word and perhaps its gloss, with its count anywhere among them."""
        if len(columns) == 1:
            return self.required
        counts = [at for at, x in enumerate(columns) if 2 * sum(map(_is_count, x)) > len(x)]
        serial = [str(number + 1) for number in range(max(len(columns[0]), 3))]
        if counts[1:] or len(columns) - len(counts) > 2 or columns[0] == serial:
            return ()
        texts = iter(("word", "gloss"))
        return ["count" if at in counts else next(texts) for at in range(len(columns))]


def read_word_list(
    path: StrPath,
    options: TextOptions,
    symbols: Collection[str] = (),
    *,
    by_sound: bool = False,
    texts: Iterable[str] = (),
) -> list[ListedWord]:
    """The words of a list, a table, a LIFT file or a pronunciation dictionary.

    `symbols` are the input's, where they are known. A pronunciation dictionary gives its phones
    if the words are wanted `by_sound`, and otherwise its headwords. `texts` are in the writing
    system that is wanted of a LIFT file.
    """
    head, alphabet = read_head(Path(path), options.encoding), frozenset(symbols)
    if is_lift(head):
        return read_lift(path, [*texts, *alphabet])
    refuse_foreign(head, "a word list", _WAY_OUT, allowed=("htk-labels",))
    if are_pronunciations(read_lines(path, options.encoding), alphabet):
        entries = read_pronunciations(Path(path), alphabet, options.encoding)
        note(f"Read {path} as a pronunciation dictionary, of {len(entries):,} words.")
        if not by_sound:
            return list(map(ListedWord, entries))
        return [ListedWord(x, 1, (word,)) for word, own in entries.items() for x in own]
    table = read_user_table(path, _WordLayout(alphabet), options)
    words, wordless = [], []
    for row in table.rows:
        word, count = table.cell(row, "word"), table.cell(row, "count")
        if len(row.filled) == 1:
            word, count = _count_apart(word, alphabet)
        if word:
            with blame(path, row.line):
                glosses = tuple(table.cells(row, "gloss"))
                words.append(ListedWord(word, _parse_count(count or "1"), glosses))
        else:
            wordless.append(row.line)
    if not words:
        raise InputError("the word list is empty", path)
    note(*table.notes, *[f"{path}: these lines have no word: {listed(wordless)}"] * bool(wordless))
    return words


def listed_words(words: Iterable[str | Sequence[str]]) -> list[ListedWord]:
    """Of some words, or of a mapping from words to their counts."""
    found = []
    for word in words:
        count = words[word] if isinstance(words, Mapping) else 1
        written = word.strip() if isinstance(word, str) else tuple(word)
        if not written or not isinstance(count, Integral) or count < 1:
            raise InputError(f"a known word needs symbols and a whole count, unlike {word!r}")
        found.append(ListedWord(written, int(count)))
    return found


def split_word(text: str | Spelling, symbols: frozenset[str]) -> Spelling:
    """A word's symbols: separated by spaces, or written together and told apart by `symbols`."""
    if not isinstance(text, str):
        return text
    fields = [unescape_symbol(field, BAR) for field in text.split()]
    return spell(fields[0], symbols) if len(fields) == 1 else tuple(fields)


def _count_apart(line: str, alphabet: frozenset[str]) -> tuple[str, str]:
    """A word, and the count that a space parts from it: after it, or first as `uniq -c` puts it."""
    fields = line.split()
    if fields[1:] and not (alphabet.issuperset(fields) if alphabet else all(map(is_real, fields))):
        if is_real(fields[-1]) and fields[-1][-1].isdigit():
            return " ".join(fields[:-1]), fields[-1]
        if fields[0].isdecimal():
            return " ".join(fields[1:]), fields[0]
    return " ".join(fields), ""


def _is_count(cell: str) -> bool:
    return is_real(_THOUSANDS.sub("", cell)) and cell[-1].isdigit()


def _parse_count(field: str) -> int:
    """A word that is listed counts once, even if a run's table says that it was never found."""
    field = _THOUSANDS.sub("", field)
    if not (is_real(field) and 0 <= float(field) <= MAX_COUNT and float(field).is_integer()):
        raise InputError(f"a count must be a whole number up to {MAX_COUNT:,}, not {field[:40]}")
    return max(int(float(field)), 1)
