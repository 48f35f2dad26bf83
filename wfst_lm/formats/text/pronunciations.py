"""Pronunciation dictionaries: lines of `word symbol...`, as in CMUdict and Kaldi's lexiconp.txt."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import islice, takewhile
from pathlib import Path

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.decoding import read_lines
from wfst_lm.formats.lattices.arc_lines import is_real
from wfst_lm.formats.text.splitting import are_symbols, is_symbol
from wfst_lm.lattice.words import Spelling
from wfst_lm.notes import note

Pronunciations = dict[str, dict[Spelling, float]]
"""Each word's spellings, with their costs in nats."""

_VARIANT_NUMBER = re.compile(r"(?<=.)\(\d+\)$")
_SAMPLE_LINES = 1000


def are_pronunciations(lines: Sequence[str], alphabet: Collection[str]) -> bool:
    """Whether most lines are a word that is no symbol, and then symbols that are no count."""
    votes = [
        word not in alphabet
        and (bool(alphabet) or not is_symbol(word))
        and not (is_real(word) or (is_real(symbols[-1]) and symbols[-1] not in alphabet))
        and are_symbols(symbols, alphabet)
        for _, word, _, symbols in islice(_entries(lines, alphabet), _SAMPLE_LINES)
        if symbols[1:]
    ]
    return 2 * sum(votes) > len(votes) and 4 * sum(votes) > len(lines[:_SAMPLE_LINES])


def read_pronunciations(
    path: Path, alphabet: Collection[str], encoding: str | None
) -> Pronunciations:
    """The entries that are in `alphabet`, or all of them if it is empty."""
    spellings, strangers = Pronunciations(), Counter[str]()
    for line, word, numbers, spelling in _entries(read_lines(path, encoding), alphabet):
        if not spelling:
            raise InputError("a line must hold a word and then its symbols", path, line)
        # The numbers after the first are about silence, which the lattices settle.
        if not 0 < (probability := float(numbers[0]) if numbers else 1.0) <= 1:
            raise InputError(f"{numbers[0][:40]} is no probability and no symbol", path, line)
        strangers.update(foreign := [x for x in spelling if alphabet and x not in alphabet])
        if not foreign:
            variants = spellings.setdefault(_VARIANT_NUMBER.sub("", word), {})
            variants.setdefault(spelling, -math.log(probability))
    if not spellings:
        cause = f"no entry is in the lattices' symbols, which lack {listed(strangers)}"
        raise InputError(cause if strangers else "the file is empty", path)
    if strangers:
        note(f"{path}: left out the entries with symbols that the input lacks: {listed(strangers)}")
    return spellings


def _entries(
    lines: Sequence[str], alphabet: Collection[str]
) -> Iterator[tuple[int, str, list[str], Spelling]]:
    """Each line's number, word, probabilities and symbols, less stress that `alphabet` lacks."""
    for number, line in enumerate(lines, 1):
        if line.strip() and not line.startswith(";;;"):
            word, *fields = line.partition(" # ")[0].split() or [""]
            numbers = list(takewhile(lambda x: x not in alphabet and is_real(x), fields[:-1]))
            rest = fields[len(numbers) :]
            plain = (x if x in alphabet or not alphabet else x.rstrip("012") or x for x in rest)
            yield number, word, numbers, tuple(plain)
