"""The memory that `wfst-lm decode` takes for each symbol of a text, in lines and as one line.

    python tools/benchmark_decoding.py DATA/text/brent.txt

Each figure is the command's peak resident memory, less its peak on the text's first 20 lines.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

MOST_KILOBYTES = 3.0


def peak_kilobytes(run: Path, text: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "text.txt")).write_text(text + "\n", "utf-8")
        command = [sys.executable, "-m", "wfst_lm", "decode", run, path, "-o", Path(folder, "out")]
        process = subprocess.Popen([*command, "--jobs", "2"], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("decoding failed")
    return usage.ru_maxrss


def main(path: str) -> bool:
    lines, within = Path(path).read_text("utf-8").splitlines(), True
    symbols = sum(len(line.split()) for line in lines)
    with tempfile.TemporaryDirectory() as folder:
        # A child starts with its parent's peak, so learning has a process of its own too.
        learn = [sys.executable, "-m", "wfst_lm", "learn", path, "-o", run := Path(folder, "run")]
        subprocess.run([*learn, "--sweeps", "4", "--chains", "1"], check=True, capture_output=True)
        base = peak_kilobytes(run, "\n".join(lines[:20]))
        for name, separator in ((f"{len(lines):,} lines", "\n"), ("one line", " ")):
            each = (peak_kilobytes(run, separator.join(lines)) - base) / symbols
            print(f"{name:<16}{symbols:>10,} symbols{each:8.2f} KB a symbol")
            within &= each < MOST_KILOBYTES
    return within


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(not main(sys.argv[1]))
