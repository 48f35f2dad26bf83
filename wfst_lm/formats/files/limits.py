"""How large an input may be. Anything larger is refused before memory is set aside for it."""

from wfst_lm.errors import InputError

MAX_FILE_BYTES = 1 << 30
"""Of a file that is read whole, after decompression."""
MAX_STREAM_BYTES = 64 << 30
"""Of a Kaldi archive or a recording, which are read piece by piece."""
MAX_EXPANSION = 200
"""How many times its own size a gzip file may unpack to, once past `FREE_EXPANSION_BYTES`."""
FREE_EXPANSION_BYTES = 32 << 20
MAX_STATES = 2_000_000
MAX_ARCS = 10_000_000
LATEST_SECONDS = 1e7
MAX_LINES = MAX_STATES + MAX_ARCS
"""Of a text file, or of one lattice in an archive."""
MAX_LINE_CHARACTERS = 10_000_000
MAX_UTTERANCE_SYMBOLS = 100_000
MAX_SYMBOL_BYTES = 1 << 20
"""Of a name in a binary symbol table, where a word may be a whole utterance."""
MAX_AUDIO_HOURS = 6


def check_limit(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is over the limit of {limit:,}")


def check_lattice_size(states: int, arcs: int) -> None:
    check_limit(states, MAX_STATES, "states in a lattice")
    check_limit(arcs, MAX_ARCS, "arcs in a lattice")
