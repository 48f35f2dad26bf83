"""Decide what each name in a corpus of lattices stands for: a symbol, a pause or nothing."""

import re
from collections.abc import Sequence

from wfst_lm.formats.reading import Reading, listed
from wfst_lm.formats.symbols import EPSILON_NAME, PAUSE_NAME, unescape_symbol
from wfst_lm.lattice.record import EPSILON, PAUSE

NULL_NAMES = frozenset(
    {
        EPSILON_NAME,
        "<epsilon>",
        "<s>",
        "</s>",
        "!NULL",
        "!ENTER",
        "!EXIT",
        "!SENT_START",
        "!SENT_END",
    }
)
_DISAMBIGUATION = re.compile(r"#\d+")
_POSITION = re.compile(r"(?<=.)_[BIES]$")
_SILENCE = re.compile(
    r"sp|h#|\+.+\+|(?i:!?sil(ence)?|pau|spn|nsn|noise"
    r"|[<\[](sil(ence)?|sp|unk|spn|nsn|\w*[-_]?noise|speech|laugh(ter)?|breath|cough)[>\]])"
)


def interpret_names(names: Sequence[str], reading: Reading) -> list[str | int]:
    """For each name as the files have it, its symbol, `EPSILON` or `PAUSE`."""
    options = reading.options
    nulls = {name for name in names if name in NULL_NAMES or _DISAMBIGUATION.fullmatch(name)}
    if marks := sorted(nulls - {EPSILON_NAME, "!NULL"}):
        reading.note(f"Dropped marks that are not symbols: {listed(marks)}.")

    pauses = {name for name in names if _is_silence(name, options.silence)} - nulls
    if pauses:
        reading.note(
            f"Read {listed(sorted(pauses))} as pauses, which no word may span (see --silence)."
        )
    pauses |= {name for name in names if unescape_symbol(name) == options.boundary_mark}

    symbols = {name: unescape_symbol(name) for name in set(names) - nulls - pauses}
    positioned = sum(bool(_POSITION.search(symbol)) for symbol in symbols.values())
    if 2 * positioned > len(symbols) and not options.keep_positions:
        symbols = {name: _POSITION.sub("", symbol) for name, symbol in symbols.items()}
        reading.note(
            "Removed the suffixes _B, _I, _E and _S, which give word boundaries away "
            "(--keep-positions keeps them)."
        )
    return [symbols.get(name, PAUSE if name in pauses else EPSILON) for name in names]


def _is_silence(name: str, chosen: str | None) -> bool:
    bare = _POSITION.sub("", name)
    if chosen is None:
        return bool(_SILENCE.fullmatch(bare))
    silences = chosen.replace(",", " ").split()
    # Written lattices call a pause PAUSE_NAME, whatever the recogniser called it.
    return name in silences or bare in silences or (name == PAUSE_NAME and bool(silences))
