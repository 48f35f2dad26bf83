"""Give an export's lang/, and word lattices that `decode` wrote, to Kaldi's own programs.

    python tools/check_with_kaldi.py KALDI_BIN TRAIN TEST

It learns a short run on TRAIN, decodes TEST, and exits non-zero if any step fails.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import print_table, run

COST_TOLERANCE = 0.01
TOPOLOGY = """<Topology> <TopologyEntry> <ForPhones> {} </ForPhones>
<State> 0 <PdfClass> 0 <Transition> 0 0.5 <Transition> 1 0.5 </State> <State> 1 </State>
</TopologyEntry> </Topology>"""


def checks(programs: Path, folder: Path) -> Iterator[tuple[str, object]]:
    def kaldi(line: str) -> str:
        path = f"{programs}{os.pathsep}{os.environ['PATH']}"
        command = ["bash", "-o", "pipefail", "-c", line]
        done = subprocess.run(
            command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        if done.returncode or "skipped: word" in done.stderr:
            sys.exit(f"{line}\n{done.stderr}")
        return done.stdout

    def states(name: str) -> str:
        count = re.search(r"# of states +(\d+)", kaldi(f"fstinfo {name}"))[1]
        return f"{int(count):,} states"

    def rescored(grammar: str) -> dict[str, float]:
        """The cost of each lattice's best path under this G alone."""
        kaldi(
            "lattice-scale --lm-scale=0 --acoustic-scale=0.2 ark:out/word-lattices/lat.ark ark:- |"
            f"lattice-lmrescore ark:- 'fstproject --project_type=output {grammar} |' ark:- |"
            "lattice-1best ark:- ark:- | nbest-to-linear ark:- ark:/dev/null ark:/dev/null"
            " ark,t:lm.txt ark,t:sound.txt"
        )
        lm, sound = ((folder / x).read_text().splitlines() for x in ("lm.txt", "sound.txt"))
        rows = zip(map(str.split, lm), map(str.split, sound), strict=True)
        return {name: float(one) + float(other) for (name, one), (_, other) in rows}

    yield "step", "result"
    lang = "exported/lang"
    kaldi(
        f"arpa2fst --disambig-symbol=#0 --read-symbol-table={lang}/words.txt"
        " exported/words.arpa theirs.fst"
    )
    yield "`arpa2fst` of `words.arpa`", states("theirs.fst")
    kaldi(f"fsttablecompose {lang}/L_disambig.fst {lang}/G.fst | fstdeterminizestar > LG.fst")
    yield "`fstdeterminizestar` of L ∘ G", states("LG.fst")
    marks = {"0", *(folder / lang / "phones/disambig.int").read_text().split()}
    numbers = (folder / lang / "phones.txt").read_text("utf-8").split()[1::2]
    phones = sorted((each for each in numbers if each not in marks), key=int)
    (folder / "topo").write_text(TOPOLOGY.format(" ".join(phones)))
    kaldi(
        f"gmm-init-mono topo 2 0.mdl tree && compile-graph --read-disambig-syms={lang}/phones/"
        f"disambig.int tree 0.mdl {lang}/L_disambig.fst {lang}/G.fst HCLG.fst"
    )
    yield "`compile-graph` with a monophone model", states("HCLG.fst")
    total = len((folder / "out/segmentation.txt").read_text("utf-8").splitlines())
    ours, theirs = rescored(f"{lang}/G.fst"), rescored("theirs.fst")
    yield "`lattice-lmrescore` with our G", f"{len(ours)} of {total} lattices"
    gap = max(abs(ours[name] - theirs[name]) for name in ours)
    yield "the largest gap in a best path's cost, with Kaldi's G for ours", f"{gap:.4f} nats"
    if len(ours) < total or gap > COST_TOLERANCE:
        sys.exit(f"{len(ours)} of {total} lattices were rescored, with a gap of {gap} nats")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("programs", type=Path, help="the folder of Kaldi's and OpenFst's programs")
    parser.add_argument("train", type=Path)
    parser.add_argument("test", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        model, out, exported = (Path(temporary, name) for name in ("run", "out", "exported"))
        run("learn", options.train, "-o", model, "--sweeps", 5, "--chains", 2)
        run("decode", model, options.test, "-o", out, "--word-lattices", "kaldi")
        run("export", model, "-o", exported)
        print_table(checks(options.programs.resolve(), Path(temporary)))


if __name__ == "__main__":
    main()
