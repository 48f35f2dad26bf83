"""L and G as Kaldi's `lang` folder has them: whole words only, with disambiguation symbols."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfst_lm.formats.language_models.arpa import BEGIN, END, UNKNOWN
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.formats.symbols import EPSILON_NAME, SymbolTable
from wfst_lm.fst.lexicon import word_chains
from wfst_lm.lattice.corpus import Numbering
from wfst_lm.lattice.record import PAUSE, WORD_END
from wfst_lm.lattice.words import Spelling

BACKOFF = "#0"
_SILENCE = re.compile("<?sil>?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class WordTable:
    """The words that every file of an export has, with one name and one number each."""

    tokens: SymbolTable
    spellings: Mapping[int, Spelling]
    """Of the tokens that are words."""
    numbering: Numbering
    """What L reads."""
    delimited: bool

    def names(self) -> dict[Spelling, list[str]]:
        """The tokens of each spelling. The HDP-HLM may have several for one."""
        names = defaultdict(list)
        for number, spelling in self.spellings.items():
            names[spelling].append(self.tokens[number])
        return names

    @cached_property
    def kaldi_table(self) -> SymbolTable:
        """Kaldi's `words.txt`: the words with their own numbers, and then its special symbols."""
        kept = {
            x: y
            for x, y in self.tokens.items()
            if x in self.spellings or y in (EPSILON_NAME, UNKNOWN)
        }
        return kept | dict(enumerate((BACKOFF, BEGIN, END), max(self.tokens) + 1))


class Lang(NamedTuple):
    pronunciations: dict[int, tuple[int, ...]]
    phones: SymbolTable
    marks: list[int]
    """The disambiguation symbols among the phones, from `#0`."""
    silences: list[int]
    lexicon: Transducer
    marked_lexicon: Transducer
    grammar: Transducer


def kaldi_lang(words: WordTable, grammar: Transducer) -> Lang:
    """Kaldi's L, L with disambiguation symbols, and G, from a named acceptor of words."""
    phones, choices = {number: name for number, name, _ in words.numbering}, defaultdict(list)
    for number, _, meaning in words.numbering:
        choices[meaning].append(number)
    ending = tuple(choices[WORD_END][: words.delimited])
    pronunciations = {
        word: _pronounced(spelling, choices, phones) + ending
        for word, spelling in words.spellings.items()
    }
    marks_needed = _marks_needed(pronunciations)
    numbers = {name: number for number, name in phones.items()}
    for mark in range(max(marks_needed.values(), default=0) + 1):
        phones[numbers.setdefault(f"#{mark}", max(phones) + 1)] = f"#{mark}"
    marked = {
        word: (*own, numbers[f"#{marks_needed[word]}"]) if word in marks_needed else own
        for word, own in pronunciations.items()
    }
    pause = sorted(choices[PAUSE], key=lambda number: not _SILENCE.fullmatch(phones[number]))[:1]
    tokens = {name: number for number, name in words.kaldi_table.items()}
    return Lang(
        pronunciations,
        phones,
        [number for name, number in numbers.items() if re.fullmatch(r"#\d+", name)],
        choices[PAUSE],
        _lexicon(pronunciations, pause, ()),
        _lexicon(marked, pause, [(numbers[BACKOFF], tokens[BACKOFF])]),
        _grammar(grammar, tokens),
    )


def _pronounced(
    spelling: Spelling, choices: Mapping[str | int, list[int]], phones: SymbolTable
) -> tuple[int, ...]:
    """Each word's phones, position-dependent if the table has such phones."""
    places = "B" + "I" * (len(spelling) - 2) + "E" if len(spelling) > 1 else "S"
    return tuple(
        next((x for x in choices[symbol] if phones[x] == f"{symbol}_{place}"), choices[symbol][0])
        for symbol, place in zip(spelling, places, strict=True)
    )


def _marks_needed(pronunciations: Mapping[int, tuple[int, ...]]) -> dict[int, int]:
    """A disambiguation symbol for each word that is a homophone or a prefix of another."""
    counts, used, marks = Counter(pronunciations.values()), Counter[tuple[int, ...]](), {}
    beginnings = {own[:length] for own in counts for length in range(1, len(own))}
    for word, own in pronunciations.items():
        if counts[own] > 1 or own in beginnings:
            used[own] += 1
            marks[word] = used[own]
    return marks


def _lexicon(
    pronunciations: Mapping[int, tuple[int, ...]],
    pause: Sequence[int],
    loops: Sequence[tuple[int, int]],
) -> Transducer:
    """L, with optional silence. Words loop on state 0, and silence passes through state 1."""
    source, target, read, place = word_chains(list(pronunciations.values()), 1, first_state=2)
    written, closing = np.array([0, *pronunciations])[place], target == 0
    parts = [(source, target, read, written)]
    parts += [(source[closing], np.ones_like(source[closing]), read[closing], written[closing])]
    others = [(0, 0, *loop) for loop in loops] + [(1, 0, phone, 0) for phone in pause]
    start = max(int(source.max(initial=0)), 1) + 1
    others += [(start, 0, label, 0) for label in (0, *pause)]
    rows = np.hstack([*map(np.array, parts[: 1 + len(pause)]), np.array(others).T])
    rows = rows[:, np.lexsort((rows[3], rows[0]))]
    final_cost = np.append(0.0, np.full(start, np.inf))
    return Transducer.of((*rows, np.zeros(rows.shape[1])), final_cost=final_cost, start=start)


def _grammar(acceptor: Transducer, tokens: Mapping[str, int]) -> Transducer:
    """G, whose back-off arcs read `#0` and write nothing."""
    names = acceptor.input_symbols or {}
    read = np.array([tokens[names[label]] for label in acceptor.input.tolist()], np.int32)
    written, order = read * (read != tokens[BACKOFF]), np.lexsort((read, acceptor.source))
    arcs = (
        each[order] for each in (acceptor.source, acceptor.target, read, written, acceptor.cost)
    )
    return Transducer.of(arcs, final_cost=acceptor.final_cost, start=acceptor.start)
