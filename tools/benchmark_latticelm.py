"""The table of docs/benchmarks/latticelm.md: both programs, with the same flags and files.

    python tools/benchmark_latticelm.py DATA --peer PATH/TO/latticelm [--keep FOLDER]

DATA holds `text/NAME.txt` with `NAME.ref`, and `librispeech/train` with `train.ref`.
"""

import argparse
import dataclasses
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from measuring import print_table

import wfst_lm
from wfst_lm.formats.writing import SYMBOLS_FILE, write_lattices
from wfst_lm.lattice.words import Transcripts

LINES, EVERY = 600, 7
SEPARATOR = "¦"


@dataclasses.dataclass
class Race:
    data: Path
    peer: Path
    scratch: Path

    def scores(self, name: str, flags: Sequence[object], wanted: Transcripts) -> Iterator[dict]:
        """Of each program's last sample. The peer's is not made again if it is there."""
        ours = [sys.executable, "-m", "wfst_lm", "latticelm"]
        for label, program in (("peer", [self.peer]), ("ours", ours)):
            (folder := self.scratch / name / label).mkdir(parents=True, exist_ok=True)
            if label == "ours" or not (folder / "samp.21").exists():
                usual = (
                    "-samps",
                    21,
                    "-burnin",
                    21,
                    "-separator",
                    SEPARATOR,
                    "-prefix",
                    f"{folder}/",
                )
                command = list(map(str, (*program, *usual, *flags)))
                subprocess.run(command, check=True, capture_output=True)
            lines = (folder / "samp.21").read_text("utf-8").splitlines()
            found = ([tuple(x.split(SEPARATOR)) for x in line.split()] for line in lines)
            yield wfst_lm.score_transcripts(dict(zip(wanted, found, strict=True)), wanted)

    def texts(self) -> Iterator[Sequence[object]]:
        yield f"token F on the first {LINES} lines", "latticelm", "`wfst-lm latticelm`"
        for path in sorted((self.data / "text").glob("*.txt")):
            part = self.scratch / path.name
            part.write_text("".join(path.read_text("utf-8").splitlines(True)[:LINES]), "utf-8")
            wanted = dict(list(wfst_lm.read_transcripts(path.with_suffix(".ref")).items())[:LINES])
            yield (
                path.stem,
                *(f"{x['token_f']:.3f}" for x in self.scores(path.stem, [part], wanted)),
            )

    def lattices(self) -> Iterator[Sequence[object]]:
        yield "every seventh LibriSpeech lattice", "latticelm", "`wfst-lm latticelm`"
        corpus = wfst_lm.read(self.data / "librispeech/train", silence="")[::EVERY]
        if not (folder := self.scratch / "binary").exists():
            write_lattices(corpus, folder, "openfst")
        references = wfst_lm.read_transcripts(self.data / "librispeech/train.ref")
        flags = "-input", "fst", "-knownn", 2, "-symbolfile", folder / SYMBOLS_FILE
        flags += tuple(folder / f"{name}.fst" for name in corpus.ids)
        both = list(self.scores("lattices", flags, {x: references[x] for x in corpus.ids}))
        yield "phone error", *(f"{each['per']:.3f}" for each in both)
        yield "aligned token F", *(f"{each['aligned_token_f']:.3f}" for each in both)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--peer", type=Path, required=True, help="the latticelm program")
    parser.add_argument("--keep", type=Path, help="a folder in which the peer's samples are kept")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        (scratch := (options.keep or Path(temporary)).resolve()).mkdir(parents=True, exist_ok=True)
        race = Race(options.data, options.peer.resolve(), scratch)
        print_table(race.texts())
        print_table(race.lattices())


if __name__ == "__main__":
    main()
