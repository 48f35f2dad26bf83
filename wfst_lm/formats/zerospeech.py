"""The class files of ZeroSpeech's term discovery task."""

from wfst_lm.formats.files.access import StrPath
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.symbols import escape_whitespace
from wfst_lm.lattice.words import SILENCE, Alignments


def write_classes(path: StrPath, words: Alignments) -> None:
    """Write a class for each word, most frequent first, with a line for each of its tokens."""
    tokens: dict[str, list[str]] = {}
    for name, intervals in words.items():
        for begin, end, label in intervals:
            if label != SILENCE:
                line = f"{escape_whitespace(name)} {begin:.3f} {end:.3f}\n"
                tokens.setdefault(label, []).append(line)
    classes = enumerate(sorted(tokens.values(), key=len, reverse=True))
    write_atomically(
        path, "".join(f"Class {number}\n{''.join(rows)}\n" for number, rows in classes)
    )
