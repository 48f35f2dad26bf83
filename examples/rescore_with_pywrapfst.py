"""Rescore lattices with nothing but pywrapfst and the files of `wfst-lm export`.

    python examples/rescore_with_pywrapfst.py EXPORTED lattices/test/*.txt > words.txt

Each lattice is in OpenFst's text format. The output is a transcript file for `wfst-lm score`.
"""

import sys
from pathlib import Path

import pywrapfst

ACOUSTIC_SCALE, INSERTION_BONUS = 0.128, 0.8


def read_lattice(path: Path, symbols: pywrapfst.SymbolTable) -> pywrapfst.Fst:
    """The lattice, with its costs on the language model's scale."""
    compiler = pywrapfst.Compiler(isymbols=symbols, osymbols=symbols, keep_isymbols=True)
    compiler.write(path.read_text())
    lattice = pywrapfst.arcmap(compiler.compile(), map_type="power", power=ACOUSTIC_SCALE)
    bonus = pywrapfst.VectorFst()
    bonus.set_start(bonus.add_state())
    bonus.set_final(0)
    for label, name in symbols:
        if not name.startswith("<") or name == "<sil>":
            bonus.add_arc(0, pywrapfst.Arc(label, label, -INSERTION_BONUS * (name != "<sil>"), 0))
    return pywrapfst.compose(lattice, bonus.arcsort())


def words_of(path: pywrapfst.Fst) -> list[list[str]]:
    """A word starts where a known word's token or `<unk>` is written."""
    words: list[list[str]] = []
    for state in path.topsort().states():
        for arc in path.arcs(state):
            token = path.output_symbols().find(arc.olabel)
            if token == "<unk>" or not token.startswith("<"):
                words.append([])
            if not (symbol := path.input_symbols().find(arc.ilabel)).startswith("<"):
                words[-1].append(symbol)
    return words


def main(exported: str, *lattices: str) -> None:
    lexicon, grammar = (pywrapfst.Fst.read(f"{exported}/{name}.fst") for name in "LG")
    symbols = pywrapfst.SymbolTable.read_text(f"{exported}/symbols.syms")
    for path in map(Path, lattices):
        composed = pywrapfst.compose(
            pywrapfst.compose(read_lattice(path, symbols), lexicon), grammar
        )
        words = words_of(pywrapfst.shortestpath(composed))
        print(path.stem, " | ".join(map(" ".join, words)), sep="\t")


if __name__ == "__main__":
    main(*sys.argv[1:])
