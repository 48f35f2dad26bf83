"""pynini's rules, whose labels are the bytes of UTF-8, as transducers over a text's letters."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.formats.symbols import EPSILON_NAME, PAUSE_NAME, escape_symbol
from wfst_lm.fst.binding import compose, to_pywrapfst
from wfst_lm.fst.lexicon import word_chains

_SPACE = " "
"""It stands for a known word boundary."""
_ESCAPED = range(0xDC80, 0xDD00)
"""What the bytes of an unfinished character decode to."""
_LONGEST_CHARACTER = 4


def over_letters(rule: Transducer, alphabet: Collection[str]) -> Transducer:
    """The rule as a transducer over these letters, with symbol tables.

    Labels above 255 show that they are whole characters, and not bytes.
    """
    are_bytes = max(rule.input.max(initial=0), rule.output.max(initial=0)) < 256
    if max(rule.input.max(initial=0), rule.output.max(initial=0)) > 0x10FFFF:
        raise InputError("the transducer has labels that are no characters, and no symbol tables")
    # Later text may have other letters, and these at least can be told from the rule.
    plain = (
        chr(x) for x in np.unique(rule.input).tolist() if x > 32 and (x < 127 or not are_bytes)
    )
    symbols = list(dict.fromkeys([*alphabet, *plain, _SPACE]))
    codes = [tuple(each.encode() if are_bytes else map(ord, each)) for each in symbols]
    source, target, code, symbol = word_chains(codes, 1, first_state=1)
    final_cost = np.append(0.0, np.full(source.max(), np.inf))
    columns = source, target, symbol, code, np.zeros(len(code))
    encoder = Transducer.of(columns, final_cost=final_cost, arc_type="log64")
    states = np.arange(len(rule.final_cost) * (ord(_SPACE) not in rule.input))
    spaces = states, states, *[np.full(len(states), ord(_SPACE))] * 2, np.zeros(len(states))
    passing = Transducer.of(
        rule.arcs, spaces, final_cost=rule.final_cost, start=rule.start, arc_type="log64"
    )
    encoded = compose(to_pywrapfst(encoder), to_pywrapfst(passing).arcsort("ilabel"))
    if encoded.start < 0:
        raise InputError("the transducer has no symbol tables, and as bytes it reads no text")
    return _Regrouper(encoded, symbols, are_bytes).transducer()


class _Regrouper:
    """Gathers what is written into letters: the longest that the text has, or else characters."""

    def __init__(self, encoded: Transducer, symbols: list[str], are_bytes: bool) -> None:
        self._encoded, self._symbols, self._are_bytes = encoded, symbols, are_bytes
        self._beginnings = {each[:length] for each in symbols for length in range(1, len(each))}
        self._known = self._beginnings | set(symbols)
        self._numbers = {symbol: number for number, symbol in enumerate(["", *symbols])}

    def transducer(self) -> Transducer:
        """A state is one of the rule's, with the text that has yet to be written."""
        encoded, leaving = self._encoded, defaultdict(list)
        for source, *arc in zip(*(column.tolist() for column in encoded.arcs), strict=True):
            leaving[source].append(arc)
        states: dict[object, int] = {None: 0, (encoded.start, ""): 1}
        waiting, arcs = [(encoded.start, "")], list[tuple[float, ...]]()

        def link(source: int, target: int, read: int, letters: list[str], cost: float) -> None:
            for place, letter in enumerate(letters or [""], 1):
                following = (
                    target if place >= len(letters) else states.setdefault(len(arcs), len(states))
                )
                written = self._numbers.setdefault(letter, len(self._numbers))
                arcs.append((source, following, read, written, cost))
                source, read, cost = following, 0, 0.0

        while waiting:
            state, held = here = waiting.pop()
            if encoded.final_cost[state] < np.inf and not (held and ord(held[-1]) in _ESCAPED):
                link(states[here], 0, 0, [held], encoded.final_cost[state])
            for target, read, code, cost in leaving[state]:
                for letters, rest in self._after(held, code):
                    if (target, rest) not in states:
                        states[target, rest] = len(states)
                        waiting.append((target, rest))
                    link(states[here], states[target, rest], read, letters, cost)
        names = {"": EPSILON_NAME, _SPACE: PAUSE_NAME}
        table = {at: names.get(x) or escape_symbol(x) for x, at in self._numbers.items()}
        final_cost = np.append(0.0, np.full(len(states) - 1, np.inf))
        tables = {"input_symbols": table, "output_symbols": table}
        return Transducer.of(np.array(arcs).T, final_cost=final_cost, start=1, **tables)

    def _after(self, held: str, code: int) -> Iterator[tuple[list[str], str]]:
        """The letters that are now complete, and the rest. Nothing, if it can be no UTF-8."""
        if code and self._are_bytes:
            data = held.encode(errors="surrogateescape") + bytes([code])
            text = data.decode(errors="surrogateescape")
        else:
            text = held + chr(code) * bool(code)
        if broken := sum(ord(each) in _ESCAPED for each in text):
            if ord(text[-1]) in _ESCAPED and broken < _LONGEST_CHARACTER:
                yield [], text
            return
        done, text = ([], text) if text in self._known or not text[1:] else ([text[:-1]], text[-1])
        yield (done, text) if text in self._beginnings or not text else ([*done, text], "")
