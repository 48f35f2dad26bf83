"""Learn how often a recogniser mishears each phone as a similar one, together with the words.

    python examples/phone_confusions.py lattices/train lattices/test confusions.fst

The learned transducer is saved, for `wfst-lm learn --transducer confusions.fst`.
"""

import math
import sys
from collections import Counter

import pywrapfst

import wfst_lm

SIMILAR = ["P B", "T D", "K G", "F V TH", "S Z", "CH JH SH", "M N NG", "IH IY", "AA AO", "AE EH AH"]
SWAPPED, SPURIOUS = 0.02, 0.002
"""The prior chances that a phone was misheard as a given similar one, and that nothing was said."""


def confusions(phones: tuple[str, ...]) -> pywrapfst.Fst:
    """One state, with an arc from each phone that was heard to each that may have been said."""
    table = pywrapfst.SymbolTable()
    for name in ("<eps>", *phones):
        table.add_symbol(name)
    groups = {phone: group.split() for group in SIMILAR for phone in group.split()}
    compiler = pywrapfst.Compiler(
        isymbols=table, osymbols=table, keep_isymbols=True, keep_osymbols=True
    )
    for heard in phones:
        chances = {said: SWAPPED for said in groups.get(heard, ()) if said in phones}
        for said, chance in (chances | {heard: 1.0, "<eps>": SPURIOUS}).items():
            compiler.write(f"0 0 {heard} {said} {-math.log(chance)}\n")
    compiler.write("0\n")
    return compiler.compile()


def main(train: str, test: str, output: str) -> None:
    corpus, held_out = wfst_lm.read(train), wfst_lm.read(test)
    channel = confusions(tuple(sorted({*corpus.symbols, *held_out.symbols})))
    model = wfst_lm.learn(corpus, transducer=channel, learn_transducer=True, sweeps=10, chains=1)
    model.transducer_fst().write(output)
    # Decoding goes through the transducer, with the weights that were learned.
    arcs = (arc for own in model.alignments(held_out).values() for arc in own)
    for arc, uses in Counter(arc for arc in arcs if arc.input != arc.output).most_common(5):
        said = arc.output or "nothing"
        print(f"{said} heard as {arc.input}: {uses} times, P = {arc.probability:.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
