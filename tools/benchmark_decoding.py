"""The memory that `wfst-lm decode` takes for each symbol of a text, in lines and as one line.

    python tools/benchmark_decoding.py DATA/text/brent.txt

Each figure is the command's peak resident memory, less its peak on the text's first 20 lines.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import print_table, run


def rows(path: Path, folder: Path) -> Iterator[tuple[str, ...]]:
    lines = path.read_text("utf-8").splitlines()
    symbols = sum(len(line.split()) for line in lines)
    run("learn", path, "-o", folder / "run", "--sweeps", 4, "--chains", 1)

    def megabytes(text: str) -> float:
        (folder / "text.txt").write_text(text + "\n", "utf-8")
        flags = "-o", folder / "out", "--overwrite", "--jobs", 2
        return run("decode", folder / "run", folder / "text.txt", *flags).megabytes

    base = megabytes("\n".join(lines[:20]))
    yield "the text as", "symbols", "KB a symbol"
    for name, separator in ((f"{len(lines):,} lines", "\n"), ("one line", " ")):
        each = 1024 * (megabytes(separator.join(lines)) - base) / symbols
        yield name, f"{symbols:,}", f"{each:.1f}"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        print_table(rows(Path(sys.argv[1]), Path(scratch)))
